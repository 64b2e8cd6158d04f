/* SPDX-License-Identifier: MIT */
/*
 * The running poller: one thread for each bus, one for each output, and the
 * main thread, which takes the signals and starts and reaps the others.
 */
#ifndef GATEWAY_POLLER_H
#define GATEWAY_POLLER_H

#include "rate.h"
#include "schedule.h"
#include "gateway/alert-feed.h"
#include "gateway/sink.h"

/* An output has the place of its section. */
#define SINK_KINDS SECTION_COUNT

enum outcome {
	OUTCOME_NONE, /* it has not had a turn, or there was no bus for it */
	OUTCOME_VALUES,
	OUTCOME_NO_VALUES, /* an application error, or what cannot be decoded */
	OUTCOME_OTHER_METER,
	OUTCOME_UNANSWERED, /* silence or damage */
};

/* What is known of a meter. It is carried over a reload by its name. */
struct meter {
	const struct meter_config *config;
	bool pinned;
	uint8_t identity[8]; /* the first that was seen */
	struct reading *last; /* that had values */
	struct reading
		*earlier; /* until there is a @last: the history's, or NULL */
	struct reading *failure; /* of its last turn, or NULL */
	bool has_other; /* in that turn another meter answered: */
	uint8_t other[8];
	struct meter_rate rate;
	struct meter_fill {
		int64_t due_ms; /* when to look for gaps in its history, or 0 */
		unsigned int tries; /* that have failed to fill them */
	} fill;
	bool up; /* meter_latest() is the result of the last turn that was due */
	int reported; /* the error of which the user knows, or 0 */
	uint64_t readouts;
	uint64_t failures;
	enum outcome outcome; /* of its last turn */
	int64_t heard_ms; /* when anything last answered for it, or 0 */
	int64_t failing_ms; /* since when it has a @failure */
	int64_t due_ms; /* of its next turn; only in a snapshot */
};

/* Its newest reading with values, of this run or an earlier one; or NULL. */
static inline struct reading *meter_latest(const struct meter *meter)
{
	return meter->last ?: meter->earlier;
}

/* Those of its configuration, but with the rate at which it was found. */
static inline struct n_mbus_settings meter_settings(const struct meter *meter)
{
	struct n_mbus_settings settings = meter->config->pace.settings;

	if (meter->rate.found) {
		settings.mask |= N_MBUS_SET_BAUD;
		settings.baud = meter->rate.found;
	}
	return settings;
}

/* The thread of one bus. It is carried over a reload by its device. */
struct worker {
	struct worker *next;
	struct poller *poller;
	struct task task;
	char *device;

	/* The thread's own. */
	struct meterbus *bus;
	bool was_attached;
	struct meterbus_readout *readout;
	int reported;
	uint64_t skipped_told;
	int64_t tell_ms;
	int64_t search_ms; /* for struct rate_turn */
	int64_t lent_ms; /* since when the job has the bus */

	const struct bus_config *config; /* NULL once a reload has removed it */
	bool stop;
	bool ended;
	struct meter *meters; /* one for each of the schedule's slots */
	struct schedule schedule;
	struct bus_job *job; /* that runs or waits, or NULL */
	bool up;
	char error[512]; /* why it was last down */
	int64_t down_ms; /* when that began, or 0 */
	uint64_t counters[METERBUS_COUNTERS];
};

struct poller {
	bool once;
	bool tests_alert; /* then it is @once too, and reads no meter */
	struct event_queue alert_events; /* for the broker */
	int ended_fd; /* an eventfd: a worker has ended, or an output is closed */
	atomic_bool reader_gone;

	/*
	 * For the rest, and for the last part of each worker. It is never held
	 * across a call to a bus or an output. A sink's lock nests inside it.
	 */
	pthread_mutex_t lock;
	struct config *config;
	struct worker *workers;
	struct sink *sinks[SINK_KINDS];
	struct open_alerts *alerts; /* or NULL */
	int status;
	pthread_cond_t stored;
	bool store_is_behind;
};

/* Polls until a signal says stop, or @once all is read; returns an exit status. */
int poller_run(const char *path, const struct cli *cli, bool once);
/* Sends one event to the command and the broker; returns an exit status. */
int poller_test_alert(const char *path, const struct cli *cli);

/* plan.c: gives each bus of @config its worker and its meters. Takes the lock. */
void plan_workers(struct poller *poller, struct config *config);
void worker_free(struct worker *worker);
/* A copy of a struct meter shares its readings. */
void meter_get_readings(const struct meter *meter);
void meter_put_readings(const struct meter *meter);
struct meter *worker_meter(struct worker *worker, const char *name);

/* storing.c: returns once the history has @reading. It lets go of the lock meanwhile. */
void poller_store(struct poller *poller, struct reading *reading);
/* The newest reading of each of @config's meters, or NULL; an array to free(). */
struct reading **poller_recall(struct config *config);
/* For the history, after it has stored some or failed to. Takes the lock. */
void poller_stored(struct poller *poller, bool works);

/* worker.c */
void *worker_run(void *context);

/* identity.c: whether @header is that meter's, or else @text says who it is. */
bool check_identity(struct meter *meter, const struct meterbus_header *header,
		    char *text, size_t size);
/* meterbus_meter_open(); -ESTALE, with @text, if another meter answers. */
int open_known_meter(const struct meter *meter, struct meterbus *bus,
		     struct meterbus_meter **opened, char *text, size_t size);
/* Whether @header fits what the configuration says of the meter. */
bool identity_fits(const struct meter_config *config,
		   const struct meterbus_header *header);
/* Whether what was learnt of a meter holds under its new configuration. */
bool identity_lasts(const struct meter *old, const struct meter_config *config);

#endif
