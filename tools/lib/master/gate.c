// SPDX-License-Identifier: MIT
/* Decides whether a frame that writes may pass, and puts it on the wire. */

#include "gate.h"
#include "rates.h"

static int deliver(struct meterbus *bus, const struct meterbus_address *to,
		   struct master_frame *frame, struct n_mbus_result *result)
{
	size_t extra = frame->in_line ? SECONDARY_BYTES : 0;
	uint8_t body[1 + BODY_MAX];
	int err = 0;

	if (frame->len + extra > sizeof(body))
		return bus_fail(bus, -EMSGSIZE, "that is too long for a frame");
	body[0] = frame->body[0];
	memcpy(body + 1, to->secondary, extra);
	memcpy(body + 1 + extra, frame->body + 1, frame->len - 1);

	if (!frame->greeted && frame->in_line)
		err = master_deselect(bus);
	else if (!frame->greeted && to->primary != METERBUS_ADDRESS_BROADCAST)
		err = master_address(bus, to);
	if (err)
		return err;
	meterbus_request_init(&frame->sent, frame->c, to->primary, body,
			      frame->len + extra);
	if (to->primary != METERBUS_ADDRESS_BROADCAST)
		frame->sent.expect = frame->expect;
	if (frame->in_line || frame->sent.expect != N_MBUS_EXPECT_ACK)
		return master_ask_strictly(bus, &frame->sent, result);
	return master_ask_after_ack(bus, &frame->sent, result);
}

bool master_gate_loss(const struct meterbus_meter *meter,
		      const struct master_frame *frame, struct text *loss)
{
	bool own = !meter;

	text_init(loss);
	for (size_t i = 0; meters_family_at(i); i++) {
		const struct family *family = meters_family_at(i);
		const char *erases = meters_erases(family, frame->body,
						   frame->len, frame->foreign);

		if (!erases || (meter && !(meter->might_be >> i & 1)))
			continue;
		decode_putf(loss, "%s %s", loss->len ? ", or" : "this erases",
			    erases);
		own = own || family == meter->family ||
		      family == meter->recognised;
	}
	if (loss->len && !own)
		decode_put(loss, ", and its readout does not rule that out");
	return loss->len;
}

static int make_sure(struct meterbus_meter *meter, unsigned int looks)
{
	if (!meter->narrowed)
		return master_prove(meter, looks) ?:
						    master_narrow(meter, looks);
	/* Only its secondary address stays a meter's own between two holds. */
	if (looks == LOOKS_TO_CHANGE || !is_secondary(&meter->address)) {
		looks = LOOKS_TO_CHANGE;
		if (meter->looks >= looks)
			meter->looks = looks - 1;
	}
	return master_prove(meter, looks);
}

int master_gate_enter(struct meterbus_meter *meter, unsigned int looks,
		      bool confirmed)
{
	int err = meterbus_hold(meter->bus);
	uint64_t all_hear_ns;

	if (err)
		return err;
	all_hear_ns = bus_now_ns(meter->bus) +
		      DEAF_AFTER_TELEGRAM_MS * NS_PER_MS;
	err = make_sure(meter, looks);
	/* A meter that is deaf after its readout stays selected until it hears. */
	if (!err && looks == LOOKS_TO_CHANGE && is_secondary(&meter->address))
		err = bus_pause_until(meter->bus, all_hear_ns);
	if (err) {
		meterbus_release(meter->bus);
		return err;
	}
	meter->admitted = true;
	meter->confirmed = confirmed;
	return 0;
}

void master_gate_leave(struct meterbus_meter *meter)
{
	meter->admitted = false;
	meterbus_release(meter->bus);
}

static int check_inline(struct meterbus_meter *meter)
{
	if (is_secondary(&meter->address) &&
	    meterbus_readout_header(meter->readout)->has_address)
		return 0;
	if (meter->has_twin)
		return bus_fail(
			meter->bus, -ENOTUNIQ,
			"not just one meter has this secondary address; give this one a new ID first");
	return bus_fail(
		meter->bus, -EOPNOTSUPP,
		"an inline address needs a meter that tells its secondary address and responds to it");
}

int master_gate_send(struct meterbus_meter *meter, struct master_frame *frame,
		     struct n_mbus_result *result)
{
	struct meterbus *bus = meter->bus;
	struct text loss;
	int err;

	if (!meter->admitted)
		return bus_fail(bus, -ENOLCK, "the meter was not looked at");
	if (!meter->confirmed && master_gate_loss(meter, frame, &loss))
		return bus_fail(bus, -EACCES, "%s", loss.buf);
	meter->complaint[0] = '\0';
	frame->in_line |= meter->inline_address;
	err = frame->in_line ? check_inline(meter) : 0;
	if (!err)
		err = deliver(bus, &meter->address, frame, result);
	if (err != -ETIMEDOUT || frame->in_line || frame->foreign ||
	    !is_secondary(&meter->address) || !meter->recognised ||
	    !meter->recognised->inline_address)
		return err;

	/* Some manuals describe no command to a selected meter at all. */
	frame->in_line = true;
	err = deliver(bus, &meter->address, frame, result);
	meter->inline_address = !err;
	return err;
}

/* The standard's record, or the Professional II's */
bool master_is_clock(const struct master_frame *frame)
{
	return (frame->len == 7 && !memcmp(frame->body, "\x51\x04\x6d", 3)) ||
	       (frame->len == 8 && !memcmp(frame->body, "\x51\x04\xff\x62", 4));
}

int master_gate_broadcast(struct meterbus *bus,
			  const struct meterbus_address *to,
			  struct master_frame *frame)
{
	struct n_mbus_result result;

	if (!master_is_clock(frame))
		return bus_fail(bus, -EACCES, "only the clock is broadcast");
	frame->expect = N_MBUS_EXPECT_NOTHING;
	return deliver(bus, to, frame, &result);
}

int master_gate_recall(struct meterbus *bus, const struct meterbus_address *to,
		       struct master_frame *frame)
{
	unsigned int step = frame->body[0] - CI_BAUD_FIRST;
	struct n_mbus_settings settings;
	struct n_mbus_result result;
	int err;

	meterbus_get_settings(bus, &settings);
	if (frame->len != 1 || step > 7 || BAUD_MIN << step >= settings.baud)
		return bus_fail(bus, -EACCES, "that calls no meter back");
	if (!master_names_one(to))
		return bus_fail(
			bus, -ENOTUNIQ,
			"what answers at %u Bd cannot be read, and may be several meters; name one by its address or its whole ID",
			settings.baud);
	/* A selection by a whole ID leaves only the cable to blame for damage. */
	err = master_greet(bus, to);
	if (err == -EBADMSG && !is_secondary(to))
		return bus_fail(
			bus, -ENOTUNIQ,
			"several meters seem to answer at %u Bd; name one by its ID",
			settings.baud);
	frame->greeted = true;
	if (!err || master_unsure(err))
		err = deliver(bus, to, frame, &result);
	return master_unsure(err) ? 0 : err;
}

int master_gate_override(struct meterbus *bus,
			 const struct meterbus_address *to,
			 struct master_frame *frame,
			 struct n_mbus_result *result)
{
	struct text loss;

	if (master_gate_loss(NULL, frame, &loss))
		return bus_fail(bus, -EACCES, "%s", loss.buf);
	return deliver(bus, to, frame, result);
}
