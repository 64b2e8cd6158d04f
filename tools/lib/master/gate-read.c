// SPDX-License-Identifier: MIT
/*
 * The gate for frames that are part of a readout. They come again with each poll,
 * and a battery meter counts its readouts. So for frames that erase nothing on any
 * family, the route to the meter is found once and kept among its quirks, until a
 * readout fails or comes from another meter.
 */

#include "reading.h"

#define CI_DATA_REVERSED 0x55

static int enter(struct reading *reading, unsigned int proofs,
		 struct meterbus_meter **meter)
{
	int err = meterbus_meter_open(reading->link.bus, &reading->link.address,
				      NULL, meter);

	/* To ask for a subcode that erases is to accept that on the meter named. */
	if (!err)
		err = master_gate_enter(*meter, proofs, true);
	if (err)
		meterbus_meter_close(*meter);
	return err;
}

static void leave(struct meterbus_meter *meter)
{
	master_gate_leave(meter);
	meterbus_meter_close(meter);
}

static int find_route(struct reading *reading, unsigned int proofs)
{
	const struct meterbus_address *address = &reading->link.address;
	struct quirks *quirks = reading->link.quirks;
	struct meterbus_meter *meter;
	int err = 0;

	if (quirks->route_level <= proofs) {
		err = enter(reading, proofs, &meter);
		quirks->route = err ? *address : meter->address;
		quirks->silent_until_reset = err == -ETIMEDOUT &&
					     quirks->absent &&
					     !is_secondary(address);
		quirks->route_level = !err || quirks->silent_until_reset ?
					      1 + proofs :
					      0;
		if (!err)
			leave(meter);
	}
	reading->route = quirks->route;
	/* Some meters say who they are, or anything at all, only after the frame. */
	if (err == -ENODATA || err == -EPROTO ||
	    (err == -ETIMEDOUT &&
	     (!is_secondary(address) || master_names_one(address))))
		return 0;
	return err;
}

/* Returns @err, or -ESTALE if the readout is not of the meter on the route. */
static int check_route(struct reading *reading, int err)
{
	const struct meterbus_header *header = reading->header;

	if (!err && header->has_id && is_secondary(&reading->route) &&
	    !meterbus_address_matches(reading->route.secondary,
				      header->secondary))
		err = bus_fail(reading->link.bus, -ESTALE,
			       "another meter answers there than before");
	if (err)
		reading->link.quirks->route_level = 0;
	return err;
}

int master_reset_prepare(struct reading *reading)
{
	const uint8_t body[] = { METERBUS_CI_RESET, reading->options.subcode };
	int err;

	if (meterbus_destroys(body, 1 + reading->options.has_subcode, NULL))
		return enter(reading, PROOFS_TO_CHANGE, &reading->reset_meter);
	err = find_route(reading, PROOFS_TO_RESET);
	reading->silent = reading->link.quirks->silent_until_reset;
	return err;
}

/*
 * A silent meter gets the frame that the makers of optical heads give: without the
 * FCB, as no SND_NKE has reached it, and with subcode 00 unless it is given one.
 */
int master_reset_send(struct reading *reading)
{
	const struct meterbus_read_options *options = &reading->options;
	const uint8_t body[] = { METERBUS_CI_RESET,
				 options->has_subcode ? options->subcode : 0 };
	struct exchange_link *link = &reading->link;
	struct master_frame frame = {
		.c = METERBUS_C_SND_UD | (reading->silent ? 0 : METERBUS_C_FCB),
		.body = body,
		.len = 1 + (options->has_subcode || reading->silent),
		.expect = N_MBUS_EXPECT_ACK,
		.connected = !reading->reset_meter &&
			     !is_secondary(&reading->route),
		.foreign = true,
	};
	int err = -ETIMEDOUT;

	/* A meter that drops its selection misses a repetition without a new one. */
	for (int tries = frame.connected; err == -ETIMEDOUT && tries < 2;
	     tries++)
		err = reading->reset_meter ?
			      master_gate_send(reading->reset_meter, &frame,
					       &link->result) :
			      master_gate_override(link->bus, &reading->route,
						   &frame, &link->result);
	link->acknowledged |= !err;
	/* Whether it has woken the meter is for the readout to show. */
	if (reading->silent && err == -ETIMEDOUT)
		return 0;
	return !err && by_selection(reading) ? exchange_connect(link) : err;
}

int master_reset_finish(struct reading *reading, int err)
{
	if (!reading->reset_meter)
		return check_route(reading, err);
	leave(reading->reset_meter);
	return err;
}

/* A record with a data field sets something, and DIF 7F the parameter set. */
static bool has_only_selections(const uint8_t *data, size_t len)
{
	for (size_t at = 0; at < len;) {
		if ((data[at] & 0x0f) != 0x08)
			return false;
		/* The DIF and the VIF, each with its extensions */
		for (int field = 0; field < 2; field++) {
			while (at < len && data[at++] & EXTENSION)
				;
		}
	}
	return true;
}

static bool only_asks(const struct master_frame *frame)
{
	uint8_t ci = frame->body[0];

	if (ci == METERBUS_CI_DATA || ci == CI_DATA_REVERSED)
		return has_only_selections(frame->body + 1, frame->len - 1);
	return ci == METERBUS_CI_RESET ||
	       (ci >= CI_MAKERS_FIRST && ci < CI_BAUD_FIRST);
}

int master_gate_query(struct reading *reading, struct master_frame *frame)
{
	struct exchange_link *link = &reading->link;
	int err;

	if (!frame->len || !only_asks(frame))
		return bus_fail(link->bus, -EACCES,
				"this request could change the meter");
	frame->foreign = true;
	frame->query = true;
	err = check_route(reading, find_route(reading, PROOFS_TO_QUERY));
	/* Makers give such requests for the primary address, and they erase nothing. */
	if (link->address.primary <= N_MBUS_PRIMARY_MAX)
		reading->route = link->address;
	if (!err)
		err = master_gate_override(link->bus, &reading->route, frame,
					   &link->result);
	return check_route(reading, err);
}
