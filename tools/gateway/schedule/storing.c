// SPDX-License-Identifier: MIT
/*
 * A reading is stored before it is published. A disk that fails or hangs is
 * not waited for again until it has caught up.
 */

#include <stdlib.h>
#include <time.h>

#include "gateway/history/history.h"
#include "poller.h"

#define STORE_WAIT_S 5

void poller_store(struct poller *poller, struct reading *reading)
{
	struct sink *sink = poller->sinks[SECTION_OF_history];
	int64_t end_ms = monotonic_ms() + STORE_WAIT_S * SECOND_MS;
	const struct timespec end = { .tv_sec = end_ms / SECOND_MS + 1 };

	if (!sink || reading->error)
		return;
	sink_push(sink, reading);
	while (!reading->stored_as && !poller->store_is_behind) {
		/* The clock decides: under libfaketime the wait may end early. */
		if (monotonic_ms() < end_ms) {
			pthread_cond_timedwait(&poller->stored, &poller->lock,
					       &end);
			continue;
		}
		complain(
			"history: storing takes over %d s; until it has caught up, readings are published first",
			STORE_WAIT_S);
		poller->store_is_behind = true;
	}
}

void poller_stored(struct poller *poller, bool works)
{
	pthread_mutex_lock(&poller->lock);
	poller->store_is_behind = !works;
	pthread_cond_broadcast(&poller->stored);
	pthread_mutex_unlock(&poller->lock);
}

static bool take_newest(struct reading *reading, void *context)
{
	struct reading **newest = context;
	int64_t age_ms = wall_clock_ms() - reading->time_ms;

	reading->taken_ms = monotonic_ms() - (age_ms > 0 ? age_ms : 0);
	*newest = reading_get(reading);
	return false;
}

struct reading **poller_recall(struct config *config)
{
	struct reading **newest = output_need(
		calloc(config->meter_count + 1, sizeof(struct reading *)));
	struct meterbus_readout *readout;
	struct history *history;

	if (!WITH_HISTORY || !config->sections[SECTION_OF_history].settings)
		return newest;
	history = history_open(config);
	readout = output_need(meterbus_readout_new());
	for (size_t i = 0; i < config->meter_count; i++) {
		const struct meter_config *meter = &config->meters[i];

		if (!meter->disabled)
			history_walk_back(history, meter->name, take_newest,
					  &newest[i]);
		if (!newest[i])
			continue;
		reading_decode(newest[i], readout);
		/* The name may have passed to a new meter since. */
		if (!identity_fits(meter, meterbus_readout_header(readout))) {
			reading_put(newest[i]);
			newest[i] = NULL;
		}
	}
	meterbus_readout_free(readout);
	history_close(history);
	return newest;
}
