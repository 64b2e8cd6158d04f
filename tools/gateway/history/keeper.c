// SPDX-License-Identifier: MIT
/*
 * The output that stores readings. Each is committed before the others get it,
 * which costs no wait for the disk: that comes once for all of SYNC_MS.
 */

#include <stdlib.h>

#include "calendar.h"
#include "claim.h"
#include "gateway/schedule/poller.h"
#include "writer.h"

#define RETRY_MS (3 * SECOND_MS)
#define THIN_MS (6 * HOUR_MS)
/* Leaves the database to an import or a queue, and the card to the system. */
#define THIN_PAUSE_MS 2
#define BATCH 256
/* How often a clock that is not synchronised is checked for a step. */
#define WATCH_MS (2 * SECOND_MS)

struct keeper {
	struct sink *sink;
	struct history *history;
	struct writer_state state;
	struct reading *batch[BATCH];
	size_t count;
	bool clock_told;
	bool synchronised; /* the clock was, when it was last checked */
	bool marking; /* marks_catch_up() has work */

	/* By monotonic_ms(). */
	int64_t open_ms, sync_ms, thin_ms;
	int64_t thin_limit_ms; /* 0 unless thinning is under way */
	/* The least that a set clock was ahead of monotonic_ms(), or NEVER_MS. */
	int64_t clock_ms;
};

static void close_file(struct keeper *keeper)
{
	history_close(keeper->history);
	keeper->history = NULL;
	keeper->thin_limit_ms = 0;
}

static bool is_ours(struct keeper *keeper)
{
	const char *path = history_settings(keeper->sink->config)->path;
	pid_t other = claim_file(path);
	char who[32] = "";

	if (!other || keeper->sink->poller->once)
		return true;
	if (other > 0)
		snprintf(who, sizeof(who), ", process %d", (int)other);
	sink_trouble(
		keeper->sink,
		"%s is in use by another poller%s, and two would publish each other's readings; stop that one, or give this one a path of its own. Readings wait in memory meanwhile",
		path, who);
	poller_stored(keeper->sink->poller, false);
	return false;
}

/* A file that was refused stays open, so that its going away can be seen. */
static bool is_usable(struct keeper *keeper)
{
	if (keeper->history && store_has_moved(keeper->history)) {
		if (!keeper->history->failure)
			complain("history: %s was moved or removed",
				 history_settings(keeper->history->config)
					 ->path);
		close_file(keeper);
	}
	if (!keeper->history &&
	    (monotonic_ms() >= keeper->open_ms || sink_ending(keeper->sink)) &&
	    is_ours(keeper)) {
		keeper->history = store_open(keeper->sink->config, STORE_WRITE);
		keeper->state = (struct writer_state){ 0 };
		keeper->thin_ms = 0;
	}
	if (keeper->history)
		store_recheck(keeper->history);
	return keeper->history && !keeper->history->failure;
}

static void tell_of_clock(struct keeper *keeper, const struct reading *reading)
{
	char time[ISO_TIME_TEXT];

	if (!keeper->state.doubtful || keeper->clock_told)
		return;
	complain(
		"history: the clock says %s, so it is not set or has gone back; readings are kept in their order, but reports pass over them meanwhile",
		iso_time_text(reading->time_ms, time));
	keeper->clock_told = true;
}

static void tell_of_step(struct keeper *keeper)
{
	if (keeper->state.moved_ms)
		complain(
			"history: the clock has stepped by %+lld s; the earlier readings since the boot are dated accordingly",
			(long long)(keeper->state.moved_ms / SECOND_MS));
	keeper->state.moved_ms = 0;
}

/* The next reading may be a day away, and the power may fail before it. */
static void watch_clock(struct keeper *keeper)
{
	struct clocks now = clocks_now();

	keeper->synchronised = now.synchronised;
	if (!dating_has_news(keeper->history, &now))
		return;
	store_begin(keeper->history);
	writer_see_clocks(keeper->history, &keeper->state, &now);
	if (!store_end(keeper->history))
		tell_of_step(keeper);
	keeper->sync_ms = 0;
}

static void write_batch(struct keeper *keeper)
{
	/* Beside a running poller, --once keeps out of that one's queue. */
	bool is_queue = history_is_queue(keeper->sink->config) &&
			history_claim(keeper->sink->config);
	struct history *history = keeper->history;
	int64_t ids[BATCH];
	size_t count = keeper->count;

	store_begin(history);
	for (size_t i = 0; i < count; i++) {
		struct reading *reading = keeper->batch[i];

		ids[i] = writer_add(history, &keeper->state, reading, NULL,
				    is_queue && !reading->delivered);
		tell_of_clock(keeper, reading);
	}
	if (store_end(history))
		return;
	for (size_t i = 0; i < count; i++) {
		keeper->batch[i]->stored_in = history->inode;
		keeper->batch[i]->stored_as = is_queue ? ids[i] : -1;
		sink_delivered(keeper->sink, keeper->batch[i]);
	}
	tell_of_step(keeper);
	keeper->count = 0;
	keeper->sync_ms = sooner_ms(keeper->sync_ms, monotonic_ms() + SYNC_MS);
	sink_recovered(keeper->sink);
	poller_stored(keeper->sink->poller, true);
}

/* A clock that leaps ahead while we run must not make everything old. */
static int64_t safe_now_ms(struct keeper *keeper)
{
	int64_t now_ms = wall_clock_ms(), run_ms = monotonic_ms();

	if (now_ms < CLOCK_SET_MS)
		return now_ms;
	keeper->clock_ms = sooner_ms(keeper->clock_ms, now_ms - run_ms);
	return run_ms + keeper->clock_ms;
}

static void plan_thinning(struct keeper *keeper)
{
	if (monotonic_ms() < keeper->thin_ms)
		return;
	keeper->thin_limit_ms = thin_limit_ms(keeper->history,
					      safe_now_ms(keeper));
	keeper->thin_ms = monotonic_ms() + THIN_MS;
}

static void work(struct keeper *keeper)
{
	plan_thinning(keeper);
	if (keeper->count)
		write_batch(keeper);
	else if (keeper->marking)
		marks_catch_up(keeper->history);
	else if (!thin_some(keeper->history, keeper->thin_limit_ms))
		keeper->thin_limit_ms = 0;
	if (!sink_queue(keeper->sink).waiting)
		watch_clock(keeper);
	keeper->marking = marks_are_behind(keeper->history);
	if (monotonic_ms() >= keeper->sync_ms) {
		store_sync(keeper->history);
		keeper->sync_ms = NEVER_MS;
	}
}

static void bear_failure(struct keeper *keeper)
{
	sink_trouble(keeper->sink, "%s; readings wait in memory meanwhile",
		     history_error(keeper->history));
	poller_stored(keeper->sink->poller, false);
	if (store_is_refused(keeper->history))
		return;
	close_file(keeper);
	keeper->open_ms = monotonic_ms() + RETRY_MS;
}

static void follow_reload(struct keeper *keeper)
{
	struct config *old = sink_update(keeper->sink);

	if (!old)
		return;
	close_file(keeper);
	keeper->open_ms = 0;
	config_put(old);
}

static void take_readings(struct keeper *keeper)
{
	while (keeper->count < BATCH &&
	       (keeper->batch[keeper->count] = sink_pop(keeper->sink)))
		keeper->count++;
}

/* With --once from a timer, there is no other time for thinning. */
static bool is_done(struct keeper *keeper)
{
	struct sink *sink = keeper->sink;

	return !sink_queue(sink).waiting &&
	       (!(keeper->thin_limit_ms || keeper->marking) ||
		!sink->poller->once ||
		monotonic_ms() + RETRY_MS > sink_end_ms(sink));
}

static int run(struct sink *sink)
{
	struct keeper keeper = {
		.sink = sink,
		.sync_ms = NEVER_MS,
		.clock_ms = NEVER_MS,
	};
	bool works;

	for (;;) {
		bool ending = sink_ending(sink);
		int64_t wake_ms;

		follow_reload(&keeper);
		take_readings(&keeper);
		if (is_usable(&keeper))
			work(&keeper);
		works = keeper.history && !keeper.history->failure;
		if (keeper.history && !works)
			bear_failure(&keeper);
		if (ending && (!works || is_done(&keeper)))
			break;

		wake_ms = sooner_ms(keeper.sync_ms, keeper.thin_ms);
		if (!works)
			wake_ms = monotonic_ms() + RETRY_MS;
		else if (sink_queue(sink).waiting)
			wake_ms = 0;
		else if (keeper.thin_limit_ms || keeper.marking || ending)
			wake_ms = monotonic_ms() + THIN_PAUSE_MS;
		else if (!keeper.synchronised)
			wake_ms = sooner_ms(wake_ms, monotonic_ms() + WATCH_MS);
		task_sleep(&sink->task, -1, 0, wake_ms);
	}

	for (size_t i = 0; i < keeper.count; i++)
		sink_abandon(sink, keeper.batch[i]);
	if (works)
		store_sync(keeper.history);
	close_file(&keeper);
	return works ? STATUS_OK : STATUS_FAILED;
}

static long room(const struct config *config)
{
	(void)config;
	return QUEUE_DEFAULT;
}

const struct sink_ops history_sink = {
	.name = "history",
	.room = room,
	.run = run,
	.stores = true,
};
