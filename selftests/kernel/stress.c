// SPDX-License-Identifier: MIT
/*
 * Eight programs read a meter each on a noisy bus, while they are killed and
 * stopped, and the port is hung up, unplugged and attached again.
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <kselftest_harness.h>
#include <meterbus.h>

#include "support/kernel/rig.h"

#define CLIENTS 8
#define FIRST_ID 0x10000001

/* In memory that all the processes share. */
struct tally {
	atomic_uint good[CLIENTS];
	atomic_uint failed;
	atomic_uint foreign;
	atomic_uint odd_errors;
};

static struct tally *tally;

/* Every meter has its address in the low byte of its ID. */
static void count_telegram(int client, const uint8_t *frame, size_t len)
{
	if (len > 7 && frame[5] == client + 1 && frame[7] == client + 1)
		tally->good[client]++;
	else
		tally->foreign++;
}

static void count_error(int err)
{
	if (err == -ENODEV || err == -ETIMEDOUT || err == -EBADMSG ||
	    err == -ENODATA || err == -EPROTO || err == -EBUSY ||
	    err == -ECOMM || err == -ENOLCK) {
		tally->failed++;
		return;
	}
	fprintf(stderr, "# client: %s\n", strerror(-err));
	tally->odd_errors++;
}

/* Three requests at a time, straight to the device. */
static void use_device(int client, int fd)
{
	uint64_t written = (uint64_t)getpid() << 32, taken = written;
	struct n_mbus_request request = data_request(client + 1);
	struct n_mbus_result result;

	for (;;) {
		for (; written < taken + 3; written++) {
			request.cookie = written;
			if (try_submit(fd, request))
				break;
		}
		if (read(fd, &result, sizeof(result)) < 0) {
			count_error(-errno);
			return;
		}
		if (result.cookie != taken++)
			tally->foreign++;
		else if (result.outcome == N_MBUS_OUTCOME_TELEGRAM)
			count_telegram(client, result.data, result.len);
		else
			tally->failed++;
	}
}

/* By secondary address, which takes a hold. */
static void use_library(int client, struct meterbus *bus)
{
	struct meterbus_readout *readout = meterbus_readout_new();
	struct meterbus_address address;
	const uint8_t *frame;
	char id[9];
	size_t len;
	int err;

	snprintf(id, sizeof(id), "%08X", FIRST_ID + client);
	meterbus_address_parse(id, &address);
	do {
		err = meterbus_read(bus, &address, NULL, readout);
		if (err) {
			count_error(err);
		} else {
			frame = meterbus_readout_frame(readout, 0, &len);
			count_telegram(client, frame, len);
		}
	} while (err != -ENODEV);
	meterbus_readout_free(readout);
}

static int run_client(int fd, const void *arg)
{
	int client = *(const int *)arg;
	struct meterbus *bus;

	for (;; sleep_ms(10)) {
		if (client % 2) {
			fd = open("/dev/mbus0", O_RDWR);
			if (fd >= 0) {
				use_device(client, fd);
				close(fd);
			}
		} else if (!meterbus_open("mbus0", &bus)) {
			use_library(client, bus);
			meterbus_close(bus);
		}
	}
	return 0;
}

/* Keeps netlink's references and multicasts in the race. */
static int run_watcher(int fd, const void *arg)
{
	struct meterbus_traffic traffic;
	struct meterbus_status status;
	struct meterbus *bus;

	(void)fd;
	(void)arg;
	for (;; sleep_ms(10)) {
		if (meterbus_open("mbus0", &bus))
			continue;
		while (!meterbus_listen(bus, &traffic, 1000))
			meterbus_list(&status, 1);
		meterbus_close(bus);
	}
	return 0;
}

static struct sim_bus *noisy_bus(void)
{
	struct sim_bus *bus = parse_bus(
		"[bus]\nbaud = 38400\nflip_percent = 0.5\nstray_percent = 10\n");

	for (int i = 0; i < CLIENTS; i++) {
		struct sim_meter_spec spec = {
			.id = FIRST_ID + i,
			.address = i + 1,
			.delay_us = 2000,
		};

		sim_bus_add(bus, &spec);
	}
	return bus;
}

static void attach_hastily(struct rig *rig)
{
	rig_attach(rig);
	rig_configure(rig, (struct n_mbus_settings){
				   .mask = N_MBUS_SET_BAUD | N_MBUS_SET_WINDOW,
				   .baud = 38400,
				   .window_us = 20000,
			   });
}

enum upset {
	KILL,
	STOP,
	HANG_UP,
	CLOSE_TTY,
	CHANGE_DISCIPLINE,
	UNPLUG,
	UPSETS
};

static void upset_port(struct rig *rig, struct meters *meters, enum upset how)
{
	if (how == CHANGE_DISCIPLINE) {
		set_discipline(rig->tty, N_TTY);
	} else if (how == UNPLUG) {
		meters_stop(meters);
		wire_unplug(&rig->wire);
		close(rig->tty);
		rig_plug(rig);
		meters_start(meters, rig, meters->bus);
	} else {
		if (how == HANG_UP)
			far_control(rig, MBUS_WIRE_HANG_UP, 0);
		close(rig->tty);
		rig->tty = open(rig->wire.tty, O_RDWR | O_NOCTTY);
	}
	attach_hastily(rig);
}

static bool all_have_read(void)
{
	for (int i = 0; i < CLIENTS; i++)
		if (!tally->good[i])
			return false;
	return true;
}

/* The debug kernel sees what the others would not, so it gets more to see. */
static unsigned int rounds(void)
{
	return access("/sys/kernel/debug/kmemleak", F_OK) ? 24 : 400;
}

FIXTURE(stress)
{
	struct rig rig;
};

FIXTURE_SETUP(stress)
{
	tally = mmap(NULL, sizeof(*tally), PROT_READ | PROT_WRITE,
		     MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	ASSERT_NE(MAP_FAILED, tally);
}

FIXTURE_TEARDOWN(stress)
{
	munmap(tally, sizeof(*tally));
}

TEST_F_TIMEOUT(stress, no_client_ever_gets_anothers_answer, 600)
{
	unsigned int seed = 1, round, good = 0;
	pid_t clients[CLIENTS], watcher;
	struct meters meters;

	rig_plug(&self->rig);
	attach_hastily(&self->rig);
	ASSERT_STREQ("mbus0", self->rig.name);
	meters_start(&meters, &self->rig, noisy_bus());
	watcher = spawn(run_watcher, -1, NULL);
	for (int i = 0; i < CLIENTS; i++)
		clients[i] = spawn(run_client, -1, &i);

	for (round = 0; round < rounds(); round++) {
		int victim = rand_r(&seed) % CLIENTS;
		enum upset how = round % 2 ? round / 2 % UPSETS : KILL;

		sleep_ms(rand_r(&seed) % 200);
		if (how == KILL) {
			kill(clients[victim], SIGKILL);
			ASSERT_EQ(128 + SIGKILL, join(clients[victim]));
			clients[victim] = spawn(run_client, -1, &victim);
		} else if (how == STOP) {
			kill(clients[victim], SIGSTOP);
			sleep_ms(50);
			kill(clients[victim], SIGCONT);
		} else {
			upset_port(&self->rig, &meters, how);
		}
	}

	/* After all that, everybody is served again. */
	for (int i = 0; i < CLIENTS; i++)
		good += atomic_exchange(&tally->good[i], 0);
	while (!all_have_read())
		sleep_ms(20);
	for (int i = 0; i < CLIENTS; i++) {
		kill(clients[i], SIGKILL);
		EXPECT_EQ(128 + SIGKILL, join(clients[i]));
	}
	kill(watcher, SIGKILL);
	EXPECT_EQ(128 + SIGKILL, join(watcher));

	TH_LOG("%u upsets, %u good answers, %u failed requests", round, good,
	       tally->failed);
	EXPECT_EQ(0, (unsigned int)tally->foreign);
	EXPECT_EQ(0, (unsigned int)tally->odd_errors);
	EXPECT_LT(0, (unsigned int)tally->failed);
	EXPECT_LT(0, good);
}

TEST_HARNESS_MAIN
