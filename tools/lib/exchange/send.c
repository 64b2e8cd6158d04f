// SPDX-License-Identifier: MIT
/* exchange_send(): waits, sends, retries and learns. */

#include <stdio.h>

#include "link/settings.h"
#include "probe.h"

#define SHOWN_BYTES 8
/* The odd byte, and perhaps a stray one before it. */
#define ODD_ACK_BYTES 2
/* With a header; longer than the echo of a selection. */
#define SHORTEST_TELEGRAM 21
/* A single missed request is more likely the fault of the line than deafness. */
#define MISSES_TO_LEARN 2
/* Late answers to repeated attempts come less than this apart. */
#define QUIET_MS 700
/* The host, and the pause of 11 bits at 300 Bd, may delay a request by so much. */
#define PROMPT_MS 40
/* Each wait for a quiet line lasts two long telegrams, so this allows for 16. */
#define BUSY_MAX 8
#define WAIT_STEP_MS 600

/* One call of exchange_send(). */
struct sending {
	struct exchange_link *link;
	struct n_mbus_request request;
	struct n_mbus_settings settings; /* that apply to it */
	uint64_t first_ns; /* when its first attempt began */
	unsigned int attempts; /* so far */
	unsigned int silences; /* among them */
	bool waited; /* for a deaf meter, before the latest attempt */
	bool has_sender; /* a telegram with another A field is being asked for again */
	/* Its A field, CI field and secondary address. */
	uint8_t sender[1 + 1 + SECONDARY_BYTES];
};

static int explain_damage(struct meterbus *bus,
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

static int check(struct meterbus *bus, const struct n_mbus_result *result)
{
	switch (result->outcome) {
	case N_MBUS_OUTCOME_ACK:
	case N_MBUS_OUTCOME_TELEGRAM:
		return 0;
	case N_MBUS_OUTCOME_SILENCE:
		return bus_fail(bus, -ETIMEDOUT, "no answer");
	case N_MBUS_OUTCOME_GARBLED:
		return explain_damage(bus, result);
	case N_MBUS_OUTCOME_BUSY:
		return bus_fail(bus, -EBUSY, "the line never falls quiet");
	default:
		return bus_fail(bus, -ECOMM, "the port does not send");
	}
}

/* Sends nothing until then. Returns 1 if a late answer came meanwhile. */
static int listen_until(struct meterbus *bus, uint64_t until_ns)
{
	struct meterbus_status before, after;
	int err = meterbus_get_status(bus, &before);

	if (!err)
		err = bus_pause_until(bus, until_ns) ?:
			      meterbus_get_status(bus, &after);
	return err   ?:
		       before.counters[N_MBUS_COUNTER_LATE] !=
			       after.counters[N_MBUS_COUNTER_LATE];
}

int exchange_await_late(struct exchange_link *link, uint64_t asked_ns)
{
	uint64_t quiet_ns = bus_now_ns(link->bus) + QUIET_MS * NS_PER_MS;

	return listen_until(
		link->bus,
		max_u64(asked_ns + LONG_WINDOW_US * NS_PER_US, quiet_ns));
}

int exchange_wait(struct exchange_link *link)
{
	struct meterbus *bus = link->bus;
	uint64_t until_ns = link->quirks->not_before_ns;
	int err = 0;

	if (!link->no_wait)
		until_ns = max_u64(until_ns,
				   exchange_not_before_ns(bus, &link->address));
	while (!err && link->waiting &&
	       bus_now_ns(bus) + WAIT_STEP_MS * NS_PER_MS < until_ns)
		err = bus_pause(bus, WAIT_STEP_MS) ?:
						     link->waiting(link->context);
	return err ?: bus_pause_until(bus, until_ns);
}

int exchange_hold(struct meterbus *bus, const struct meterbus_address *address)
{
	return bus_pause_until(bus, exchange_not_before_ns(bus, address)) ?:
		       meterbus_hold(bus);
}

/* When the latest attempt began. */
static uint64_t start_ns(const struct sending *s)
{
	return s->link->result.request_end_ns -
	       NS_PER_S * s->request.len * CHAR_BITS / s->settings.baud;
}

/* A meter that missed @missed attempts and heard this one was deaf until now. */
static void learn_deafness(const struct sending *s, unsigned int missed)
{
	struct quirks *quirks = s->link->quirks;
	uint8_t *misses = &quirks->misses[quirks->answer];
	uint16_t *deaf_ms = &quirks->deaf_ms[quirks->answer];
	uint64_t heard_ns = start_ns(s);

	if (heard_ns > exchange_deaf_until_ns(quirks))
		heard_ns = exchange_deaf_until_ns(quirks);
	s->link->deaf_after_ack |= missed && quirks->answer == ANSWER_ACK;
	/*
	 * One miss is enough to learn from where a repetition is costly: a meter
	 * without an FCB has to be read anew, and so does one that is being identified.
	 */
	if (missed && (s->waited || quirks->only_5b ||
		       s->link->mode == EXCHANGE_IDENTIFY))
		missed = MISSES_TO_LEARN;
	*misses += missed;
	/* Only a request right after the pause shows that the pause is long enough. */
	if (!missed &&
	    start_ns(s) < quirks->not_before_ns + PROMPT_MS * NS_PER_MS) {
		quirks->hears_promptly[quirks->answer] = true;
		*misses = 0;
	}
	if (missed && !s->waited && *deaf_ms) {
		/* The pause has not helped, so the cause was not deafness. */
		*deaf_ms = 0;
	} else if (*misses >= MISSES_TO_LEARN) {
		*misses = 0;
		if (heard_ns > max_u64(s->first_ns, quirks->answer_ns))
			*deaf_ms = (heard_ns - quirks->answer_ns) / NS_PER_MS +
				   1;
	}
}

/* A frame may change the FCB of every meter that it reaches. */
static void forget_fcbs(const struct exchange_link *link, bool all)
{
	for (size_t i = 0; i < link->bus->quirks_count; i++) {
		struct quirks *quirks = &link->bus->quirks[i];

		if (quirks->next_request &&
		    (all ||
		     exchange_may_reach(&link->address, &quirks->address)))
			quirks->next_request = 0;
	}
}

/*
 * Any meter that was still selected may have had a part in the last telegram. So
 * any may be deaf from now on, and may have changed its FCB.
 */
static void note_unknown_sender(struct exchange_link *link)
{
	if (link->result.len < N_MBUS_SHORT_SIZE)
		return;
	link->bus->unseen_ns = link->result.last_byte_ns;
	forget_fcbs(link, is_secondary(&link->address));
}

static void learn(struct sending *s)
{
	struct exchange_link *link = s->link;
	const struct n_mbus_result *result = &link->result;
	struct quirks *quirks = link->quirks;
	bool is_ack = result->len < N_MBUS_SHORT_SIZE;

	s->attempts += result->attempts;
	if (!result->len) {
		s->silences += result->attempts;
		return;
	}
	/* Of a damaged answer it is not known which attempts were missed. */
	learn_deafness(s, s->silences +
				  (result->fault ? 0 : result->attempts - 1));
	s->silences = 0;
	quirks->absent = false;
	quirks->answer_ns = result->last_byte_ns;
	exchange_note_answer(quirks, is_ack ? ANSWER_ACK : ANSWER_READOUT);
	/* An attempt that the link layer repeated may have been damaged. */
	if (result->attempts > 1 || quirks == &link->unrecorded)
		note_unknown_sender(link);
}

void exchange_note_damage(struct exchange_link *link)
{
	if (!*link->damage)
		snprintf(link->damage, sizeof(link->damage), "%.127s",
			 link->bus->error);
	note_unknown_sender(link);
}

/* Hands the request to the link layer, which may make several attempts itself. */
static int send_once(struct sending *s)
{
	struct exchange_link *link = s->link;
	struct meterbus *bus = link->bus;
	int err = exchange_wait(link);

	if (err)
		return err;
	s->first_ns = s->first_ns ?: bus_now_ns(bus);
	if (!bus->quirks_sequence || bus->sequence != bus->quirks_sequence)
		bus->unseen_ns = max_u64(bus->unseen_ns, bus_heard_ns(bus));
	err = meterbus_exchange(bus, &s->request, &link->result);
	/* A gap in the sequence numbers means that somebody else has used the bus. */
	link->overtaken = bus->quirks_sequence &&
			  bus->sequence != bus->quirks_sequence + 1;
	bus->quirks_sequence = bus->sequence;
	forget_fcbs(link, err || link->overtaken);
	if (err)
		return err;
	/* Another program may have kept this request waiting for its turn. */
	if (link->overtaken)
		bus->unseen_ns = link->result.request_end_ns;
	link->quirks->sends_unasked |= link->mode != EXCHANGE_CHANGE &&
				       exchange_cut_unasked(link);
	learn(s);

	err = check(bus, &link->result);
	if (err == -EBADMSG)
		exchange_note_damage(link);
	return err;
}

bool exchange_has_other_address(const struct n_mbus_result *result)
{
	return result->fault == N_MBUS_FAULT_ADDRESS &&
	       result->len == result->expected_len;
}

/*
 * A byte in place of E5 is the meter's own if it was so before, or if no attempt
 * has brought anything better. The next telegram shows whether it was two meters.
 */
static bool is_odd_ack(const struct sending *s)
{
	const struct exchange_link *link = s->link;
	const struct n_mbus_result *result = &link->result;

	if (result->len > ODD_ACK_BYTES || result->fault == N_MBUS_FAULT_EXTRA)
		return false;
	if (s->request.expect == N_MBUS_EXPECT_ACK)
		return link->odd_ack || s->attempts >= s->settings.attempts;
	return link->odd_ack &&
	       result->data[result->len - 1] == link->quirks->ack;
}

/*
 * A telegram with another A field is the meter's own if it was so before, or if it
 * comes again after the line has been quiet: another meter's late answer would not.
 * Returns 0 if it is, 1 to ask again, or an error.
 */
static int check_sender(struct sending *s)
{
	const uint8_t *data = s->link->result.data;
	struct quirks *quirks = s->link->quirks;
	bool has_header = data[FRAME_CI] == CI_RECORDS;
	size_t len = has_header ? sizeof(s->sender) : 1;
	int late;

	if (quirks->other_address && data[FRAME_A] == quirks->a &&
	    (!has_header ||
	     !memcmp(data + FRAME_DATA, quirks->address.secondary,
		     SECONDARY_BYTES)))
		return 0;
	if (s->has_sender) {
		if (memcmp(s->sender, data + FRAME_A, len) != 0)
			return -EBADMSG;
		quirks->other_address = true;
		quirks->a = data[FRAME_A];
		if (has_header)
			memcpy(quirks->address.secondary, data + FRAME_DATA,
			       SECONDARY_BYTES);
		return 0;
	}
	if (s->attempts < s->settings.attempts)
		return 1;
	s->has_sender = true;
	memcpy(s->sender, data + FRAME_A, sizeof(s->sender));
	/* That telegram may have left it deaf once more. */
	s->waited = false;
	late = exchange_await_late(s->link, s->first_ns);
	return late > 0 ? -EBADMSG : (late ?: 1);
}

/* Returns 1 after waiting until the meter cannot be deaf; else @err or another. */
static int retry_when_awake(struct sending *s, int err)
{
	uint64_t awake_ns = exchange_awake_ns(s->link);
	int late;

	if (s->waited || s->link->no_wait || s->settings.attempts == 1 ||
	    start_ns(s) >= awake_ns)
		return err;
	s->waited = true;
	/* A late answer shows that the meter is slow, and not deaf. */
	late = listen_until(s->link->bus, awake_ns);
	return late > 0 ? err : (late ?: 1);
}

/* Returns 0 if the damaged answer passes after all, 1 to ask again, or an error. */
static int judge_damage(struct sending *s)
{
	struct exchange_link *link = s->link;
	struct n_mbus_result *result = &link->result;

	if (link->tolerant && is_odd_ack(s)) {
		link->quirks->ack = result->data[result->len - 1];
		result->outcome = N_MBUS_OUTCOME_ACK;
		return 0;
	}
	if (link->tolerant && exchange_has_other_address(result)) {
		int verdict = check_sender(s);

		if (!verdict)
			result->outcome = N_MBUS_OUTCOME_TELEGRAM;
		return verdict;
	}
	/* An odd byte and then a damaged telegram are two meters, not a quirk. */
	if (link->odd_ack && !link->quirks->odd_ack &&
	    s->request.expect != N_MBUS_EXPECT_ACK) {
		link->tolerant = false;
		return -EBADMSG;
	}
	if (link->mode == EXCHANGE_CHANGE)
		return -EBADMSG;
	if (s->attempts < s->settings.attempts)
		return 1;
	/* A telegram in place of E5 is the end of an earlier readout. */
	if (s->request.expect == N_MBUS_EXPECT_ACK &&
	    result->len >= SHORTEST_TELEGRAM)
		return retry_when_awake(s, -EBADMSG);
	return -EBADMSG;
}

void exchange_one_attempt(struct n_mbus_request *request)
{
	request->settings.mask |= N_MBUS_SET_ATTEMPTS;
	request->settings.attempts = 1;
}

static void prepare(struct sending *s)
{
	const struct exchange_link *link = s->link;
	const struct quirks *quirks = link->quirks;
	struct n_mbus_settings *own = &s->request.settings;

	if (link->mode == EXCHANGE_PROBE ||
	    s->request.expect == N_MBUS_EXPECT_NOTHING)
		exchange_one_attempt(&s->request);
	meterbus_get_settings(link->bus, &s->settings);
	n_mbus_settings_apply(&s->settings, own);
	if (!(s->settings.mask & N_MBUS_SET_WINDOW) &&
	    quirks->window_us > exchange_window_us(&s->settings)) {
		own->mask |= N_MBUS_SET_WINDOW;
		own->window_us = quirks->window_us;
	}
	/*
	 * The link layer reports only its last attempt. That would hide a
	 * collision, and it would repeat after each answer of an odd meter.
	 */
	if (link->mode != EXCHANGE_READ || link->odd_ack ||
	    quirks->other_address || link->expects_unasked)
		exchange_one_attempt(&s->request);
}

/* The line may be busy with telegrams that follow the meter's last one unasked. */
static bool may_still_send(const struct sending *s)
{
	const struct quirks *quirks = s->link->quirks;

	return quirks->answer != ANSWER_ACK &&
	       s->first_ns < exchange_deaf_until_ns(quirks);
}

int exchange_send(struct exchange_link *link,
		  const struct n_mbus_request *request)
{
	struct sending s = { .link = link, .request = *request };
	unsigned int busy = 0;
	uint64_t called_ns = bus_now_ns(link->bus);
	int err;

	prepare(&s);
	do {
		err = send_once(&s);
		/* The link layer gives up early on attempts that take very long. */
		if (!s.request.settings.attempts && is_unanswered(err))
			s.attempts = s.settings.attempts;
		if (err == -EBADMSG)
			err = judge_damage(&s);
		else if (err == -ETIMEDOUT && s.attempts < s.settings.attempts)
			err = 1;
		else if (err == -ETIMEDOUT)
			err = retry_when_awake(&s, err);
		else if (err == -EBUSY && may_still_send(&s) &&
			 ++busy < BUSY_MAX)
			err = 1;
		exchange_one_attempt(&s.request);
	} while (err > 0);

	link->result.attempts = s.attempts;
	link->took_ns += (err ? bus_now_ns(link->bus) :
				link->result.last_byte_ns) -
			 called_ns;
	link->retried |= s.attempts > 1;
	link->faults += err ? err == -EBADMSG || link->acknowledged :
			      s.attempts > 1;
	if (request->expect == N_MBUS_EXPECT_NOTHING && is_unanswered(err))
		return 0;
	return err;
}
