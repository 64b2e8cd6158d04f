// SPDX-License-Identifier: MIT
/* The requests of a scan, and what their timestamps tell. */

#include "search.h"

#define ADDRESS_RESERVED 252
/* A secondary address that no meter has. */
#define NOBODYS_ADDRESS 0xfefe7ffeedededeeULL

#define CALM_PROBES 50
#define SHARED_NS (10 * NS_PER_S)
#define FEW_ACKS 4
#define LINE_CHECKS 4
#define LEFT_OVER_MAX 4
#define TRIES 3

bool search_heard(const struct search *s)
{
	return s->link.result.outcome != N_MBUS_OUTCOME_SILENCE;
}

/* 0x100 and the byte, if one byte other than a clean E5 was heard; else 0. */
uint16_t search_odd_ack(const struct search *s)
{
	return s->link.result.outcome == N_MBUS_OUTCOME_GARBLED &&
			       s->link.result.len == 1 ?
		       0x100 | s->link.result.data[0] :
		       0;
}

bool search_got_telegram(const struct search *s)
{
	return s->link.result.outcome == N_MBUS_OUTCOME_TELEGRAM ||
	       exchange_has_other_address(&s->link.result);
}

static bool heard_ack(const struct search *s)
{
	for (size_t i = 0; i < s->link.result.len; i++)
		if (s->link.result.data[i] == N_MBUS_ACK ||
		    s->rate.odd_acks[s->link.result.data[i]])
			return true;
	return false;
}

static uint32_t since_request_us(const struct search *s, uint64_t time_ns)
{
	uint64_t end_ns = s->link.result.request_end_ns;

	return time_ns > end_ns ? (time_ns - end_ns) / NS_PER_US : 0;
}

uint32_t search_delay_us(const struct search *s)
{
	return exchange_delay_us(s->rate.baud, &s->link.result);
}

/* One attempt: a repetition needs a new selection, or is not worth its time. */
static int exchange(struct search *s, struct n_mbus_request *request)
{
	bool first = !s->link.result.sequence;
	struct meterbus_status status;
	uint64_t late_count;
	int err;

	request->settings.mask |= N_MBUS_SET_BAUD;
	request->settings.baud = s->rate.baud;
	err = exchange_send(&s->link, request);
	if (!err || is_unanswered(err))
		err = meterbus_get_status(s->bus, &status);
	if (err)
		return err;

	s->rate.echo = status.counters[N_MBUS_COUNTER_ECHO];
	late_count = status.counters[N_MBUS_COUNTER_LATE];
	if (!first && s->link.overtaken)
		s->shared_until_ns = bus_now_ns(s->bus) + SHARED_NS;
	else if (!first && late_count != s->late_count)
		search_unexplained(s, s->link.result.request_end_ns, true);
	s->late_count = late_count;
	return 0;
}

static int make_probe(struct search *s, const struct group *group,
		      struct n_mbus_request *request)
{
	struct meterbus_scan_progress *progress = &s->progress;
	int err;

	progress->address.primary = group->a;
	search_address_to_bytes(group->pattern, progress->address.secondary);
	err = search_tell_progress(s);
	if (err)
		return err;
	progress->probes++;

	exchange_make_connect(request, &progress->address);
	request->flags = group->alone ? 0 : N_MBUS_REQUEST_LISTEN;
	return 0;
}

/* For the requests that a group acknowledges. */
static int call(struct search *s, const struct group *group,
		struct n_mbus_request *request)
{
	int err = search_await_rest(s, group);

	s->link.address = s->progress.address;
	err = err ?: exchange(s, request);
	if (!err)
		search_rest_after_ack(s, group);
	return err;
}

/* @window_us is 0 for the shortest that will do. */
static int probe_once(struct search *s, const struct group *group,
		      uint32_t window_us)
{
	struct n_mbus_request request;
	int err = make_probe(s, group, &request);

	if (err)
		return err;
	if (window_us)
		search_window_set(s, &request, window_us);
	else
		search_window_set_short(s, group, &request);
	return call(s, group, &request);
}

static bool came_before_request_ended(const struct search *s)
{
	return search_heard(s) &&
	       s->link.result.first_byte_ns < s->link.result.request_end_ns;
}

/* A late telegram, or the echo of an earlier request. */
static bool heard_frame(const struct search *s)
{
	return s->link.result.fault == N_MBUS_FAULT_KIND;
}

static bool is_left_over(const struct search *s)
{
	return heard_frame(s) ||
	       (came_before_request_ended(s) && !s->rate.untimed);
}

static bool ends_in_space(const struct search *s)
{
	return !s->link.result.len ||
	       may_hide_more(s->link.result.data[s->link.result.len - 1]);
}

static bool heard_few(const struct search *s)
{
	for (size_t i = 0; i < s->link.result.len; i++)
		if (i == FEW_ACKS || may_hide_more(s->link.result.data[i]))
			return false;
	return true;
}

static void measure(const struct search *s, struct group *group)
{
	uint32_t last_us = since_request_us(s, s->link.result.last_byte_ns);
	uint16_t len = s->link.result.len;

	/* If the last bit is a space, a crowd may have begun with it. */
	if (len <= FEW_ACKS && (!len || s->link.result.data[len - 1] < 0x80))
		group->reach_us = max_u32(group->reach_us, last_us);
	else if (ends_in_space(s))
		/* So many edges mean a crowd too thin to hold it for long. */
		group->reach_us = last_us + search_bits_us(s, CHAR_BITS);
	else
		group->reach_us = last_us;
	/* A FIFO that they filled has not waited as it will for one of them. */
	if (len && len % FIFO_MIN == 0)
		group->reach_us += search_bits_us(s, 4 * CHAR_BITS);
}

/* A late answer would run into another program's turn, unseen by us. */
static bool may_hurry(const struct search *s, const struct group *group)
{
	return !group->careful && !s->options->thorough &&
	       !(s->settings.mask & N_MBUS_SET_WINDOW) &&
	       bus_now_ns(s->bus) >= s->shared_until_ns;
}

static unsigned int silent_tries(const struct search *s)
{
	if (s->settings.mask & N_MBUS_SET_ATTEMPTS)
		return s->settings.attempts;
	return s->options->thorough ? TRIES : 1;
}

/* Leaves what was heard in s->link.result, and the reach that it shows in @group. */
int search_probe(struct search *s, struct group *group)
{
	unsigned int silent = 0, overtaken = 0;
	struct rate *rate = &s->rate;

	if (++rate->calm_probes % CALM_PROBES == 0)
		rate->slack_us = max_u32(rate->slack_us / 2,
					 search_window_least_slack_us(s));

	for (;;) {
		int err = probe_once(s, group,
				     may_hurry(s, group) ?
					     0 :
					     search_window_full_us(s, group));

		if (err)
			return err;
		if (!search_heard(s)) {
			if (++silent >= silent_tries(s))
				return 0;
		} else if (is_left_over(s) && ++overtaken < LEFT_OVER_MAX) {
			search_unexplained(s, s->link.result.request_end_ns,
					   heard_ack(s) || heard_frame(s));
		} else {
			/* An odd byte that is late passes for a stray one. */
			if (s->link.result.noise && rate->odd_meters)
				search_false_alarm(
					s, s->link.result.request_end_ns);
			measure(s, group);
			return 0;
		}
	}
}

/* Returns 1 as soon as anybody answers @pattern, 0 if nobody does. */
int search_select(struct search *s, const struct group *near, uint64_t pattern)
{
	struct group group = group_of_known(*near);
	struct n_mbus_request request;
	int err;

	group.a = METERBUS_ADDRESS_SELECTED;
	group.pattern = pattern;
	group.alone = true;
	err = make_probe(s, &group, &request);
	if (err)
		return err;
	search_window_set(s, &request, search_window_full_us(s, near));
	err = call(s, &group, &request);
	return err ? err : search_heard(s);
}

/* A line that is held at space seems quiet, but those who hold it are deaf. */
static int outwait_crowd(struct search *s, uint32_t window_us)
{
	const struct n_mbus_result *result = &s->link.result;
	uint32_t end_us = window_us +
			  search_bits_us(s, N_MBUS_FRAME_MAX * CHAR_BITS);
	uint32_t now_us = since_request_us(s, bus_now_ns(s->bus));

	if (!ends_in_space(s) || now_us >= end_us ||
	    (result->len && result->data[result->len - 1] == N_MBUS_STOP))
		return 0;
	return bus_pause(s->bus, (end_us - now_us) / 1000);
}

/* REQ_UD2. A meter may need much longer for a telegram than for an E5. */
int search_request(struct search *s, const struct group *group, bool patient)
{
	uint32_t window_us = search_window_full_us(s, group);
	struct n_mbus_request request;
	int err;

	meterbus_request_init(&request,
			      METERBUS_C_REQ_UD2 |
				      (group->plain ? 0 : METERBUS_C_FCB),
			      group->a, NULL, 0);
	search_window_set(s, &request,
			  patient ? max_u32(window_us, LONG_WINDOW_US) :
				    window_us);
	/* No second telegram can follow one that outlasts the window. */
	if (!s->rate.long_telegrams)
		request.flags = N_MBUS_REQUEST_LISTEN;
	err = exchange(s, &request);
	if (!err && s->link.result.outcome == N_MBUS_OUTCOME_GARBLED)
		err = outwait_crowd(s, window_us);
	/* A telegram that was lost leaves its sender as deaf. */
	s->readout_ns = bus_now_ns(s->bus);
	if (err || s->link.result.outcome != N_MBUS_OUTCOME_TELEGRAM)
		return err;

	search_window_learn_port(s);
	s->rate.long_telegrams =
		since_request_us(s, s->link.result.last_byte_ns) > window_us;
	if (s->rate.long_telegrams || request.flags)
		return 0;
	/* That one did not, so wait for a second in another way. */
	err = bus_pause(s->bus, window_us / 1000);
	return err ? err : -EAGAIN;
}

int search_deselect(struct search *s, const struct group *group)
{
	struct n_mbus_request request;

	meterbus_request_init(&request, METERBUS_C_SND_NKE,
			      METERBUS_ADDRESS_SELECTED, NULL, 0);
	request.flags = N_MBUS_REQUEST_LISTEN;
	search_window_set(s, &request, search_window_full_us(s, &s->rate.all));
	return call(s, group, &request);
}

/*
 * Gives the last probes the time to be answered late. It takes a request that
 * nobody answers, or a late E5 would pass for its own. It also deselects.
 */
int search_await_late(struct search *s)
{
	struct group nobody = { .a = METERBUS_ADDRESS_SELECTED,
				.pattern = NOBODYS_ADDRESS,
				.brisk = true };
	uint64_t until_ns = s->silent_ns + LATE_US * NS_PER_US;
	uint64_t now_ns = bus_now_ns(s->bus);
	uint32_t left_us = until_ns > now_ns ? (until_ns - now_ns) / NS_PER_US :
					       0;
	int err = probe_once(
		s, &nobody,
		max_u32(search_window_full_us(s, &s->rate.all), left_us));

	if (!err && search_heard(s))
		search_unexplained(s, s->link.result.request_end_ns,
				   heard_ack(s) || heard_frame(s));
	return err;
}

/* Gives up on a line that answers whatever is asked. */
int search_check_line(struct search *s, const struct group *group)
{
	struct group nobody = {
		.a = by_selection(group) ? group->a : ADDRESS_RESERVED,
		.pattern = NOBODYS_ADDRESS,
		.brisk = true,
	};

	for (int i = 0; i < LINE_CHECKS; i++) {
		int err = probe_once(s, &nobody,
				     search_window_full_us(s, group));

		if (err || !search_heard(s))
			return err;
		search_unexplained(s, s->link.result.request_end_ns, false);
	}
	return bus_fail(
		s->bus, -EBADMSG,
		"even an address that no meter has gets an answer (%u byte%s), so the adapter or the wiring is at fault",
		s->link.result.len, s->link.result.len == 1 ? "" : "s");
}

static uint32_t median(uint32_t a, uint32_t b, uint32_t c)
{
	uint32_t low = a < b ? a : b, high = max_u32(a, b);

	return max_u32(low, c < high ? c : high);
}

/* One stray byte must not slow the whole scan down, so ask twice more. */
static int verify_reach(struct search *s, uint32_t window_us)
{
	struct group *all = &s->rate.all;
	struct group again[2] = { *all, *all };

	for (size_t i = 0; i < ARRAY_SIZE(again); i++) {
		int err = probe_once(s, all, window_us);

		if (err)
			return err;
		again[i].reach_us = search_standard_us(s);
		if (search_heard(s))
			measure(s, &again[i]);
	}
	all->reach_us = median(all->reach_us, again[0].reach_us,
			       again[1].reach_us);
	return 0;
}

/*
 * Asks everybody at once, and listens long, to learn how late the slowest is.
 * Returns 1 if anybody answered, 0 if not.
 */
int search_calibrate(struct search *s)
{
	struct rate *rate = &s->rate;
	struct group second = rate->all;
	uint32_t window_us;
	int err;

	rate->slack_us = search_window_least_slack_us(s);
	window_us = max_u32(search_window_full_us(s, &rate->all),
			    LONG_WINDOW_US);
	rate->all.reach_us = search_standard_us(s);
	rate->deaf_ms = DEAF_AFTER_TELEGRAM_MS;
	rate->few_acks = true;
	err = probe_once(s, &rate->all, window_us);

	/* It may have been lost, or the meters may not know address 254. */
	second.a = METERBUS_ADDRESS_SELECTED;
	if (!err && !search_heard(s)) {
		err = probe_once(s, &second, window_us);
		if (!err && !search_heard(s))
			return 0;
		/* Or that was the answer to the first, later still. */
		window_us *= 2;
		if (!err)
			err = probe_once(s, &second, window_us);
	}
	if (err || !search_heard(s))
		return err ? err : 1;

	rate->untimed = came_before_request_ended(s);
	rate->few_acks = heard_few(s);
	rate->all.odd_ack = search_odd_ack(s);
	rate->crowd = s->link.result.len > 1;
	measure(s, &rate->all);
	/* Such a port delays the answer to a short frame the more. */
	if (rate->untimed && s->progress.address.primary != rate->all.a)
		rate->all.reach_us += search_bits_us(s, SELECTION_BITS);
	if (s->link.result.outcome == N_MBUS_OUTCOME_ACK)
		return 1;

	if (rate->all.reach_us > 2 * search_standard_us(s))
		err = verify_reach(s, window_us);
	if (!err)
		err = search_check_line(s, &rate->all);
	return err ? err : 1;
}
