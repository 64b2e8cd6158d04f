// SPDX-License-Identifier: MIT
/* The requests of a scan, and when each group may be asked again. */

#include "search.h"

#define ADDRESS_RESERVED 252
/* A secondary address that no meter has. */
#define NOBODYS_ADDRESS 0xfefe7ffeedededeeULL

#define SHARED_NS (10 * NS_PER_S)
#define LINE_CHECKS 4
#define LEFT_OVER_MAX 4
#define TRIES 3

/* 0x100 and the byte, if one byte other than a clean E5 was heard; else 0. */
uint16_t search_odd_ack(const struct search *s)
{
	const struct n_mbus_result *result = &s->link.result;

	if (result->outcome != N_MBUS_OUTCOME_GARBLED || result->len != 1)
		return 0;
	return 0x100 | result->data[0];
}

/* Whether what was heard is a meter's answer to some request, and not mere noise. */
static bool heard_answer(const struct search *s)
{
	const struct n_mbus_result *result = &s->link.result;

	for (size_t i = 0; i < result->len; i++)
		if (result->data[i] == N_MBUS_ACK ||
		    s->rate.odd_acks[result->data[i]])
			return true;
	return result->fault == N_MBUS_FAULT_KIND;
}

/* No meter of @group is probed before then, unless the probe goes out at once. */
void search_defer(struct search *s, const struct group *group,
		  uint64_t until_ns)
{
	struct meterbus_address address = address_of(group->a, group->pattern);

	exchange_defer_until(s->bus, &address, until_ns);
}

/* When @group hears again, if the last request made it acknowledge. */
uint64_t search_awake_after_ack_ns(const struct search *s,
				   const struct group *group)
{
	const struct n_mbus_result *result = &s->link.result;
	uint64_t last_ns = result->last_byte_ns;

	/* Many meters at once may hold the line for longer than a UART reports. */
	if (result->outcome != N_MBUS_OUTCOME_ACK)
		last_ns = max_u64(last_ns,
				  result->request_end_ns +
					  group->slowest_us * NS_PER_US);
	return last_ns + DEAF_AFTER_ACK_MS * NS_PER_MS;
}

static void turn_to(struct search *s, const struct group *group)
{
	s->link.address = address_of(group->a, group->pattern);
	s->link.no_wait = group->kind != PROBE_FIRST &&
			  !group->deaf_after_ack &&
			  !(group->kind == PROBE_AGAIN && group->careful);
}

/* Other programs get the bus while the group is waited for. */
int search_hold(struct search *s, const struct group *group)
{
	turn_to(s, group);
	return exchange_wait(&s->link) ?: meterbus_hold(s->bus);
}

/* One attempt: a repetition needs a new selection, or is not worth its time. */
static int send_once(struct search *s, const struct n_mbus_request *request)
{
	bool first = !s->link.result.sequence;
	struct meterbus_status status;
	int err = exchange_send(&s->link, request);

	if (!err || is_unanswered(err))
		err = meterbus_get_status(s->bus, &status);
	if (err)
		return err;
	s->rate.timing.echo = status.counters[N_MBUS_COUNTER_ECHO];
	if (!first && s->link.overtaken)
		s->shared_until_ns = bus_now_ns(s->bus) + SHARED_NS;
	else if (!first &&
		 s->late_count != status.counters[N_MBUS_COUNTER_LATE])
		search_unexplained(s, s->link.result.request_end_ns, true);
	s->late_count = status.counters[N_MBUS_COUNTER_LATE];
	return 0;
}

/* For the requests that @group acknowledges. */
static int send_for_ack(struct search *s, const struct group *group,
			struct n_mbus_request *request, uint32_t least_us)
{
	int err;

	turn_to(s, group);
	request->flags = group->kind == PROBE_ONE ? 0 : N_MBUS_REQUEST_LISTEN;
	exchange_fit_window(&s->rate.timing, request, group->slowest_us,
			    least_us);
	err = send_once(s, request);
	if (!err && heard(s) && !s->link.no_wait)
		search_defer(s, group, search_awake_after_ack_ns(s, group));
	return err;
}

static int probe_once(struct search *s, const struct group *group,
		      uint32_t least_us)
{
	struct n_mbus_request request;
	int err;

	s->progress.address = address_of(group->a, group->pattern);
	err = search_tell_progress(s);
	if (err)
		return err;
	s->progress.probes++;
	exchange_make_connect(&request, &s->progress.address);
	return send_for_ack(s, group, &request, least_us);
}

static bool came_before_request_ended(const struct search *s)
{
	return heard(s) &&
	       s->link.result.first_byte_ns < s->link.result.request_end_ns;
}

/* A late answer, or the echo of an earlier request. */
static bool is_left_over(const struct search *s)
{
	return s->link.result.fault == N_MBUS_FAULT_KIND ||
	       (came_before_request_ended(s) && !s->rate.timing.untimed);
}

static void measure(const struct search *s, struct group *group)
{
	group->slowest_us = exchange_slowest_us(
		&s->rate.timing, &s->link.result, group->slowest_us);
}

/* Leaves what was heard in the link's result, and how late it came in @group. */
int search_probe(struct search *s, struct group *group)
{
	const struct n_mbus_settings *settings = &s->rate.timing.settings;
	unsigned int silences = s->options->thorough ? TRIES : 1;
	unsigned int left_over = 0;

	if (settings->mask & N_MBUS_SET_ATTEMPTS)
		silences = settings->attempts;
	exchange_timing_note_probe(&s->rate.timing);
	while (silences) {
		/* On a shared bus a late answer would run into another's turn. */
		bool full = group->careful || s->options->thorough ||
			    bus_now_ns(s->bus) < s->shared_until_ns;
		int err = probe_once(s, group,
				     full ? WINDOW_FULL : WINDOW_SHORT);

		if (err)
			return err;
		if (!heard(s)) {
			silences--;
		} else if (is_left_over(s) && ++left_over < LEFT_OVER_MAX) {
			search_unexplained(s, s->link.result.request_end_ns,
					   heard_answer(s));
		} else {
			/* An odd acknowledgement that is late passes for noise. */
			if (s->link.result.noise &&
			    memchr(s->rate.odd_acks, true,
				   sizeof(s->rate.odd_acks)))
				search_false_alarm(
					s, s->link.result.request_end_ns);
			measure(s, group);
			break;
		}
	}
	return 0;
}

/* Returns 1 as soon as a meter of @near answers @pattern, 0 if none does. */
int search_select(struct search *s, const struct group *near, uint64_t pattern)
{
	struct group group = with_kind(*near, PROBE_ONE);

	group.a = METERBUS_ADDRESS_SELECTED;
	group.pattern = pattern;
	return probe_once(s, &group, WINDOW_FULL) ?: heard(s);
}

/* REQ_UD2. A meter may need much longer for a telegram than for an E5. */
int search_request(struct search *s, const struct group *group, bool patient)
{
	struct exchange_timing *timing = &s->rate.timing;
	uint8_t fcb = group->only_5b ? 0 : METERBUS_C_FCB;
	struct n_mbus_request request;
	int err;

	meterbus_request_init(&request, METERBUS_C_REQ_UD2 | fcb, group->a,
			      NULL, 0);
	request.flags = timing->long_telegrams ? 0 : N_MBUS_REQUEST_LISTEN;
	exchange_fit_window(timing, &request, group->slowest_us,
			    patient ? LONG_WINDOW_US : WINDOW_FULL);
	s->link.no_wait = true;
	err = send_once(s, &request) ?:
				       exchange_finish_telegram(timing, &s->link,
								group->slowest_us);
	/* A telegram that was lost leaves its sender just as deaf. */
	s->readout_ns = bus_now_ns(s->bus);
	return err;
}

int search_deselect(struct search *s, const struct group *group)
{
	struct group selected = *group;
	struct n_mbus_request request;

	/* A meter of any other group may have stayed selected. */
	selected.slowest_us = s->rate.all.slowest_us;
	if (group->kind == PROBE_ONE)
		selected.kind = PROBE_AGAIN;
	meterbus_request_init(&request, METERBUS_C_SND_NKE,
			      METERBUS_ADDRESS_SELECTED, NULL, 0);
	return send_for_ack(s, &selected, &request, WINDOW_FULL);
}

static int probe_nobody(struct search *s, const struct group *like,
			uint32_t least_us)
{
	const struct group nobody = {
		.a = by_selection(like) ? like->a : ADDRESS_RESERVED,
		.pattern = NOBODYS_ADDRESS,
		.slowest_us = like->slowest_us,
		.kind = PROBE_AT_ONCE,
	};

	return probe_once(s, &nobody, least_us);
}

/*
 * Gives the last probes the time to be answered late. That takes a request which
 * nobody answers, or a late E5 would pass for its own. It also deselects.
 */
int search_await_late(struct search *s)
{
	uint64_t passed_us = (bus_now_ns(s->bus) - s->silent_ns) / NS_PER_US;
	struct group all = s->rate.all;
	int err;

	all.a = METERBUS_ADDRESS_SELECTED;
	err = probe_nobody(s, &all,
			   passed_us < LATE_US ? LATE_US - passed_us :
						 WINDOW_FULL);
	if (!err && heard(s))
		search_unexplained(s, s->link.result.request_end_ns,
				   heard_answer(s));
	return err;
}

/* Gives up on a line that answers whatever is asked. */
int search_check_line(struct search *s, const struct group *group)
{
	for (int i = 0; i < LINE_CHECKS; i++) {
		int err = probe_nobody(s, group, WINDOW_FULL);

		if (err || !heard(s))
			return err;
		search_unexplained(s, s->link.result.request_end_ns, false);
	}
	return bus_fail(
		s->bus, -EBADMSG,
		"even an address that no meter has gets an answer (%u byte%s), so the adapter or the wiring is at fault",
		s->link.result.len, s->link.result.len == 1 ? "" : "s");
}

static bool heard_few(const struct n_mbus_result *result)
{
	for (size_t i = 0; i < result->len; i++)
		if (i == FEW_ACKS || may_hide_more(result->data[i]))
			return false;
	return true;
}

/*
 * Asks everybody at once, and listens long, to learn how late the slowest is.
 * Returns NOBODY, SEVERAL if more than one character came, or else ONE.
 */
int search_calibrate(struct search *s)
{
	uint32_t standard_us = exchange_standard_window_us(s->progress.baud);
	uint32_t least_us = LONG_WINDOW_US, again_us = 0;
	struct rate *rate = &s->rate;
	struct group asked;
	int verdict, err;

	rate->all.slowest_us = standard_us;
	asked = rate->all;
	err = probe_once(s, &asked, least_us);
	if (!err && !heard(s)) {
		/* It may have been lost, or the meters may not know address 254. */
		asked.a = METERBUS_ADDRESS_SELECTED;
		err = probe_once(s, &asked, least_us);
		if (err || !heard(s))
			return err ?: NOBODY;
		/* Or that was the answer to the first probe, later still. */
		least_us *= 2;
		err = probe_once(s, &asked, least_us);
	}
	if (err || !heard(s))
		return err ?: ONE;

	verdict = s->link.result.len > 1 ? SEVERAL : ONE;
	rate->timing.untimed = came_before_request_ended(s);
	rate->few_acks = heard_few(&s->link.result);
	rate->all.odd_ack = search_odd_ack(s);
	measure(s, &rate->all);
	/* On such a port, the answer to a shorter frame seems that much later. */
	if (rate->timing.untimed && asked.a != rate->all.a)
		rate->all.slowest_us += exchange_bits_us(s->progress.baud,
							 SELECTION_BITS);
	if (s->link.result.outcome == N_MBUS_OUTCOME_ACK)
		return verdict;
	/* One stray byte must not slow the whole scan down, so it has to come again. */
	for (int i = 0; !err && i < 2 && rate->all.slowest_us > 2 * standard_us;
	     i++) {
		asked.slowest_us = standard_us;
		err = probe_once(s, &rate->all, least_us);
		measure(s, &asked);
		again_us = max_u64(again_us, asked.slowest_us);
	}
	if (again_us && again_us < rate->all.slowest_us)
		rate->all.slowest_us = again_us;
	return (err ?: search_check_line(s, &rate->all)) ?: verdict;
}
