// SPDX-License-Identifier: MIT
/* When alerts are raised and cleared, in virtual time. cli/alerts.sh delivers them. */

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

#include "common/text/text-file.h"
#include "gateway/alerts/event.h"
#include "gateway/config/keys.h"
#include "support/telegram.h"

#define METERS 3
#define START_MS DAY_MS
#define STEP_MS (10 * SECOND_MS)

static struct watch watch;
static struct poller poller = { .lock = PTHREAD_MUTEX_INITIALIZER };
static struct meter meters[METERS];
static struct bus_state bus;
static struct snapshot shot;
static char events[4096];

/* How the simulated meters behave. */
static bool dead[METERS];
static unsigned int litres, litres_per_turn, medium, status;

static void tell(struct tracker *tracker, struct alert *alert)
{
	char item[128];

	(void)tracker;
	snprintf(item, sizeof(item), "%c%s %s", alert->raised ? '+' : '-',
		 alert_kinds[alert->facts.kind], alert->facts.name);
	append_item(events, sizeof(events), item);
}

static void assert_events(const char *expected)
{
	assert_string_equal(events, expected);
	*events = '\0';
}

/* The meters a, b and c, of which each is read @late_ms after the one before. */
static void start(const char *interval, const char *more, int64_t late_ms)
{
	static const struct cli cli;
	char path[] = "/tmp/test_alerts.XXXXXX";
	int fd = mkstemp(path);

	dprintf(fd,
		"[bus]\ninterval = %s\n[meter a]\naddress = 1\n[meter b]\naddress = 2\n[meter c]\naddress = 3\n%s\n",
		interval, more);
	close(fd);
	watch = (struct watch){
		.tracker.tell = tell,
		.poller = &poller,
		.readout = meterbus_readout_new(),
		.config = config_load(path, &cli),
		.now_ms = START_MS,
	};
	unlink(path);
	assert_non_null(watch.config);
	bus = (struct bus_state){ "main", .up = true, .meters = METERS };
	shot = (struct snapshot){ watch.config, meters, METERS, &bus,
				  .bus_count = 1 };
	for (size_t i = 0; i < METERS; i++) {
		meters[i] =
			(struct meter){ .config = &watch.config->meters[i] };
		meters[i].due_ms = START_MS + (int64_t)i * late_ms;
		dead[i] = false;
	}
	litres = litres_per_turn = status = 0;
	medium = 0x07;
	*events = '\0';
}

static int finish(void **state)
{
	(void)state;
	for (size_t i = 0; i < METERS; i++)
		meter_put_readings(&meters[i]);
	watch_free(&watch);
	meterbus_readout_free(watch.readout);
	config_put(watch.config);
	return 0;
}

/* Only meter a has a status, and counts. */
static void answer(struct meter *meter)
{
	unsigned int count = meter == meters ? litres += litres_per_turn : 0;
	struct test_frame frame;
	char body[128];

	snprintf(body, sizeof(body),
		 "72 78 56 34 12 24 40 01 %02X 55 %02X 00 00 02 13 %02X %02X",
		 medium, meter == meters ? status : 0, count & 0xff,
		 count >> 8);
	frame = test_frame_hex(body);
	meter_put_readings(meter);
	meter->failure = NULL;
	meter->last = reading_new_frames(meter->config, frame.bytes, frame.len,
					 watch.now_ms);
	meter->last->taken_ms = meter->heard_ms = watch.now_ms;
	meter->outcome = OUTCOME_VALUES;
	watch_reading(&watch, meter->last);
}

static void stay_silent(struct meter *meter)
{
	if (!meter->failure)
		meter->failing_ms = watch.now_ms;
	reading_put(meter->failure);
	meter->failure = reading_new_failure(meter->config, "no answer");
	meter->failure->taken_ms = watch.now_ms;
	meter->outcome = OUTCOME_UNANSWERED;
}

static void run_for(int64_t time_ms)
{
	for (; time_ms > 0; time_ms -= STEP_MS, watch.now_ms += STEP_MS) {
		for (size_t i = 0; i < METERS; i++) {
			if (meters[i].due_ms > watch.now_ms)
				continue;
			meters[i].due_ms += meters[i].config->pace.interval_ms;
			if (dead[i])
				stay_silent(&meters[i]);
			else
				answer(&meters[i]);
		}
		watch_state(&watch, &shot);
	}
}

static void assert_silent_after(int64_t limit_ms)
{
	run_for(STEP_MS);
	dead[0] = true;
	run_for(limit_ms - STEP_MS);
	assert_events("");
	run_for(STEP_MS);
	assert_events("+silent a");
	run_for(DAY_MS);
	dead[0] = false;
	run_for(DAY_MS);
	assert_events("-silent a");
}

static void meter_is_silent_after_an_hour_at_the_soonest(void **state)
{
	(void)state;
	start("5min", "", 0);
	assert_silent_after(HOUR_MS);
}

static void meter_is_silent_after_three_intervals(void **state)
{
	(void)state;
	start("2h", "", 0);
	assert_silent_after(6 * HOUR_MS);
}

static void meter_that_answers_at_its_third_turn_is_not_silent(void **state)
{
	(void)state;
	start("1h", "", 0);
	run_for(STEP_MS);
	dead[0] = true;
	run_for(3 * HOUR_MS - STEP_MS);
	/* Three intervals are over, and its answer is on the wire. */
	watch_state(&watch, &shot);
	dead[0] = false;
	run_for(HOUR_MS);
	assert_events("");
}

static void meter_that_is_not_asked_is_not_silent(void **state)
{
	(void)state;
	start("1d", "[alerts]\nsilent = 6h", 0);
	run_for(3 * DAY_MS);
	assert_events("");
}

static void cut_cable_is_one_alert_though_meters_fail_in_turn(void **state)
{
	(void)state;
	start("1h", "[alerts]\nsilent = 30min", 20 * MINUTE_MS);
	run_for(HOUR_MS);
	dead[0] = dead[1] = dead[2] = true;
	run_for(DAY_MS);
	assert_events("+bus main");
	dead[0] = dead[1] = false;
	run_for(30 * MINUTE_MS);
	assert_events("-bus main");
	run_for(HOUR_MS);
	assert_events("+silent c");
}

static void one_lost_answer_beside_dead_meters_is_no_bus_alert(void **state)
{
	(void)state;
	start("5min", "", MINUTE_MS);
	dead[0] = dead[1] = true;
	run_for(2 * HOUR_MS);
	assert_events("+silent a, +silent b");
	dead[2] = true;
	run_for(5 * MINUTE_MS);
	dead[2] = false;
	run_for(2 * HOUR_MS);
	assert_events("");
}

static void assert_flapping_is_told_seldom(int64_t period_ms)
{
	size_t count = 1;

	start("1min", "", 0);
	for (int i = 0; i < 12; i++) {
		status = 0x10;
		run_for(period_ms / 2);
		status = 0;
		run_for(period_ms / 2);
	}
	for (const char *at = events; (at = strchr(at, ',')); at++)
		count++;
	assert_true(count == 3 || count == 5);
	*events = '\0';
	run_for(3 * period_ms);
	assert_events("-status a");
}

static void status_that_flaps_each_minute_stays_one_alert(void **state)
{
	(void)state;
	assert_flapping_is_told_seldom(2 * MINUTE_MS);
}

static void status_that_comes_each_night_stays_one_alert(void **state)
{
	(void)state;
	assert_flapping_is_told_seldom(DAY_MS);
}

static void application_busy_is_no_alert(void **state)
{
	(void)state;
	start("1min", "", 0);
	status = 0x01;
	run_for(HOUR_MS);
	assert_events("");
}

static void water_that_never_stands_still_is_a_leak(void **state)
{
	(void)state;
	start("1h", "[alerts]\nleak = 24h", 0);
	litres_per_turn = 2;
	run_for(23 * HOUR_MS);
	litres_per_turn = 0;
	run_for(HOUR_MS);
	litres_per_turn = 2;
	run_for(23 * HOUR_MS);
	assert_events("");
	run_for(HOUR_MS);
	assert_events("+leak a");
	assert_non_null(strstr(watch.tracker.first->facts.detail, "0.048 m3"));

	/* As after "Read now" on the page. */
	litres_per_turn = 0;
	meters[0].due_ms = watch.now_ms;
	litres += 2;
	run_for(MINUTE_MS);
	answer(meters);
	assert_events("");
	run_for(HOUR_MS);
	assert_events("-leak a");
}

static void heat_meter_has_no_leak(void **state)
{
	(void)state;
	start("1h", "[alerts]\nleak = 24h", 0);
	medium = 0x04;
	litres_per_turn = 2;
	run_for(2 * DAY_MS);
	assert_events("");
}

static void one_rise_across_an_outage_is_no_leak(void **state)
{
	(void)state;
	start("1h", "[alerts]\nleak = 24h", 0);
	litres_per_turn = 200;
	answer(meters);
	watch.now_ms += 2 * DAY_MS;
	answer(meters);
	assert_events("");
}

static void output_that_takes_nothing_for_ten_minutes_is_told(void **state)
{
	struct queue_state *queue = &shot.queues[SECTION_OF_mqtt];

	(void)state;
	start("1h", "", 0);
	queue->name = "mqtt";
	run_for(HOUR_MS);
	queue->waiting = 3;
	run_for(10 * MINUTE_MS);
	assert_events("");
	run_for(HOUR_MS);
	assert_events("+output mqtt");
	queue->delivered++;
	run_for(STEP_MS);
	assert_events("-output mqtt");

	queue->waiting = 0;
	run_for(3 * DAY_MS);
	queue->refused++;
	run_for(11 * MINUTE_MS);
	assert_events("+output mqtt");
}

static void output_that_is_back_is_cleared_without_a_reading(void **state)
{
	struct queue_state *queue = &shot.queues[SECTION_OF_mqtt];

	(void)state;
	start("1d", "", 0);
	*queue = (struct queue_state){ .name = "mqtt", .trouble = "refused" };
	run_for(HOUR_MS);
	assert_events("+output mqtt");
	*queue->trouble = '\0';
	run_for(STEP_MS);
	assert_events("-output mqtt");
}

static void saved_alerts_of_version_1_open_whole(void **state)
{
	static struct event_queue for_command, for_broker;
	char *sample = load_text_file("selftests/samples/alerts-1.json"), *text;

	(void)state;
	start("1h", "", 0);
	watch.wall_ms = 1767232800000 + 30 * MINUTE_MS;
	assert_true(saved_restore(sample, &watch, &for_command, &for_broker));
	text = saved_text(&watch, &for_command, &for_broker);
	sample[strcspn(sample, "\n")] = '\0';
	assert_string_equal(text, sample);

	/* Half of the bus alert's hold time is left. */
	tracker_advance(&watch.tracker, START_MS + 29 * MINUTE_MS);
	assert_events("");
	tracker_advance(&watch.tracker, START_MS + 30 * MINUTE_MS);
	assert_events("-bus main");

	sample[strlen("{\"version\":")] = '2';
	assert_false(saved_restore(sample, &watch, &for_command, &for_broker));
	event_queue_settle(&for_command, UINT64_MAX);
	free(sample);
	free(text);
}

static void oldest_events_give_way_beyond_a_thousand(void **state)
{
	static struct event_queue queue;
	uint64_t number = 0;
	char *line;

	(void)state;
	assert_true(event_queue_add(&queue, "first"));
	for (int i = 1; i < 1000; i++)
		assert_true(event_queue_add(&queue, "later"));
	assert_false(event_queue_add(&queue, "last"));
	line = event_queue_copy(&queue, &number);
	assert_string_equal(line, "later");
	free(line);
	event_queue_settle(&queue, 1001);
	assert_true(event_queue_is_empty(&queue));
}

#define TEST(name) cmocka_unit_test_teardown(name, finish)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(meter_is_silent_after_an_hour_at_the_soonest),
		TEST(meter_is_silent_after_three_intervals),
		TEST(meter_that_answers_at_its_third_turn_is_not_silent),
		TEST(meter_that_is_not_asked_is_not_silent),
		TEST(cut_cable_is_one_alert_though_meters_fail_in_turn),
		TEST(one_lost_answer_beside_dead_meters_is_no_bus_alert),
		TEST(status_that_flaps_each_minute_stays_one_alert),
		TEST(status_that_comes_each_night_stays_one_alert),
		TEST(application_busy_is_no_alert),
		TEST(water_that_never_stands_still_is_a_leak),
		TEST(heat_meter_has_no_leak),
		TEST(one_rise_across_an_outage_is_no_leak),
		TEST(output_that_takes_nothing_for_ten_minutes_is_told),
		TEST(output_that_is_back_is_cleared_without_a_reading),
		TEST(saved_alerts_of_version_1_open_whole),
		cmocka_unit_test(oldest_events_give_way_beyond_a_thousand),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
