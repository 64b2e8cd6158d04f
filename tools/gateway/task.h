/* SPDX-License-Identifier: MIT */
/* The gateway's threads. */
#ifndef GATEWAY_TASK_H
#define GATEWAY_TASK_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#include "common/base.h"

/* A thread that sleeps until it is woken, and can be got out of any wait. */
struct task {
	pthread_t thread;
	int wake_fd;
};

void task_start(struct task *task, void *(*run)(void *), void *context);
void task_wake(struct task *task);
/* For the task itself: waits for a wake, @events on @fd, or the deadline. */
void task_sleep(struct task *task, int fd, short events, int64_t deadline_ms);
/* Makes the call that it waits in fail with EINTR. It may miss one. */
void task_interrupt(struct task *task);
/* Whether it has ended; if so, nothing of it is left. */
bool task_reap(struct task *task);
/* The same for one that is known to be ending. */
void task_join(struct task *task);

/* Its timed waits go by CLOCK_MONOTONIC, so setting the clock does not change them. */
void task_init_condition(pthread_cond_t *condition);

#endif
