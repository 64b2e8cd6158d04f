// SPDX-License-Identifier: MIT
/* From a ledger's account of a period to what a row says. */

#include <stdarg.h>
#include <string.h>

#include "amount.h"

void amount_note(struct amount *amount, const char *format, ...)
{
	char text[COUNTER_KEY + 2 * NOTE_TEXT];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	json_object_array_add(amount->notes, text_to_json(text));
}

/* A counter that only one of two meters has does not see the change itself. */
static void note_outer_changes(const struct ledger *meters,
			       const struct ledger *ledger,
			       struct account *account)
{
	for (size_t i = ledger_after(meters, account->from_ms) ?: 1;
	     ledger->count && i < meters->count &&
	     meters->samples[i].time_ms <= account->to_ms;
	     i++) {
		const struct sample *s = &meters->samples[i];

		if (!identities_agree(s->identity, s[-1].identity) &&
		    (s->time_ms <= ledger->samples->time_ms ||
		     s->time_ms > ledger->samples[ledger->count - 1].time_ms))
			ledger_note_change(account, s,
					   ": only one has this counter");
	}
}

static struct boundary_value value_of(const struct sample *sample)
{
	struct boundary_value value = { .known = sample };

	if (!sample)
		return value;
	value.number = sample_shown(sample);
	value.time_ms = sample->time_ms;
	value.source = sample->source;
	memcpy(value.identity, sample->identity, sizeof(value.identity));
	return value;
}

void amount_of_ledger(const struct books *books, const struct ledger *ledger,
		      const struct account *period, struct amount *amount)
{
	struct account account = *period;

	note_outer_changes(&books->meters, ledger, &account);
	ledger_account(ledger, &account);
	*amount = (struct amount){
		.from_ms = period->from_ms,
		.to_ms = period->to_ms,
		.start = value_of(account.start),
		.end = value_of(account.end),
		.has_consumption = account.has_consumption,
		.consumption = account.consumption,
		.notes = output_need(json_object_new_array()),
	};
	if (account.start && account.start->starts_over)
		amount->start.number.magnitude = 0;
	for (size_t i = 0; i < account.note_count; i++)
		amount_note(amount, "%s", account.notes[i]);
	if (account.notes_left_out)
		amount_note(amount, "and %zu more", account.notes_left_out);
}
