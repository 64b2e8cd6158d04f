// SPDX-License-Identifier: MIT
/* What all parts of the poller use: memory, the clock and threads. */

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "base.h"

#define INTERRUPT_SIGNAL SIGURG

char *new_text(const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	if (vasprintf(&text, format, args) < 0)
		text = NULL;
	va_end(args);
	return output_need(text);
}

bool same_text(const char *a, const char *b)
{
	return a && b ? !strcmp(a, b) : a == b;
}

int64_t monotonic_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SECOND_MS + now.tv_nsec / 1000000;
}

int timeout_until(int64_t deadline_ms)
{
	int64_t left_ms = deadline_ms - monotonic_ms();

	return left_ms < 0 ? 0 : (int)sooner_ms(left_ms, INT_MAX);
}

static void interrupted(int number)
{
	(void)number;
}

void task_start(struct task *task, void *(*run)(void *), void *context)
{
	const struct sigaction action = { .sa_handler = interrupted };
	int err;

	sigaction(INTERRUPT_SIGNAL, &action, NULL);
	task->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	err = task->wake_fd < 0 ?
		      errno :
		      pthread_create(&task->thread, NULL, run, context);
	if (err) {
		complain("cannot start a thread: %s", strerror(err));
		exit(STATUS_FAILED);
	}
}

void task_wake(struct task *task)
{
	eventfd_write(task->wake_fd, 1);
}

void task_sleep(struct task *task, int fd, short events, int64_t deadline_ms)
{
	struct pollfd watch[] = {
		{ .fd = task->wake_fd, .events = POLLIN },
		{ .fd = fd, .events = events },
	};
	eventfd_t count;

	poll(watch, ARRAY_SIZE(watch), timeout_until(deadline_ms));
	if (watch[0].revents)
		eventfd_read(task->wake_fd, &count);
}

void task_interrupt(struct task *task)
{
	pthread_kill(task->thread, INTERRUPT_SIGNAL);
}

bool task_reap(struct task *task)
{
	if (pthread_tryjoin_np(task->thread, NULL))
		return false;
	close(task->wake_fd);
	return true;
}

void task_join(struct task *task)
{
	pthread_join(task->thread, NULL);
	close(task->wake_fd);
}

/* FNV-1a, with the final zero, so that the end of each text counts. */
uint32_t hash_text(uint32_t hash, const char *text)
{
	do {
		hash = (hash ^ (uint8_t)*text) * 16777619;
	} while (*text++);
	return hash;
}
