// SPDX-License-Identifier: MIT
/* A frame that the caller has built: whom it reaches, and its way to the gate. */

#include <stdio.h>

#include "gate.h"

struct plan {
	struct meterbus_address to;
	struct master_frame frame;
	uint8_t bare[1 + BODY_MAX]; /* the body, without an inline address */
	bool writes;
	bool makers; /* its meaning depends on who gets it */
	bool anyone; /* no meter can be asked who it is */
};

static bool is_makers(const uint8_t *body, size_t len,
		      struct meterbus_readout *readout)
{
	struct n_mbus_request request;
	bool makers;

	meterbus_request_init(&request, METERBUS_C_SND_UD, 0, body, len);
	meterbus_readout_clear(readout);
	meterbus_readout_add(readout, request.data, request.len);
	makers = (body[0] >= CI_MAKERS_FIRST && body[0] < CI_BAUD_FIRST) ||
		 meterbus_readout_header(readout)->manufacturer_data_len;
	for (size_t i = 0; i < meterbus_readout_count(readout); i++)
		makers |= !strcmp(meterbus_readout_record(readout, i)->quantity,
				  "manufacturer_specific");
	return makers || meterbus_destroys(body, len, NULL);
}

static bool is_one_electricity_meter(const uint8_t address[SECONDARY_BYTES])
{
	for (size_t i = 0; i < ID_BYTES; i++) {
		if (address[i] >> 4 > 9 || (address[i] & 0x0f) > 9)
			return false;
	}
	return !memchr(address, 0xff, SECONDARY_BYTES) &&
	       address[SECONDARY_BYTES - 1] == MEDIUM_ELECTRICITY;
}

/*
 * Nothing in a whole frame to 253 says whether an address follows its CI field,
 * so both readings count. One that names a single meter is followed.
 */
static void find_inline(struct plan *plan, struct meterbus_readout *readout)
{
	struct master_frame *frame = &plan->frame;
	const uint8_t *address = frame->body + 1;
	size_t len = frame->len - SECONDARY_BYTES;

	plan->bare[0] = frame->body[0];
	memcpy(plan->bare + 1, address + SECONDARY_BYTES, len - 1);
	plan->makers |= is_makers(plan->bare, len, readout);
	if (!is_one_electricity_meter(address))
		return;
	memcpy(plan->to.secondary, address, SECONDARY_BYTES);
	frame->body = plan->bare;
	frame->len = len;
	frame->in_line = true;
	plan->anyone = false;
}

static int refuse(char *why, size_t size, int err, const char *text)
{
	snprintf(why, size, "%s", text);
	return err;
}

/* Returns an error, or whether a confirmation may send it to several meters. */
static int check_plan(const struct plan *plan, bool confirmed, char *why,
		      size_t size)
{
	bool to_all = plan->to.primary == METERBUS_ADDRESS_BROADCAST;
	struct text loss;

	if (plan->makers &&
	    (plan->anyone || plan->to.primary == METERBUS_ADDRESS_TEST)) {
		snprintf(
			why, size,
			"this is a maker's command, which may erase another maker's meter; name one meter, not address %u",
			plan->to.primary);
		return -EINVAL;
	}
	if (!confirmed && master_gate_loss(NULL, &plan->frame, &loss))
		return refuse(why, size, -EACCES, loss.buf);
	if (!confirmed && plan->anyone &&
	    !(to_all && master_is_clock(&plan->frame)))
		return refuse(
			why, size, -EACCES,
			to_all ? "every meter on the bus takes this" :
				 "whichever meters are selected take this");
	return !plan->makers && !plan->frame.in_line;
}

static int make_plan(struct plan *plan, const struct meterbus_address *address,
		     const struct meterbus_message *message, char *why,
		     size_t size)
{
	bool unnamed = is_secondary(address) && message->as_written;
	size_t extra = message->inline_address ? SECONDARY_BYTES : 0;
	struct meterbus_readout *readout;

	*plan = (struct plan){
		.to = *address,
		/* A logger answers SND_UD with a telegram. */
		.frame = { message->c, message->body, message->len,
			   N_MBUS_EXPECT_ANY, message->inline_address,
			   .foreign = true },
		.writes = message->len &&
			  (!is_secondary(address) ||
			   (message->body[0] != METERBUS_CI_SELECT &&
			    message->body[0] != METERBUS_CI_SELECT_REVERSED)),
		.anyone = unnamed ||
			  address->primary == METERBUS_ADDRESS_BROADCAST,
	};
	if (message->len > sizeof(plan->bare) - extra)
		return refuse(why, size, -EMSGSIZE,
			      "that is too long for a frame");
	if (extra && (!plan->writes || message->as_written ||
		      address->primary >= METERBUS_ADDRESS_TEST))
		return refuse(
			why, size, -EINVAL,
			"an inline address needs one meter and a frame with a CI field");
	if (!plan->writes)
		return 0;

	readout = meterbus_readout_new();
	if (!readout)
		return refuse(why, size, -ENOMEM, "out of memory");
	plan->makers = is_makers(message->body, message->len, readout);
	if (unnamed && message->len > SECONDARY_BYTES)
		find_inline(plan, readout);
	meterbus_readout_free(readout);
	return check_plan(plan, message->confirmed, why, size);
}

int meterbus_send_check(const struct meterbus_address *address,
			const struct meterbus_message *message, char *why,
			size_t size)
{
	struct plan plan;

	return make_plan(&plan, address, message, why, size);
}

/* Selects on @link, which is left to give the next answer as it comes. */
static int select_anyone(struct meterbus *bus, const struct plan *plan,
			 struct exchange_link *link)
{
	int err = 0;

	exchange_init(link, bus, &plan->to, EXCHANGE_READ);
	if (is_secondary(&plan->to) && !plan->anyone)
		err = exchange_connect(link);
	link->tolerant = false;
	return err ? bus_fail(bus, err, "its selection: %s",
			      meterbus_error(bus)) :
		     0;
}

static int send_harmless(struct meterbus *bus, struct plan *plan,
			 struct n_mbus_result *result)
{
	struct master_frame *frame = &plan->frame;
	struct exchange_link link;
	int err = select_anyone(bus, plan, &link);

	if (err)
		return err;
	meterbus_request_init(&frame->sent, frame->c, plan->to.primary,
			      frame->body, frame->len);
	if (frame->sent.expect != N_MBUS_EXPECT_NOTHING)
		frame->sent.expect = frame->expect;
	err = exchange_send(&link, &frame->sent);
	*result = link.result;
	/* Whatever the outcome, the caller finds it in @result. */
	return is_unanswered(err) || err == -EBUSY || err == -ECOMM ? 0 : err;
}

static int send_to_one(struct meterbus *bus, struct plan *plan,
		       const struct meterbus_message *message,
		       struct n_mbus_result *result)
{
	struct meterbus_meter *meter;
	int err = meterbus_meter_open(bus, &plan->to, NULL, &meter);

	if (err)
		return err;
	if (message->as_written && !plan->frame.in_line) {
		meter->address = plan->to;
		meter->narrowed = true;
		meter->narrowed_with = PROOFS_TO_CHANGE;
	}
	err = master_gate_enter(meter, PROOFS_TO_CHANGE, message->confirmed);
	if (!err) {
		err = master_gate_send(meter, &plan->frame, result);
		master_gate_leave(meter);
	}
	meterbus_meter_close(meter);
	return err;
}

/* meterbus_error() says why the gate was closed, before and after. */
static int send_anyway(struct meterbus *bus, struct plan *plan,
		       struct n_mbus_result *result)
{
	char why[sizeof(bus->error)];
	struct exchange_link link;
	int err;

	memcpy(why, bus->error, sizeof(why));
	err = select_anyone(bus, plan, &link);
	plan->frame.connected = true;
	if (!err || err == -EBADMSG)
		err = master_gate_override(bus, &plan->to, &plan->frame,
					   result);
	if (plan->frame.sent.len && (!err || is_unanswered(err)))
		return bus_fail(bus, 1, "%s", why);
	return err;
}

static int send_writing(struct meterbus *bus, struct plan *plan,
			const struct meterbus_message *message, bool may_force,
			struct n_mbus_result *result)
{
	int err;

	if (plan->anyone) {
		bus_fail(bus, 0, "it reaches every meter %s",
			 is_secondary(&plan->to) ? "that is selected" :
						   "on the bus");
		return send_anyway(bus, plan, result);
	}
	err = send_to_one(bus, plan, message, result);
	if (plan->frame.sent.len)
		return is_unanswered(err) ? 0 : err;
	if (may_force && (is_meters_fault(err) || err == -ESTALE))
		return send_anyway(bus, plan, result);
	return err;
}

int meterbus_send(struct meterbus *bus, const struct meterbus_address *address,
		  const struct meterbus_message *message,
		  struct n_mbus_request *request, struct n_mbus_result *result)
{
	struct plan plan;
	int forcible = make_plan(&plan, address, message, bus->error,
				 sizeof(bus->error));
	int err = forcible < 0 ? forcible : meterbus_hold(bus);

	if (err)
		return err;
	err = plan.writes ?
		      send_writing(bus, &plan, message,
				   forcible && message->confirmed, result) :
		      send_harmless(bus, &plan, result);
	meterbus_release(bus);
	*request = plan.frame.sent;
	return err;
}
