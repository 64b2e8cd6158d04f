// SPDX-License-Identifier: MIT
/* The requests that a description names. Their answers join the readout. */

#include "reading.h"
#include "readout/knowledge.h"
#include "readout/readout.h"

#define CI_APPLICATION_ERROR 0x70

/* Returns 1 if the meter announces more, 0 if not, or an error. */
static int join(struct reading *reading, const struct n_mbus_result *result)
{
	struct meterbus *bus = reading->link.bus;
	int more;

	if (result->len > FRAME_CI &&
	    result->data[FRAME_CI] == CI_APPLICATION_ERROR)
		return bus_fail(bus, -EPROTO, "the meter reports an error");
	more = readout_join(reading->readout, result->data, result->len);
	if (more == -ELOOP)
		return bus_fail(bus, -EPROTO,
				"the meter sends what it has sent before");
	if (more == -ESTALE)
		return bus_fail(bus, more, "another meter answered");
	return more >= 0 ? more :
			   bus_fail(bus, more, "the answer does not fit in");
}

/* Some meters answer at once. Others acknowledge, and are then read. */
static int ask(struct reading *reading, const struct extra_request *request)
{
	struct master_frame frame = {
		.c = METERBUS_C_SND_UD,
		.body = request->body,
		.len = request->len,
		.expect = N_MBUS_EXPECT_ANY,
	};
	struct exchange_link link;
	int more = master_gate_query(reading, &frame);

	if (more)
		return more;
	exchange_init(&link, reading->link.bus, &reading->route, EXCHANGE_READ);
	link.acknowledged = true;
	more = reading->link.result.outcome == N_MBUS_OUTCOME_ACK ?
		       1 :
		       join(reading, &reading->link.result);
	while (more > 0)
		more = exchange_request(&link) ?: join(reading, &link.result);
	return more;
}

int master_ask_for_extras(struct reading *reading)
{
	const struct meter_match *meter = readout_requests(reading->readout);

	for (size_t i = 0; meter && i < meter->request_count &&
			   !reading->header->more && !reading->header->problem;
	     i++) {
		const struct extra_request *request = &meter->requests[i];
		int err = ask(reading, request);

		if (err == -EINTR || err == -ENODEV)
			return err;
		/* What has been read is good, and is not thrown away for this. */
		if (err)
			readout_remark(reading->readout,
				       "extra request with CI %02X: %s",
				       request->body[0],
				       meterbus_error(reading->link.bus));
	}
	return 0;
}
