// SPDX-License-Identifier: MIT
/* The output's own thread: it starts the server, and follows reloads. */

#include <malloc.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common/options/listener.h"
#include "common/text/replace-file.h"
#include "gateway/config/list.h"
#include "job.h"

#define TICK_MS SECOND_MS
#define NICENESS 10

/* The threads of the connections inherit this. */
static void be_modest(void)
{
	/* On Linux it is the thread's alone. Where it is refused, all is well. */
	int niceness = nice(NICENESS);

	(void)niceness;
#ifdef M_ARENA_MAX
	/* Or each thread's heap would stay as large as its largest answer. */
	mallopt(M_ARENA_MAX, 2);
	mallopt(M_MMAP_THRESHOLD, 128 << 10);
#endif
}

static bool buses_are_started(struct poller *poller)
{
	bool started;

	pthread_mutex_lock(&poller->lock);
	started = poller->config;
	pthread_mutex_unlock(&poller->lock);
	return started;
}

static void start_serving(struct web *web, struct sink *sink)
{
	const struct web_config *config = web_settings(sink->config);
	char text[LISTEN_ERROR_TEXT];
	int fd;

	if (listen_on(config->listen, &fd, text)) {
		sink_trouble(sink, "%s (trying again)", text);
		return;
	}
	listening_text(fd, text);
	if (!config->password && !web_is_loopback(text)) {
		sink_trouble(sink, "%s is %s, which needs a password_file",
			     config->listen, text);
		close(fd);
		return;
	}
	if (!web_serve(web, fd)) {
		sink_trouble(sink, "cannot start the server (trying again)");
		return;
	}
	sink_recovered(sink);
	complain("web: the page is at %s://%s/",
		 config->cert ? "https" : "http", text);
}

/* A socket must never be served under a configuration that is not its own. */
static void take_reload(struct web *web, struct sink *sink)
{
	struct config *old = sink_update(sink);
	const struct web_config *was, *is = web_settings(sink->config);

	if (!old)
		return;
	was = web_settings(old);
	if (!same_text(was->listen, is->listen) ||
	    !same_text(was->cert, is->cert) || !same_text(was->key, is->key))
		web_unserve(web);
	pthread_mutex_lock(&web->lock);
	web->config = sink->config;
	pthread_mutex_unlock(&web->lock);
	config_put(old);
}

static void watch_jobs(struct web *web)
{
	struct snapshot shot;

	snapshot_take(&shot, web->poller);
	web_jobs_watch(web, &shot);
	snapshot_free(&shot);
}

static int run(struct sink *sink)
{
	struct web web = {
		.poller = sink->poller,
		.config = sink->config,
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.editing = PTHREAD_MUTEX_INITIALIZER,
		.reporting = PTHREAD_MUTEX_INITIALIZER,
		.clients.lock = PTHREAD_MUTEX_INITIALIZER,
		.meters.lock = PTHREAD_MUTEX_INITIALIZER,
		.metrics.lock = PTHREAD_MUTEX_INITIALIZER,
	};

	if (sink->poller->once)
		return STATUS_OK;
	while (!buses_are_started(web.poller))
		task_sleep(&sink->task, -1, 0, monotonic_ms() + 1);
	be_modest();
	if (config_list_path(sink->config))
		remove_drafts(config_list_path(sink->config));

	while (!sink_ending(sink)) {
		take_reload(&web, sink);
		if (!web.daemon)
			start_serving(&web, sink);
		web_clients_expire(&web.clients, monotonic_ms());
		if (web.jobs_started)
			watch_jobs(&web);
		task_sleep(&sink->task, -1, 0, monotonic_ms() + TICK_MS);
	}
	web_unserve(&web);
	web_jobs_drop(&web);
	return STATUS_OK;
}

const struct sink_ops web_sink = {
	.name = "web",
	.run = run,
};
