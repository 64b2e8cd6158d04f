/* SPDX-License-Identifier: MIT */
/* What all parts of the poller use: memory, the clock and threads. */
#ifndef MBUSCTL_POLL_BASE_H
#define MBUSCTL_POLL_BASE_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

#include "mbusctl/output/formats.h"

#define SECOND_MS INT64_C(1000)
#define MINUTE_MS (60 * SECOND_MS)
#define HOUR_MS (60 * MINUTE_MS)
#define DAY_MS (24 * HOUR_MS)
#define NEVER_MS INT64_MAX

static inline int64_t sooner_ms(int64_t a_ms, int64_t b_ms)
{
	return a_ms < b_ms ? a_ms : b_ms;
}

/* New text, to free(). */
PRINTF_LIKE(1, 2) char *new_text(const char *format, ...);
/* Whether two texts are equal, or both NULL. */
bool same_text(const char *a, const char *b);

#define HASH_START 2166136261U
uint32_t hash_text(uint32_t hash, const char *text);

int64_t monotonic_ms(void);
/* The timeout with which poll() waits until @deadline_ms. */
int timeout_until(int64_t deadline_ms);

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

#endif
