// SPDX-License-Identifier: MIT
/* The main thread: signals, reloading, and stopping in good order. */

#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "gateway/config/keys.h"
#include "poller.h"

/* How long the outputs get to deliver what is queued. */
#define ONCE_DELIVERY_MS (10 * SECOND_MS)
/* The command of [alerts] gets 30 s. */
#define ONCE_ALERTS_MS (31 * SECOND_MS)
#define STOP_DELIVERY_MS (3 * SECOND_MS)
/* Only a name lookup or a dead file system outlasts an interruption. */
#define STUCK_MS (2 * SECOND_MS)
#define INTERRUPT_MS 10

struct control {
	struct poller poller;
	int signal_fd;
	bool stop;
	bool reload;
	bool stuck; /* a thread is left behind, so nothing may be freed */
};

static void watch_signals(struct control *control)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGINT);
	sigaddset(&set, SIGTERM);
	sigaddset(&set, SIGHUP);
	pthread_sigmask(SIG_BLOCK, &set, NULL);
	control->signal_fd = signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);

	/* The outputs report these as errors of their writes. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
}

static void await_event(struct control *control, int timeout_ms)
{
	struct pollfd watch[] = {
		{ .fd = control->signal_fd, .events = POLLIN },
		{ .fd = control->poller.ended_fd, .events = POLLIN },
	};
	struct signalfd_siginfo info;
	eventfd_t count;

	poll(watch, ARRAY_SIZE(watch), timeout_ms);
	eventfd_read(control->poller.ended_fd, &count);
	while (read(control->signal_fd, &info, sizeof(info)) > 0) {
		if (info.ssi_signo == SIGHUP)
			control->reload = !control->poller.once;
		else
			control->stop = true;
	}
	control->stop |= control->poller.reader_gone;
}

static void set_sink(struct poller *poller, size_t kind, struct sink *sink)
{
	pthread_mutex_lock(&poller->lock);
	poller->sinks[kind] = sink;
	pthread_mutex_unlock(&poller->lock);
}

/* Lets an output deliver what it can, and returns its exit status. */
static int end_sink(struct control *control, size_t kind, int64_t end_ms)
{
	struct sink *sink = control->poller.sinks[kind];
	bool patient = control->poller.once && sink->ops->patient;
	int64_t stuck_ms = NEVER_MS;

	set_sink(&control->poller, kind, NULL);
	sink_end(sink, end_ms);
	while (!task_reap(&sink->task)) {
		await_event(control, INTERRUPT_MS);
		if (control->stop)
			sink_end(sink, monotonic_ms() + STOP_DELIVERY_MS);
		if (!sink_overdue(sink) || (patient && !control->stop))
			continue;

		task_interrupt(&sink->task);
		stuck_ms = sooner_ms(stuck_ms, monotonic_ms() + STUCK_MS);
		if (monotonic_ms() >= stuck_ms) {
			complain("%s: stuck; what is queued is not delivered",
				 sink->ops->name);
			control->stuck = true;
			return STATUS_FAILED;
		}
	}
	return sink_free(sink);
}

static bool wants_sink(const struct poller *poller, const struct config *config,
		       size_t kind)
{
	const struct section *section = section_rows[kind].section;

	if (!section || !section->output)
		return false;
	if (section->always_runs)
		return true;
	return config->sections[kind].settings &&
	       (!poller->tests_alert || kind == SECTION_OF_mqtt);
}

static void apply(struct control *control, struct config *config)
{
	struct poller *poller = &control->poller;

	for (size_t i = 0; i < SINK_KINDS; i++) {
		const struct section *section = section_rows[i].section;

		if (!wants_sink(poller, config, i))
			continue;
		if (poller->sinks[i])
			sink_configure(poller->sinks[i], config);
		else
			set_sink(poller, i,
				 sink_start(section->output, poller, config));
	}
	if (!poller->tests_alert)
		plan_workers(poller, config);
	for (size_t i = 0; i < SINK_KINDS; i++)
		if (!wants_sink(poller, config, i) && poller->sinks[i])
			end_sink(control, i, monotonic_ms() + STOP_DELIVERY_MS);
	config_put(config);
}

/* Returns how many meters @config leaves to poll. */
static size_t name_removed(const struct config *old,
			   const struct config *config)
{
	size_t left = 0;

	for (size_t i = 0; i < old->meter_count; i++) {
		const char *name = old->meters[i].name;
		const struct meter_config *meter = config_meter(config, name);

		if (!old->meters[i].disabled && (!meter || meter->disabled))
			complain("meter %s was %s, and is no longer polled",
				 name, meter ? "disabled" : "removed");
	}
	for (size_t i = 0; i < config->meter_count; i++)
		left += !config->meters[i].disabled;
	return left;
}

static void reload(struct control *control, const char *path,
		   const struct cli *cli)
{
	/* While all outputs work, a new path that does not is taken for a slip. */
	const struct config_options options = {
		.outputs_may_wait = control->poller.config->output_waits,
	};
	struct config *config = config_load_with(path, cli, &options);
	size_t left;

	control->reload = false;
	if (!config) {
		complain("%s: not reloaded; going on as before", path);
		return;
	}
	left = name_removed(control->poller.config, config);
	apply(control, config);
	complain("%s: reloaded%s", path,
		 left ? "" : ", but no meter is left to poll");
}

/*
 * Interrupts the workers that are to stop, and frees those that a reload has
 * removed. Counts those that still work, and those that should not.
 */
static void tend_workers(struct control *control, size_t *working,
			 size_t *stopping)
{
	struct worker **link = &control->poller.workers, *worker;

	*working = 0;
	*stopping = 0;
	pthread_mutex_lock(&control->poller.lock);
	while ((worker = *link)) {
		worker->stop |= control->stop;
		if (worker->ended && !worker->config) {
			*link = worker->next;
			task_join(&worker->task);
			worker_free(worker);
			continue;
		}
		if (!worker->ended && worker->stop) {
			task_interrupt(&worker->task);
			++*stopping;
		} else if (!worker->ended) {
			++*working;
		}
		link = &worker->next;
	}
	pthread_mutex_unlock(&control->poller.lock);
}

static void supervise(struct control *control, const char *path,
		      const struct cli *cli)
{
	int64_t stuck_ms = NEVER_MS;
	size_t working, stopping;

	for (;;) {
		if (control->reload && !control->stop)
			reload(control, path, cli);
		tend_workers(control, &working, &stopping);
		if (!working && !stopping)
			return;
		if (control->stop)
			stuck_ms = sooner_ms(stuck_ms,
					     monotonic_ms() + STUCK_MS);
		if (monotonic_ms() >= stuck_ms) {
			control->stuck = true;
			return;
		}
		if (!control->reload || control->stop)
			await_event(control, stopping ? INTERRUPT_MS : -1);
	}
}

static int finish(struct control *control)
{
	struct poller *poller = &control->poller;
	int status = poller->once && control->stop ? STATUS_FAILED : STATUS_OK;
	int64_t end_ms = monotonic_ms() +
			 (control->stop ? STOP_DELIVERY_MS : ONCE_ALERTS_MS);

	/* Its last events still need the broker. */
	status = worse(status, end_sink(control, SECTION_OF_alerts, end_ms));
	end_ms = monotonic_ms() +
		 (control->stop ? STOP_DELIVERY_MS : ONCE_DELIVERY_MS);

	/* All at once, so that a stuck one does not use up the others' time. */
	for (size_t i = 0; i < SINK_KINDS; i++)
		if (poller->sinks[i])
			sink_end(poller->sinks[i], end_ms);
	for (size_t i = 0; i < SINK_KINDS; i++)
		if (poller->sinks[i])
			status = worse(status, end_sink(control, i, end_ms));
	status = worse(status, poller->status);
	if (control->stuck)
		_exit(status);

	while (poller->workers) {
		struct worker *worker = poller->workers;

		poller->workers = worker->next;
		task_join(&worker->task);
		worker_free(worker);
	}
	config_put(poller->config);
	open_alerts_put(poller->alerts);
	close(poller->ended_fd);
	close(control->signal_fd);
	return status;
}

static int run(const char *path, const struct cli *cli, bool once,
	       bool tests_alert)
{
	struct control control = {
		.poller = { .once = once,
			    .tests_alert = tests_alert,
			    .lock = PTHREAD_MUTEX_INITIALIZER },
	};
	bool file_missing = false;
	const struct config_options options = {
		.outputs_may_wait = !once,
		.file_missing = &file_missing,
	};
	struct config *config;

	watch_signals(&control);
	config = config_load_with(path, cli, &options);
	/* systemd starts us again unless the status is that of wrong usage. */
	if (!config)
		return file_missing && !once ? STATUS_FAILED : STATUS_USAGE;
	task_init_condition(&control.poller.stored);
	control.poller.ended_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	apply(&control, config);
	supervise(&control, path, cli);
	return finish(&control);
}

int poller_run(const char *path, const struct cli *cli, bool once)
{
	return run(path, cli, once, false);
}

int poller_test_alert(const char *path, const struct cli *cli)
{
	return run(path, cli, true, true);
}
