// SPDX-License-Identifier: MIT
/* Walks through a data logger in short holds, so that others get their turn. */

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "logger.h"

#define HOLD_MS 2000
/* A day of fetching should outlast a disturbance of some seconds. */
#define TRIES 4
#define RETRY_PAUSE_MS 1000

static const struct logger *const loggers[] = {
	[LOGGER_BY_TIME] = &master_logger_by_time,
	[LOGGER_BY_INDEX] = &master_logger_by_index,
};

int64_t master_log_time_s(const char *text)
{
	int64_t clock_s;

	return meters_text_to_clock(text, &clock_s) ? clock_s : NO_TIME;
}

void master_log_gap(struct meterbus_log *log, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (log->gap_count < LOG_GAPS_MAX)
		vsnprintf(log->gaps[log->gap_count], LOG_GAP_TEXT, format,
			  args);
	va_end(args);
	log->gap_count++;
}

bool master_log_may_pass(int err)
{
	return is_unanswered(err) || err == -ENOLCK || err == -EBUSY ||
	       err == -EPROTO;
}

static int read_time(struct meterbus *bus, const char *text, int64_t *clock_s)
{
	if (!text || meters_text_to_clock(text, clock_s))
		return 0;
	return bus_fail(
		bus, -EINVAL,
		"'%s' is no time such as 2026-01-31 or 2026-01-31T12:00", text);
}

static int read_range(struct meterbus_log *log,
		      const struct meterbus_log_range *range)
{
	struct meterbus *bus = log->meter->bus;

	log->from_s = NO_TIME;
	log->to_s = INT64_MAX;
	if (read_time(bus, range->from, &log->from_s) ||
	    read_time(bus, range->to, &log->to_s))
		return -EINVAL;
	if (range->to && strlen(range->to) == strlen("2026-01-31"))
		log->to_s += 24 * 3600 - 1;
	if (range->to && strlen(range->to) == strlen("2026-01-31T12:00"))
		log->to_s += 59;
	if (log->from_s > log->to_s)
		return bus_fail(bus, -EINVAL,
				"the range ends before it begins");
	return 0;
}

static int open_log(struct meterbus_meter *meter,
		    const struct meterbus_log_range *range,
		    const struct log_past *past, bool confirmed,
		    struct meterbus_log **opened)
{
	struct meterbus_log *log;
	int err;

	*opened = NULL;
	if (!meter->family || !meter->family->logger)
		return master_lacks(meter, "log");
	log = calloc(1, sizeof(*log));
	if (!log)
		return bus_fail(meter->bus, -ENOMEM, "out of memory");
	log->meter = meter;
	log->logger = loggers[meter->family->logger];
	for (size_t i = 0; i < METERBUS_LOG_CHANNELS; i++)
		log->info.keys[i] = log->keys[i];

	err = read_range(log, range);
	if (!err)
		err = master_check_assumed(meter, confirmed);
	if (!err)
		err = log->logger->open(log, range, past);
	if (err) {
		free(log);
		return err;
	}
	log->info.remaining = log->unfetched + log->queued;
	*opened = log;
	return 0;
}

int meterbus_log_open(struct meterbus_meter *meter,
		      const struct meterbus_log_range *range, bool confirmed,
		      struct meterbus_log **opened)
{
	struct meterbus_log_mark mark = { .index = range->after_index };
	struct log_past past = { &mark, range->after || mark.index, false };
	int64_t after_s;

	*opened = NULL;
	if (read_time(meter->bus, range->after, &after_s))
		return -EINVAL;
	snprintf(mark.time, sizeof(mark.time), "%s", range->after ?: "");
	return open_log(meter, range, &past, confirmed, opened);
}

int meterbus_log_resume(struct meterbus_meter *meter,
			const struct meterbus_log_range *range,
			const struct meterbus_log_mark *marks, size_t count,
			bool confirmed, struct meterbus_log **opened)
{
	const struct log_past past = { marks, count, true };

	return open_log(meter, range, &past, confirmed, opened);
}

const struct meterbus_log_info *
meterbus_log_info(const struct meterbus_log *log)
{
	return &log->info;
}

/* Sets *@final for an error that no further try may pass over. */
static int fill_queue(struct meterbus_log *log, bool *final)
{
	const struct logger *logger = log->logger;
	struct meterbus *bus = log->meter->bus;
	int err = logger->prepare ? logger->prepare(log) : 0;
	uint64_t until_ns;

	if (err || log->done)
		return err;
	err = master_gate_enter(log->meter, PROOFS_TO_QUERY, false);
	*final = err == -EBADMSG;
	if (err)
		return err;
	err = logger->connect ? logger->connect(log) : 0;
	until_ns = bus_now_ns(bus) + HOLD_MS * NS_PER_MS;
	while (!err) {
		err = logger->fetch(log);
		if (log->done || log->queued + LOG_FETCH_MAX > LOG_QUEUE ||
		    bus_now_ns(bus) >= until_ns)
			break;
	}
	master_gate_leave(log->meter);
	return err < 0 ? err : 0;
}

int meterbus_log_next(struct meterbus_log *log,
		      struct meterbus_log_entry *entry)
{
	for (int failures = 0; log->taken == log->queued && !log->done;) {
		uint32_t unfetched = log->unfetched;
		bool final = false;
		int err;

		log->queued = 0;
		log->taken = 0;
		err = fill_queue(log, &final);
		if (err && (final || !master_log_may_pass(err)))
			return err;
		if (!err || log->unfetched != unfetched)
			failures = 0;
		if (!err || log->queued)
			continue;
		if (++failures == TRIES)
			return err;
		exchange_defer(log->meter->bus, &log->meter->address,
			       RETRY_PAUSE_MS);
	}
	if (log->taken == log->queued) {
		log->info.gap |= log->gap_count > 0;
		return 0;
	}
	log->summer_time = log->queue[log->taken].summer_time;
	*entry = log->queue[log->taken++].entry;
	log->info.remaining = log->unfetched + log->queued - log->taken;
	return 1;
}

bool meterbus_log_summer_time(const struct meterbus_log *log)
{
	return log->summer_time;
}

const char *meterbus_log_gap(const struct meterbus_log *log, size_t index)
{
	if (index + log->gaps_unsettled >= log->gap_count ||
	    index > LOG_GAPS_MAX)
		return NULL;
	return index < LOG_GAPS_MAX ? log->gaps[index] :
				      "later on: there are too many to name";
}

uint32_t meterbus_log_left_out(const struct meterbus_log *log)
{
	return log->left_out;
}

void meterbus_log_close(struct meterbus_log *log)
{
	free(log);
}
