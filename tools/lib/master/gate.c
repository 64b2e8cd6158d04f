// SPDX-License-Identifier: MIT
/* Decides whether a frame that writes may pass, and puts it on the wire. */

#include "gate.h"
#include "rates.h"

/* Some meters never acknowledge SND_NKE, so for a known one that is no error. */
static int connect_known(struct exchange_link *link)
{
	int err = exchange_connect(link);

	return err == -ETIMEDOUT && !is_secondary(&link->address) ? 0 : err;
}

int master_connect(struct meterbus_meter *meter)
{
	struct exchange_link link;

	exchange_init(&link, meter->bus, &meter->address, EXCHANGE_READ);
	return connect_known(&link);
}

static int deliver(struct meterbus *bus, const struct meterbus_address *to,
		   struct master_frame *frame, struct n_mbus_result *result)
{
	size_t extra = frame->in_line ? SECONDARY_BYTES : 0;
	bool broadcast = to->primary == METERBUS_ADDRESS_BROADCAST;
	uint8_t body[1 + BODY_MAX];
	struct exchange_link link;
	int err = 0;

	if (frame->len + extra > sizeof(body))
		return bus_fail(bus, -EMSGSIZE, "that is too long for a frame");
	body[0] = frame->body[0];
	memcpy(body + 1, to->secondary, extra);
	memcpy(body + 1 + extra, frame->body + 1, frame->len - 1);

	exchange_init(&link, bus, to,
		      frame->query ? EXCHANGE_READ : EXCHANGE_CHANGE);
	/* A meter that is still selected would take an inline address for data. */
	if (!frame->connected && !broadcast)
		err = frame->in_line ? exchange_deselect(&link) :
				       connect_known(&link);
	if (err)
		return err;
	meterbus_request_init(&frame->sent, frame->c, to->primary, body,
			      frame->len + extra);
	if (!broadcast)
		frame->sent.expect = frame->expect;
	if (frame->once && link.quirks->hears_promptly[link.quirks->answer])
		exchange_one_attempt(&frame->sent);
	link.acknowledged = true;
	err = exchange_send(&link, &frame->sent);
	*result = link.result;
	return err;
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

int master_gate_enter(struct meterbus_meter *meter, unsigned int proofs,
		      bool confirmed)
{
	struct exchange_link link;
	int err = exchange_hold(meter->bus, &meter->address);

	if (err)
		return err;
	if (proofs == PROOFS_TO_CHANGE)
		exchange_assume_readout(meter->bus);
	err = master_prove_alone(meter, proofs);
	exchange_init(&link, meter->bus, &meter->address, EXCHANGE_CHANGE);
	if (!err && proofs == PROOFS_TO_CHANGE && link.quirks->sends_unasked)
		err = bus_fail(
			meter->bus, -EPROTO,
			"the meter sends its telegrams unasked, and a second meter could hide behind them, so it is not changed");
	if (err) {
		meterbus_release(meter->bus);
		return err;
	}
	/* A meter that is deaf after its readout stays selected until it hears. */
	if (proofs == PROOFS_TO_CHANGE && is_secondary(&meter->address))
		exchange_defer_for_others(&link);
	meter->admitted = true;
	meter->query = proofs == PROOFS_TO_QUERY;
	meter->confirmed = confirmed;
	return 0;
}

void master_gate_leave(struct meterbus_meter *meter)
{
	meter->admitted = false;
	/* Damage to a readout after the change says nothing about the next one. */
	meter->doubted &= meter->query;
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
		return bus_fail(bus, -ENOLCK, "the meter was not identified");
	if (!meter->confirmed && master_gate_loss(meter, frame, &loss))
		return bus_fail(bus, -EACCES, "%s", loss.buf);
	meter->complaint[0] = '\0';
	frame->query = meter->query;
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
	struct exchange_link link;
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
	err = exchange_hold(bus, to);
	if (err)
		return err;
	exchange_init(&link, bus, to, EXCHANGE_CHANGE);
	err = exchange_connect(&link);
	if (err == -EBADMSG && !is_secondary(to))
		err = bus_fail(
			bus, -ENOTUNIQ,
			"several meters seem to answer at %u Bd; name one by its ID",
			settings.baud);
	frame->connected = true;
	if (!err || is_unanswered(err))
		err = deliver(bus, to, frame, &link.result);
	meterbus_release(bus);
	return is_unanswered(err) ? 0 : err;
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
