// SPDX-License-Identifier: MIT
/*
 * A reading is stored before it is published. A disk that fails or hangs is
 * not waited for again until it has caught up.
 */

#include <time.h>

#include "poller.h"

#define STORE_WAIT_S 5

void poller_store(struct poller *poller, struct reading *reading)
{
	struct sink *sink = poller->sinks[SECTION_OF_history];
	struct timespec end;

	if (!sink || reading->error)
		return;
	sink_push(sink, reading);
	clock_gettime(CLOCK_MONOTONIC, &end);
	end.tv_sec += STORE_WAIT_S;
	while (!reading->stored_as && !poller->store_is_behind) {
		if (!pthread_cond_timedwait(&poller->stored, &poller->lock,
					    &end) ||
		    reading->stored_as || poller->store_is_behind)
			continue;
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
