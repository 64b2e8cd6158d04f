// SPDX-License-Identifier: MIT
/* The steps that every conversation with a meter is made of. */

#include <stdio.h>

#include "master.h"

#define SHOWN_BYTES 8

static int explain_garbled(struct meterbus *bus,
			   const struct n_mbus_result *result)
{
	const char *fault = meterbus_fault_text(result->fault);
	char hex[3 * SHOWN_BYTES + 1] = "";

	if (result->fault == N_MBUS_FAULT_ADDRESS)
		return bus_fail(bus, -EBADMSG,
				"the answer came from address %u",
				n_mbus_frame_fields(result->data)[1]);
	if (result->fault == N_MBUS_FAULT_LENGTH && result->len > 3)
		return bus_fail(
			bus, -EBADMSG,
			"damaged answer: %s (%02X %02X %02X %02X), %u bytes received, %u expected",
			fault, result->data[0], result->data[1],
			result->data[2], result->data[3], result->len,
			result->expected_len);
	if (result->expected_len > 1)
		return bus_fail(
			bus, -EBADMSG,
			"damaged answer: %s, %u bytes received, %u expected",
			fault, result->len, result->expected_len);

	for (size_t i = 0; i < result->len && i < SHOWN_BYTES; i++)
		snprintf(hex + 3 * i, 4, " %02X", result->data[i]);
	return bus_fail(bus, -EBADMSG, "damaged answer: %s (%s%s)", fault,
			hex + 1, result->len > SHOWN_BYTES ? " ..." : "");
}

int master_check(struct meterbus *bus, const struct n_mbus_result *result)
{
	switch (result->outcome) {
	case N_MBUS_OUTCOME_ACK:
	case N_MBUS_OUTCOME_TELEGRAM:
		return 0;
	case N_MBUS_OUTCOME_SILENCE:
		return bus_fail(bus, -ETIMEDOUT, "no answer");
	case N_MBUS_OUTCOME_GARBLED:
		return explain_garbled(bus, result);
	case N_MBUS_OUTCOME_BUSY:
		return bus_fail(bus, -EBUSY, "the line never falls quiet");
	default:
		return bus_fail(bus, -ECOMM, "the port does not send");
	}
}

int master_ask(struct meterbus *bus, const struct n_mbus_request *request,
	       struct n_mbus_result *result)
{
	int err = meterbus_exchange(bus, request, result);

	if (!err)
		err = master_check(bus, result);
	if (request->expect == N_MBUS_EXPECT_NOTHING &&
	    (err == -ETIMEDOUT || err == -EBADMSG))
		return 0;
	return err;
}

int master_reset_link(struct meterbus *bus, uint8_t a)
{
	struct n_mbus_request request;
	struct n_mbus_result result;

	meterbus_request_init(&request, METERBUS_C_SND_NKE, a, NULL, 0);
	return master_ask(bus, &request, &result);
}

void master_selection(struct n_mbus_request *request, const uint8_t pattern[8])
{
	uint8_t body[9] = { METERBUS_CI_SELECT };

	memcpy(body + 1, pattern, 8);
	meterbus_request_init(request, METERBUS_C_SND_UD,
			      METERBUS_ADDRESS_SELECTED, body, sizeof(body));
}

void master_one_attempt(struct n_mbus_request *request)
{
	request->settings.mask |= N_MBUS_SET_ATTEMPTS;
	request->settings.attempts = 1;
}
