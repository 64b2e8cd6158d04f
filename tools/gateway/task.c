// SPDX-License-Identifier: MIT
/* The gateway's threads. */

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "task.h"

#define INTERRUPT_SIGNAL SIGURG
/* musl would give a thread 128 KiB, and glibc 8 MiB of a small address space. */
#define STACK_BYTES (2 << 20)

static void interrupted(int number)
{
	(void)number;
}

void task_start(struct task *task, void *(*run)(void *), void *context)
{
	const struct sigaction action = { .sa_handler = interrupted };
	pthread_attr_t attributes;
	int err;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_BYTES);
	sigaction(INTERRUPT_SIGNAL, &action, NULL);
	task->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	err = task->wake_fd < 0 ?
		      errno :
		      pthread_create(&task->thread, &attributes, run, context);
	pthread_attr_destroy(&attributes);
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

void task_init_condition(pthread_cond_t *condition)
{
	pthread_condattr_t attributes;

	pthread_condattr_init(&attributes);
	pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
	pthread_cond_init(condition, &attributes);
	pthread_condattr_destroy(&attributes);
}
