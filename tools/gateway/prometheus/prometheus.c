// SPDX-License-Identifier: MIT
/* [prometheus]: the metrics as a file for the node exporter. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/text/new-file.h"
#include "gateway/config/keys.h"
#include "metrics.h"

#define INTERVAL_DEFAULT_MS (15 * SECOND_MS)

struct prometheus_config {
	const char *path;
	int64_t interval_ms;
};

static const struct prometheus_config *settings(const struct sink *sink)
{
	return config_settings(sink->config, &prometheus_section);
}

const char *metrics_path(const struct config *config)
{
	const struct prometheus_config *prometheus =
		config_settings(config, &prometheus_section);

	return prometheus ? prometheus->path : NULL;
}

static int write_page(const char *path, const struct snapshot *shot,
		      struct meterbus_readout *readout)
{
	FILE *file;
	int err, fd;

	/* Made afresh, so that a link of that name leads nowhere. */
	unlink(path);
	fd = open_new_file(path, 0666);
	if (fd < 0)
		return -errno;
	file = output_need(fdopen(fd, "w"));
	metrics_print(file, shot, readout);

	err = fflush(file) || ferror(file) ? -(errno ?: EIO) : 0;
	return fclose(file) && !err ? -errno : err;
}

static int replace_file(struct sink *sink)
{
	const char *path = settings(sink)->path;
	struct snapshot shot;
	char *draft;
	int err;

	if (!snapshot_take(&shot, sink->poller))
		return 0;
	/* The node exporter passes over what does not end in .prom. */
	draft = new_text("%s.new", path);
	err = write_page(draft, &shot, sink->readout);
	if (!err && rename(draft, path))
		err = -errno;
	if (err) {
		unlink(draft);
		sink_trouble(sink, "cannot write %s: %s", path, strerror(-err));
	} else {
		sink_recovered(sink);
	}
	free(draft);
	snapshot_free(&shot);
	return err;
}

static int run(struct sink *sink)
{
	/* Not at once: after a restart, every meter would seem to be down. */
	int64_t written_ms = monotonic_ms();

	while (!sink_ending(sink)) {
		int64_t due_ms;

		config_put(sink_update(sink));
		due_ms = written_ms + settings(sink)->interval_ms;
		if (monotonic_ms() < due_ms) {
			task_sleep(&sink->task, -1, 0, due_ms);
			continue;
		}
		written_ms = monotonic_ms();
		replace_file(sink);
	}
	return replace_file(sink) ? STATUS_FAILED : STATUS_OK;
}

static const struct sink_ops prometheus_sink = {
	.name = "prometheus",
	.run = run,
};

static void set_path(struct loader *loader, const char *value)
{
	struct prometheus_config *prometheus = loader->settings;

	prometheus->path = value_output_path(loader, value, true);
}

static void set_interval(struct loader *loader, const char *value)
{
	struct prometheus_config *prometheus = loader->settings;

	prometheus->interval_ms = value_interval_ms(loader, value);
}

static void finish(struct loader *loader)
{
	struct prometheus_config *prometheus = loader->settings;

	if (!prometheus->interval_ms)
		prometheus->interval_ms = INTERVAL_DEFAULT_MS;
	if (!prometheus->path)
		mistake(loader, "expected a path in [prometheus]");
}

static const struct key keys[] = {
	{ "path", set_path, KEY_TEXT },
	{ "interval", set_interval, KEY_WORD },
	{ 0 },
};

const struct section prometheus_section = {
	.keys = keys,
	.size = sizeof(struct prometheus_config),
	.finish = finish,
	.output = &prometheus_sink,
};
