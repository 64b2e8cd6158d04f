/* SPDX-License-Identifier: MIT */
/*
 * A test wire with the discipline on it, and the means to play its far end.
 * These functions end the test, as a failure, when they cannot do their job.
 * Each test is a process, and its exit unplugs whatever it plugged in.
 * On a machine that lacks what they need, the whole program is skipped.
 */
#ifndef KERNEL_RIG_H
#define KERNEL_RIG_H

#include <pthread.h>
#include <sys/types.h>

#include <meterbus.h>
#include <wire/machine.h>
#include <wire/port.h>

/* How long to wait for what must happen, on the slowest of guests. */
#define PATIENCE_MS 20000

/* Frames to and from meters 5 and 6. The telegrams hold 42 litres. */
#define RESET_5 "10 40 05 45 16"
#define ASK_5 "10 7B 05 80 16"
#define ASK_6 "10 7B 06 81 16"
#define TELEGRAM_5 "68 06 06 68 08 05 78 01 13 2A C3 16"
#define TELEGRAM_6 "68 06 06 68 08 06 78 01 13 2A C4 16"

struct rig {
	struct wire_port wire;
	int tty;
	unsigned int index;
	char name[16];
	char device[24];
};

/* rig.c */

/* Tests touch a real port only if the user names it in one of these. */
#define UART_VARIABLE "N_MBUS_TEST_UART"
#define USB_VARIABLE "N_MBUS_TEST_USB"
/* The port's path, or NULL. */
const char *named_port(const char *variable);

/* Plugs in a wire and opens its tty. */
void rig_plug(struct rig *rig);
/* Attaches the discipline, with its default settings. */
void rig_attach(struct rig *rig);
/* Both, with rig_settings: the test has all the time it needs to answer. */
void rig_up(struct rig *rig);
extern const struct n_mbus_settings rig_settings;

int set_discipline(int tty, int number);
int rig_open(const struct rig *rig, int flags);
struct meterbus *open_handle(const char *name);
void rig_configure(const struct rig *rig, struct n_mbus_settings settings);
struct meterbus_status rig_status(const struct rig *rig);

/* SND_NKE and REQ_UD2, with the address as the cookie. */
struct n_mbus_request reset_request(uint8_t address);
struct n_mbus_request data_request(uint8_t address);
/* For requests that nobody is going to answer. */
struct n_mbus_request impatient(struct n_mbus_request request);

/* What write() gave, with a negative errno for a failure and 0 for success. */
int try_submit(int fd, struct n_mbus_request request);
void submit(int fd, struct n_mbus_request request);
struct n_mbus_result collect(int fd);

/* "68 06 ...", valid until this thread's next call. */
const char *hex(const uint8_t *data, size_t len);
uint64_t now_ns(void);
void sleep_ms(unsigned int ms);
/* What poll() reports within that time. */
int poll_events(int fd, int events, int timeout_ms);

/* far.c */

struct mbus_wire_sent far_take(struct rig *rig);
/* Takes a whole request and lets its time on the wire pass. Returns its hex. */
const char *far_request(struct rig *rig);
/* Takes a SND_NKE, acknowledges it, and returns its address. */
int far_acknowledge(struct rig *rig);
/* Whether the port sends nothing for a tenth of a second. */
bool far_hears_nothing(struct rig *rig);
/*
 * Hands the port bytes, written in upper-case hex. A letter after a byte flags
 * it: p for parity, f framing, b break, o overrun. A slash starts a new piece.
 */
void far_say(struct rig *rig, const char *script);
void far_write(struct rig *rig, const struct mbus_wire_heard *heard,
	       size_t count);
void far_control(struct rig *rig, unsigned long command, unsigned long value);
struct mbus_wire_state far_state(struct rig *rig);

/* Simulated meters at the far end, in a thread. */
struct meters {
	struct sim_bus *bus;
	struct rig *rig;
	pthread_t thread;
	int stop;
};

struct sim_bus *parse_bus(const char *ini);
void meters_start(struct meters *meters, struct rig *rig, struct sim_bus *bus);
void meters_stop(struct meters *meters);

/* process.c */

/*
 * Runs @run in a child that has only the file @keep_fd (-1 for none) open, and
 * that dies with the test. Its exit status is what @run returns.
 */
pid_t spawn(int (*run)(int fd, const void *arg), int keep_fd, const void *arg);
/* Until the child sleeps in the kernel. */
void await_sleep(pid_t pid);
/* Its exit status, or 128 plus the signal that ended it. */
int join(pid_t pid);
void become_nobody(void);

#endif
