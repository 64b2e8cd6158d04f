// SPDX-License-Identifier: MIT
/* Faults of the line, through the kernel and on the direct transport. */
#include <err.h>
#include <sched.h>

#include <kselftest_harness.h>

#include "support/kernel/rig.h"

#define TIMES(n, name) .counters[N_MBUS_COUNTER_##name] = (n)
#define ONCE(name) TIMES(1, name)
#define GOOD .outcome = N_MBUS_OUTCOME_TELEGRAM, .data = TELEGRAM_5
#define BAD(why) .outcome = N_MBUS_OUTCOME_GARBLED, .fault = N_MBUS_FAULT_##why
#define BINARY "68 06 06 68 08 05 78 FF 00 FF 83 16"

/*
 * Meter 5 is asked for its data, and each attempt hears the next of @answers.
 * Then meter 6 is asked and answers well, whatever went before.
 */
static const struct scene {
	const char *name;
	const char *answers[3];
	const char *data;
	bool ack; /* the request is a SND_NKE, and listens out its window */
	uint8_t outcome;
	uint8_t fault;
	uint8_t noise;
	uint8_t expected_len;
	uint8_t counters[__N_MBUS_COUNTER_COUNT];
} scenes[] = {
	/* clang-format off */
	{ "a clean answer", { TELEGRAM_5 }, GOOD },
	{ "FF and 00 in the data", { BINARY }, BINARY, .outcome = N_MBUS_OUTCOME_TELEGRAM },
	{ "an answer in pieces", { "68 / 06 06 / 68 08 05 78 01 / 13 2A C3 / 16" }, GOOD },
	{ "an echo", { ASK_5 " / " TELEGRAM_5 }, GOOD, ONCE(ECHO) },
	{ "an echo in one piece with the answer", { ASK_5 " " TELEGRAM_5 }, GOOD,
	  ONCE(ECHO) },
	{ "only an echo", { ASK_5 }, "", .outcome = N_MBUS_OUTCOME_SILENCE,
	  ONCE(ECHO), ONCE(SILENCE) },
	{ "a stray 00", { "00 " TELEGRAM_5 }, GOOD, .noise = 1, ONCE(NOISE) },
	{ "stray FFs", { "FF FF / " TELEGRAM_5 }, GOOD, .noise = 2,
	  TIMES(2, NOISE) },
	{ "bad parity under a good checksum", { "68 06 06 68 08 05 78 01 13 2Ap C3 16" },
	  TELEGRAM_5, BAD(PARITY), ONCE(PARITY), ONCE(GARBLED) },
	{ "no stop bit", { "68 06 06 68 08 05 78 01 13f 2A C3 16" }, TELEGRAM_5, BAD(FRAMING),
	  ONCE(FRAMING), ONCE(GARBLED) },
	{ "a break", { "00b" }, "00", BAD(BREAK),
	  ONCE(BREAK), ONCE(NOISE), ONCE(GARBLED) },
	{ "a byte lost in an overrun", { "68 06 06 68 08 05 78 01o 2A C3 16" }, BAD(OVERRUN),
	  ONCE(OVERRUN), ONCE(GARBLED) },
	{ "a wrong checksum", { "68 06 06 68 08 05 78 01 13 2A C4 16" }, BAD(CHECKSUM),
	  ONCE(CHECKSUM), ONCE(GARBLED) },
	{ "L bytes that differ", { "68 71 70 68 08 05" }, "68 71 70 68 08 05", BAD(LENGTH),
	  ONCE(LENGTH), ONCE(GARBLED) },
	{ "no stop byte", { "68 06 06 68 08 05 78 01 13 2A C3 17" }, BAD(STOP),
	  ONCE(LENGTH), ONCE(GARBLED) },
	{ "a frame cut off", { "68 06 06 68 08 05 78" }, "68 06 06 68 08 05 78", BAD(TRUNCATED),
	  .expected_len = 12, ONCE(TRUNCATION), ONCE(GARBLED) },
	{ "five junk bytes for five sent", { "F7 B7 3D DF 9B" }, "F7 B7 3D DF 9B", BAD(NOISE),
	  TIMES(5, NOISE), ONCE(GARBLED) },
	{ "another meter's telegram", { TELEGRAM_6 }, TELEGRAM_6, BAD(ADDRESS),
	  ONCE(GARBLED) },
	{ "A5 for E5", { "A5" }, "A5", true, BAD(NOISE),
	  ONCE(NOISE), ONCE(GARBLED) },
	{ "an E5 with bad parity", { "E5p" }, "E5", true, BAD(PARITY),
	  ONCE(PARITY), ONCE(NOISE), ONCE(GARBLED) },
	{ "a second E5", { "E5 / E5" }, "E5 E5", true, BAD(EXTRA),
	  ONCE(GARBLED) },
	{ "a telegram for an E5", { TELEGRAM_5 }, TELEGRAM_5, true, BAD(KIND),
	  ONCE(GARBLED) },
	{ "damage, then a good repetition", { "68 06 06 68 08", TELEGRAM_5 }, GOOD,
	  ONCE(TRUNCATION), ONCE(GARBLED), ONCE(RETRIES) },
	/* clang-format on */
};

#define SCENES ARRAY_SIZE(scenes)

/* Requests that must come, each with what is said to it. */
struct dialogue {
	struct rig rig;
	const char *steps[5][2];
	pthread_t thread;
};

static void *play_far_end(void *arg)
{
	struct sched_param first = { .sched_priority = 1 };
	struct dialogue *dialogue = arg;

	pthread_setschedparam(pthread_self(), SCHED_FIFO, &first);
	for (int i = 0; dialogue->steps[i][0]; i++) {
		const char *request = far_request(&dialogue->rig);

		if (strcmp(request, dialogue->steps[i][0]))
			errx(1, "heard %s for %s", request,
			     dialogue->steps[i][0]);
		far_say(&dialogue->rig, dialogue->steps[i][1]);
	}
	return NULL;
}

static struct meterbus *open_dialogue(struct dialogue *dialogue, bool direct)
{
	struct n_mbus_settings settings = rig_settings;
	struct meterbus *bus;

	rig_plug(&dialogue->rig);
	if (direct)
		close(dialogue->rig.tty);
	else
		rig_attach(&dialogue->rig);
	bus = open_handle(dialogue->rig.wire.tty);

	/* So that a slow guest neither misses the window nor tears a frame. */
	settings.mask |= N_MBUS_SET_LATENCY_US;
	settings.latency_us = 1000000;
	settings.window_us = 1000000;
	if (meterbus_set_settings(bus, &settings))
		errx(1, "%s", meterbus_error(bus));
	return bus;
}

static void start_far_end(struct dialogue *dialogue)
{
	if (pthread_create(&dialogue->thread, NULL, play_far_end, dialogue))
		errx(1, "cannot start a thread");
}

static struct n_mbus_result exchange(struct meterbus *bus,
				     struct n_mbus_request request)
{
	struct n_mbus_result result;

	if (meterbus_exchange(bus, &request, &result))
		errx(1, "%s", meterbus_error(bus));
	return result;
}

struct performance {
	const struct scene *scene;
	struct dialogue dialogue;
	struct meterbus *bus;
	pthread_t thread;
	int attempts;
	struct n_mbus_result result;
	struct n_mbus_result next;
};

static void *perform(void *arg)
{
	struct performance *show = arg;
	const struct scene *scene = show->scene;
	struct n_mbus_request request = data_request(5);
	const char *(*step)[2] = show->dialogue.steps;

	for (; scene->answers[show->attempts]; show->attempts++, step++) {
		(*step)[0] = scene->ack ? RESET_5 : ASK_5;
		(*step)[1] = scene->answers[show->attempts];
	}
	(*step)[0] = ASK_6;
	(*step)[1] = TELEGRAM_6;
	start_far_end(&show->dialogue);

	if (scene->ack) {
		request = reset_request(5);
		request.flags = N_MBUS_REQUEST_LISTEN;
	}
	request.settings.mask = N_MBUS_SET_ATTEMPTS;
	request.settings.attempts = show->attempts;
	show->result = exchange(show->bus, request);
	show->next = exchange(show->bus, data_request(6));
	pthread_join(show->dialogue.thread, NULL);
	return NULL;
}

static void review(struct __test_metadata *_metadata,
		   const struct performance *show)
{
	const struct n_mbus_result *result = &show->result;
	const struct scene *scene = show->scene;
	struct meterbus_status status;

	TH_LOG("%s", scene->name);
	EXPECT_EQ(scene->outcome, result->outcome);
	EXPECT_EQ(scene->fault, result->fault);
	EXPECT_EQ(scene->noise, result->noise);
	EXPECT_EQ(show->attempts, result->attempts);
	if (scene->data)
		EXPECT_STREQ(scene->data, hex(result->data, result->len));
	if (scene->expected_len)
		EXPECT_EQ(scene->expected_len, result->expected_len);
	EXPECT_EQ(N_MBUS_OUTCOME_TELEGRAM, show->next.outcome);
	EXPECT_STREQ(TELEGRAM_6, hex(show->next.data, show->next.len));

	ASSERT_EQ(0, meterbus_get_status(show->bus, &status));
	for (int i = N_MBUS_COUNTER_RETRIES; i < __N_MBUS_COUNTER_COUNT; i++) {
		unsigned int expected = scene->counters[i];

		if (i == N_MBUS_COUNTER_TELEGRAMS)
			expected = scene->outcome == N_MBUS_OUTCOME_TELEGRAM ?
					   2 :
					   1;
		/* Reading a tty tells of an overrun, but not where it was. */
		if (scene->fault == N_MBUS_FAULT_OVERRUN &&
		    status.transport != METERBUS_TRANSPORT_KERNEL &&
		    (i == N_MBUS_COUNTER_TRUNCATION ||
		     i == N_MBUS_COUNTER_NOISE))
			continue;
		EXPECT_EQ(expected, status.counters[i])
		{
			TH_LOG("%s", meterbus_counter_name(i));
		}
	}
}

FIXTURE(line)
{
	struct dialogue dialogue;
};

/* clang-format off */
FIXTURE_VARIANT(line) {
	bool direct;
};

FIXTURE_VARIANT_ADD(line, kernel) { .direct = false };
FIXTURE_VARIANT_ADD(line, direct) { .direct = true };

/* clang-format on */

FIXTURE_SETUP(line)
{
}

FIXTURE_TEARDOWN(line)
{
}

/* Each scene has a wire of its own, so that all wait out their windows at once. */
TEST_F_TIMEOUT(line, each_fault_is_named_counted_and_recovered_from, 120)
{
	static struct performance shows[SCENES];

	for (size_t i = 0; i < SCENES; i++) {
		shows[i].scene = &scenes[i];
		shows[i].bus = open_dialogue(&shows[i].dialogue,
					     variant->direct);
	}
	for (size_t i = 0; i < SCENES; i++)
		ASSERT_EQ(0, pthread_create(&shows[i].thread, NULL, perform,
					    &shows[i]));
	for (size_t i = 0; i < SCENES; i++)
		pthread_join(shows[i].thread, NULL);
	for (size_t i = 0; i < SCENES; i++)
		review(_metadata, &shows[i]);
}

TEST_F(line, late_answer_is_counted_and_not_credited_to_the_next_request)
{
	struct n_mbus_request first = impatient(data_request(5));
	struct meterbus_status status;
	struct n_mbus_result result;
	struct meterbus *bus;

	self->dialogue = (struct dialogue){
		.steps = { { ASK_5, "" },
			   { ASK_6, TELEGRAM_5 " / " TELEGRAM_6 } },
	};
	bus = open_dialogue(&self->dialogue, variant->direct);
	start_far_end(&self->dialogue);

	first.settings.mask |= N_MBUS_SET_LATENCY_US;
	first.settings.window_us = 100000;
	EXPECT_EQ(N_MBUS_OUTCOME_SILENCE, exchange(bus, first).outcome);
	result = exchange(bus, data_request(6));
	EXPECT_EQ(N_MBUS_OUTCOME_TELEGRAM, result.outcome);
	EXPECT_STREQ(TELEGRAM_6, hex(result.data, result.len));

	ASSERT_EQ(0, meterbus_get_status(bus, &status));
	EXPECT_EQ(1, status.counters[N_MBUS_COUNTER_LATE]);
	EXPECT_LT(100000, status.late_us);
}

TEST_HARNESS_MAIN
