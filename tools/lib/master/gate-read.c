// SPDX-License-Identifier: MIT
/*
 * The gate for frames that are part of a readout. They come again with each
 * poll, and a battery meter counts its readouts. So for those that erase nothing
 * on any family, the handle keeps the way to the meter until a readout fails or
 * comes from another meter.
 */

#include "gate.h"

#define CI_DATA_REVERSED 0x55

static struct known_way *known_way(struct meterbus *bus,
				   const struct meterbus_address *address)
{
	for (size_t i = 0; i < ARRAY_SIZE(bus->ways); i++) {
		struct known_way *way = &bus->ways[i];

		if (way->valid && way->named.primary == address->primary &&
		    (!is_secondary(address) ||
		     !memcmp(&way->named, address, sizeof(*address))))
			return way;
	}
	return NULL;
}

/* Some meters say who they are only after the frame. */
static int check_nameless(struct meterbus *bus,
			  const struct meterbus_address *address, int err)
{
	bool exact = master_names_one(address);

	if (err == -ENODATA || err == -EPROTO)
		return 0;
	return err == -ETIMEDOUT && exact ? master_greet(bus, address) : err;
}

static int find_way(struct meterbus *bus,
		    const struct meterbus_address *address,
		    struct meterbus_address *to)
{
	struct known_way *way = known_way(bus, address);
	struct meterbus_meter *meter;
	int err;

	*to = way ? way->to : *address;
	if (way)
		return 0;
	err = meterbus_meter_open(bus, address, NULL, &meter);
	if (err)
		return check_nameless(bus, address, err);
	err = master_gate_enter(meter, LOOKS_TO_ASK, false);
	if (!err) {
		way = &bus->ways[bus->oldest_way++];
		*way = (struct known_way){ *address, meter->address,
					   .valid = true };
		memcpy(way->secondary, meter->secondary, SECONDARY_BYTES);
		*to = way->to;
		master_gate_leave(meter);
	}
	meterbus_meter_close(meter);
	return err;
}

/* Returns @err, or -ESTALE if @readout is not of the meter that the way leads to. */
static int review_way(struct meterbus *bus,
		      const struct meterbus_address *address,
		      const struct meterbus_readout *readout, int err)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);
	struct known_way *way = known_way(bus, address);

	if (!way)
		return err;
	if (!err && header->has_id && is_secondary(&way->to) &&
	    memcmp(way->secondary, header->secondary, SECONDARY_BYTES) != 0)
		err = bus_fail(bus, -ESTALE,
			       "another meter answers there than before");
	way->valid = !err;
	return err;
}

int master_reset_prepare(struct meterbus *bus,
			 const struct meterbus_address *address,
			 const struct meterbus_read_options *options,
			 struct master_reset *reset)
{
	int err;

	*reset = (struct master_reset){
		.body = { METERBUS_CI_RESET, options->subcode },
		.len = options->has_subcode ? 2 : 1,
	};
	if (!meterbus_destroys(reset->body, reset->len, NULL))
		return find_way(bus, address, &reset->to);

	/* To ask for this subcode is to accept its effect on the meter named. */
	err = meterbus_meter_open(bus, address, NULL, &reset->meter);
	if (!err)
		err = master_gate_enter(reset->meter, LOOKS_TO_CHANGE, true);
	if (err)
		meterbus_meter_close(reset->meter);
	return err;
}

int master_reset_send(struct meterbus *bus, struct master_reset *reset)
{
	struct master_frame frame = {
		.c = METERBUS_C_SND_UD | METERBUS_C_FCB,
		.body = reset->body,
		.len = reset->len,
		.expect = N_MBUS_EXPECT_ACK,
		.greeted = !reset->meter && !is_secondary(&reset->to),
		.foreign = true,
	};
	struct n_mbus_result result;
	int err = 0;

	for (int tries = 0; tries < 2; tries++) {
		err = reset->meter ?
			      master_gate_send(reset->meter, &frame, &result) :
			      master_gate_override(bus, &reset->to, &frame,
						   &result);
		/* A meter that drops its selection misses a repetition. */
		if (err != -ETIMEDOUT || frame.greeted)
			break;
	}
	return err;
}

int master_reset_finish(struct meterbus *bus,
			const struct meterbus_address *address,
			struct master_reset *reset,
			const struct meterbus_readout *readout, int err)
{
	if (!reset->meter)
		return review_way(bus, address, readout, err);
	master_gate_leave(reset->meter);
	meterbus_meter_close(reset->meter);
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

int master_gate_query(struct meterbus *bus,
		      const struct meterbus_address *address,
		      const struct meterbus_readout *readout,
		      struct master_frame *frame, struct n_mbus_result *result)
{
	struct meterbus_address to;
	int err;

	if (!frame->len || !only_asks(frame))
		return bus_fail(bus, -EACCES,
				"this request could change the meter");
	frame->foreign = true;
	err = review_way(bus, address, readout, find_way(bus, address, &to));
	/* Makers give such requests for the primary address, and they erase nothing. */
	if (address->primary <= N_MBUS_PRIMARY_MAX)
		to = *address;
	if (!err)
		err = master_gate_override(bus, &to, frame, result);
	return review_way(bus, address, readout, err);
}
