// SPDX-License-Identifier: MIT
/* Builds the frame of a request. */

#include "handle.h"

static enum n_mbus_expect usual_answer(uint8_t c, uint8_t a)
{
	if (a == METERBUS_ADDRESS_BROADCAST)
		return N_MBUS_EXPECT_NOTHING;
	if (c == METERBUS_C_SND_NKE ||
	    (c & ~METERBUS_C_FCB) == METERBUS_C_SND_UD)
		return N_MBUS_EXPECT_ACK;
	if ((c & ~METERBUS_C_FCB) == METERBUS_C_REQ_UD2)
		return N_MBUS_EXPECT_TELEGRAM;
	return N_MBUS_EXPECT_ANY;
}

int meterbus_request_init(struct n_mbus_request *request, uint8_t c, uint8_t a,
			  const uint8_t *body, size_t len)
{
	uint8_t *fields = request->data + 1;

	memset(request, 0, sizeof(*request));
	if (len > 1 + BODY_MAX)
		return -EMSGSIZE;

	request->data[0] = N_MBUS_START_SHORT;
	if (len) {
		request->data[0] = N_MBUS_START_LONG;
		request->data[1] = len + 2;
		request->data[2] = len + 2;
		request->data[3] = N_MBUS_START_LONG;
		fields = request->data + 4;
		memcpy(fields + 2, body, len);
	}
	fields[0] = c;
	fields[1] = a;
	fields[len + 2] = n_mbus_checksum(fields, len + 2);
	fields[len + 3] = N_MBUS_STOP;

	request->len = fields + len + 4 - request->data;
	request->expect = usual_answer(c, a);
	return 0;
}
