// SPDX-License-Identifier: MIT
/* Sends a command, and checks in the next readout what it did. */

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>

#include "gate.h"

/* Clocks show whole minutes, and a slow bus takes a while to read one. */
#define CLOCK_SLACK_S 120
/* A meter may count each frame from the reset to its next readout. */
#define ACCESSES_AFTER_RESET 4
/* Shorter than a hold's idle time. */
#define SETTLE_STEP_MS 2000

int master_order_send(struct meterbus_meter *meter, const struct order *order)
{
	struct master_frame frame = {
		.c = METERBUS_C_SND_UD | master_fcb(meter),
		.body = order->body,
		.len = order->len,
		.expect = N_MBUS_EXPECT_ACK,
		.in_line = order->command && order->command->inline_only,
	};
	struct n_mbus_result result;

	return master_gate_send(meter, &frame, &result);
}

int master_order_failed(struct meterbus_meter *meter, const struct order *order,
			int sent, const char *finding)
{
	const char *refusal = order->command->refusal;

	return bus_fail(meter->bus, -EREMOTEIO, "the meter %s%s%s%s%s; %s",
			sent ? "did not acknowledge" : "acknowledged",
			finding ? (sent ? ", and " : ", but ") : "",
			finding ?: "", *meter->complaint ? ": " : "",
			meter->complaint,
			refusal ?: "it may lack this command, or be locked");
}

static int read_after_pause(struct meterbus_meter *meter)
{
	exchange_defer(meter->bus, &meter->address, SETTLE_STEP_MS);
	return master_identify(meter, &meter->address);
}

/* Returns 0 or an error; @sent is 0 if the meter acknowledged. */
static int send_and_read(struct meterbus_meter *meter,
			 const struct order *order, int *sent)
{
	*sent = master_order_send(meter, order);
	if (*sent && !is_unanswered(*sent))
		return *sent;
	if (!master_identify(meter, &meter->address))
		return 0;
	/* A meter may be deaf while it writes to its memory. */
	return read_after_pause(meter);
}

/* Where the readout has nothing to show, the meter's word is all there is. */
static int take_its_word(struct meterbus_meter *meter,
			 const struct order *order, int sent)
{
	if (*meter->complaint)
		return master_order_failed(meter, order, sent, "it reports");
	return sent ? master_order_failed(meter, order, sent, NULL) :
		      ACKNOWLEDGED;
}

static bool agrees(const struct meterbus_record *record,
		   const struct order *order)
{
	int64_t shown_s;

	if (order->command->step == STEP_NUMBER)
		return record->type == METERBUS_VALUE_NUMBER &&
		       record->number.magnitude == (uint64_t)order->number;
	return record->type == METERBUS_VALUE_TIME &&
	       meters_text_to_clock(record->text, &shown_s) &&
	       llabs(shown_s - order->number) <= CLOCK_SLACK_S;
}

/* For a command whose value one record shows, or none. */
int master_run_shown(struct meterbus_meter *meter, struct order *order)
{
	const char *key = order->command->shown_by[0];
	char finding[METERBUS_NUMBER_TEXT + 16], text[METERBUS_NUMBER_TEXT];
	const struct meterbus_record *record;
	int sent, err = send_and_read(meter, order, &sent);

	if (!err && key && !master_record(meter, key) &&
	    meterbus_readout_header(meter->readout)->more)
		err = meterbus_read(meter->bus, &meter->address, NULL,
				    meter->readout);
	if (err)
		return err;
	record = key ? master_record(meter, key) : NULL;
	if (!record)
		return take_its_word(meter, order, sent);
	if (agrees(record, order))
		return READ_BACK;

	meterbus_number_format(&record->number, text);
	snprintf(finding, sizeof(finding), "it shows %s",
		 record->error ? "no valid value" : (record->text ?: text));
	return master_order_failed(meter, order, sent, finding);
}

/* Returns how many records a reset concerns. */
static size_t add_up(const struct meterbus_meter *meter,
		     const struct command *command, uint64_t *sum)
{
	size_t count = 0;

	*sum = 0;
	for (size_t i = 0; i < meter->readout->decoded.record_count; i++) {
		const struct meterbus_record *record =
			&meter->readout->decoded.records[i].pub;

		for (size_t j = 0; j < ARRAY_SIZE(command->shown_by); j++) {
			if (!command->shown_by[j] ||
			    fnmatch(command->shown_by[j], record->key, 0))
				continue;
			*sum += record->number.magnitude;
			count++;
		}
	}
	return count;
}

/* A meter under load counts on at once, so the values need not be 0. */
int master_run_drop(struct meterbus_meter *meter, struct order *order)
{
	const struct command *command = order->command;
	unsigned int waited_ms = 0;
	uint64_t before, after;
	bool shown = add_up(meter, command, &before) && before;
	int sent, err = send_and_read(meter, order, &sent);

	while (!err) {
		if (add_up(meter, command, &after) &&
		    (after < before || (!after && !sent)))
			return READ_BACK;
		/* A maximum starts again from the present value, which may be the old one. */
		if (!shown || command->step == STEP_EXTREMES)
			return take_its_word(meter, order, sent);
		if (waited_ms >= command->settle_ms)
			return master_order_failed(
				meter, order, sent,
				"the values are still there");
		waited_ms += SETTLE_STEP_MS;
		err = read_after_pause(meter);
	}
	return err;
}

int master_run_access_counter(struct meterbus_meter *meter, struct order *order)
{
	const struct meterbus_header *header =
		meterbus_readout_header(meter->readout);
	uint8_t before = header->access_number;
	int sent, err = send_and_read(meter, order, &sent);

	if (err)
		return err;
	if (header->access_number > ACCESSES_AFTER_RESET)
		return master_order_failed(meter, order, sent,
					   "its access counter runs on");
	return header->access_number < before ?
		       READ_BACK :
		       take_its_word(meter, order, sent);
}
