// SPDX-License-Identifier: MIT
/* The requests that a description names. Their answers join the readout. */

#include "reading.h"
#include "readout/knowledge.h"
#include "readout/readout.h"

#define CI_APPLICATION_ERROR 0x70

/* Returns 1 if the meter announces more, 0 if not, or an error. */
static int join(struct reading *reading, const struct n_mbus_result *result)
{
	struct meterbus *bus = reading->bus;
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
	struct master_link link = {
		.bus = reading->bus,
		.next_request = METERBUS_C_REQ_UD2 | METERBUS_C_FCB,
		.acknowledged = true,
	};
	struct n_mbus_result result;
	int more = master_gate_query(reading->bus, reading->address,
				     reading->readout, &frame, &result);

	if (more)
		return more;
	link.a = n_mbus_frame_fields(frame.sent.data)[1];
	more = result.outcome == N_MBUS_OUTCOME_ACK ? 1 :
						      join(reading, &result);
	while (more > 0)
		more = master_request(&link, &result) ?: join(reading, &result);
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
				       meterbus_error(reading->bus));
	}
	return 0;
}
