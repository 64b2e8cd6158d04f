// SPDX-License-Identifier: MIT
/* Readings as JSON lines or CSV, on stdout or at the end of a file. */

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/output/output.h"
#include "common/text/new-file.h"
#include "gateway/config/keys.h"
#include "gateway/schedule/poller.h"
#include "repair.h"

#define RETRY_MS SECOND_MS

struct file_config {
	const char *path; /* NULL for stdout */
	enum format format;
	bool has_format;
};

struct log {
	struct sink *sink;
	int fd;
	bool plain; /* a file of our own, which can be cut back */
	bool started; /* it has its header row */
	bool in_the_way; /* it is not our CSV, and cannot be moved */
	struct stat status; /* as we left it */

	struct reading *reading; /* being written */
	char *text;
	size_t len;
	size_t written;
};

static const struct file_config *settings(const struct config *config)
{
	return config_settings(config, &file_section);
}

static const char *path_of(const struct log *log)
{
	return settings(log->sink->config)->path;
}

static void close_log(struct log *log)
{
	if (log->fd >= 0 && log->plain)
		fdatasync(log->fd);
	if (log->fd >= 0 && log->fd != STDOUT_FILENO)
		close(log->fd);
	log->fd = -1;
	log->plain = false;
}

/* Whether the file was rotated, removed, or saved by another program. */
static bool is_replaced(const struct log *log)
{
	struct stat now;

	return stat(path_of(log), &now) || now.st_ino != log->status.st_ino ||
	       now.st_dev != log->status.st_dev ||
	       now.st_size != log->status.st_size ||
	       now.st_mtim.tv_sec != log->status.st_mtim.tv_sec ||
	       now.st_mtim.tv_nsec != log->status.st_mtim.tv_nsec;
}

static int open_log(struct log *log)
{
	int err = 0;

	if (log->plain && is_replaced(log))
		close_log(log);
	if (log->fd >= 0)
		return 0;

	if (path_of(log) && settings(log->sink->config)->format == FORMAT_CSV)
		err = move_foreign_csv(path_of(log));
	log->in_the_way = err;
	if (err)
		return err;
	log->fd = path_of(log) ? open_to_append(path_of(log)) : STDOUT_FILENO;
	if (log->fd < 0 || fstat(log->fd, &log->status))
		err = -errno;
	log->plain = !err && path_of(log) && S_ISREG(log->status.st_mode);
	log->started = S_ISREG(log->status.st_mode) && log->status.st_size;
	if (log->plain && log->started)
		err = repair_last_line(path_of(log), log->fd,
				       log->status.st_size);
	if (err)
		close_log(log);
	return err;
}

static void render(struct log *log)
{
	struct output *out = output_open_text(
		settings(log->sink->config)->format, !log->started);

	if (!log->reading->error) {
		reading_decode(log->reading, log->sink->readout);
		output_named_readout(out, log->reading->name,
				     log->sink->readout);
	} else {
		output_failed_readout(out, log->reading->name,
				      &log->reading->decoding.address,
				      log->reading->time_ms,
				      log->reading->error);
	}
	free(log->text);
	log->text = output_close_text(out);
	log->len = strlen(log->text);
}

/* One write for each reading, so that a crash can hardly part it. */
static int write_reading(struct log *log)
{
	int err = log->written ? 0 : open_log(log);
	off_t size = 0;

	if (err)
		return err;
	if (log->plain) {
		size = lseek(log->fd, 0, SEEK_END);
		log->started = size > 0;
	}
	if (!log->written)
		render(log);

	err = write_rest(log->fd, log->text, log->len, &log->written);
	if (err && log->plain &&
	    !ftruncate(log->fd, lseek(log->fd, 0, SEEK_END) - log->written))
		log->written = 0;
	if (log->plain)
		fstat(log->fd, &log->status);
	if (err)
		return err;

	if (log->len) {
		log->started = true;
		sink_recovered(log->sink);
	}
	log->written = 0;
	sink_delivered(log->sink, log->reading);
	log->reading = NULL;
	return 0;
}

static void follow_reload(struct log *log)
{
	struct config *old = log->written ? NULL : sink_update(log->sink);

	if (old &&
	    (!same_text(settings(old)->path, path_of(log)) ||
	     settings(old)->format != settings(log->sink->config)->format))
		close_log(log);
	config_put(old);
}

/* Returns false if there is no point in trying again. */
static bool bear(struct log *log, int err)
{
	struct sink *sink = log->sink;
	int64_t retry_ms = monotonic_ms() + RETRY_MS;

	if (err == -EPIPE && !path_of(log)) {
		sink->poller->reader_gone = true;
		eventfd_write(sink->poller->ended_fd, 1);
		return false;
	}
	if (err == -EAGAIN)
		task_sleep(&sink->task, log->fd, POLLOUT, retry_ms);
	if (err == -EINTR || err == -EAGAIN)
		return !sink_overdue(sink);

	sink_trouble(
		sink,
		"cannot write %s: %s%s; readings wait in memory meanwhile",
		path_of(log) ? path_of(log) : "to stdout",
		log->in_the_way ?
			"it has other columns than ours, and cannot be moved aside: " :
			"",
		strerror(-err));
	if (sink_ending(sink))
		return false;
	task_sleep(&sink->task, -1, 0, retry_ms);
	return true;
}

static int run(struct sink *sink)
{
	struct log log = { .sink = sink, .fd = -1 };
	int err = 0;

	for (;;) {
		bool ending = sink_ending(sink);

		follow_reload(&log);
		if (!log.reading)
			log.reading = sink_pop(sink);
		if (!log.reading && ending)
			break;
		if (!log.reading) {
			task_sleep(&sink->task, -1, 0, NEVER_MS);
			continue;
		}
		err = write_reading(&log);
		if (err && !bear(&log, err))
			break;
	}

	sink_abandon(sink, log.reading);
	close_log(&log);
	free(log.text);
	return err ? STATUS_FAILED : STATUS_OK;
}

static long room(const struct config *config)
{
	(void)config;
	return QUEUE_DEFAULT;
}

static const struct sink_ops file_sink = {
	.name = "file",
	.room = room,
	.run = run,
	.patient = true,
};

static void set_path(struct loader *loader, const char *value)
{
	struct file_config *file = loader->settings;

	if (strcmp(value, "-") != 0)
		file->path = value_output_path(loader, value, false);
}

static void set_format(struct loader *loader, const char *value)
{
	struct file_config *file = loader->settings;
	bool csv = !strcasecmp(value, "csv");

	if (!csv && strcasecmp(value, "json") != 0)
		value_wrong(loader, "json or csv", value);
	file->format = csv ? FORMAT_CSV : FORMAT_JSON;
	file->has_format = true;
}

static void finish(struct loader *loader)
{
	struct file_config *file = loader->settings;
	const char *dot = file->path ? strrchr(file->path, '.') : NULL;

	if (file->has_format)
		return;
	if (!file->path && loader->cli->format_given)
		file->format = loader->cli->format;
	else if (dot && !strcasecmp(dot, ".csv"))
		file->format = FORMAT_CSV;
	else
		file->format = FORMAT_JSON;
}

static const struct key keys[] = {
	{ "path", set_path, KEY_TEXT },
	{ "format", set_format, KEY_WORD },
	{ 0 },
};

const struct section file_section = {
	.keys = keys,
	.size = sizeof(struct file_config),
	.finish = finish,
	.output = &file_sink,
};
