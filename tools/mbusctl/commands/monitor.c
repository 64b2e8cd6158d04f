// SPDX-License-Identifier: MIT
/* mbusctl monitor */

#include <errno.h>
#include <limits.h>

#include "common/base.h"
#include "common/output/output.h"
#include "common/options/readout-options.h"

#define CHAR_BITS 11
/* A stop signal that comes just before a wait is noticed after this long. */
#define PATIENCE_MS 2000

static const char *count_text;
static bool with_records;

/* clang-format off */
static const struct cli_option options[] = {
	{ "count", "stop after so many frames", "N", .value = &count_text },
	{ "records", "show the values in each telegram too", .flag = &with_records },
	{ 0 }
};

static const struct column columns[] = {
	{ "time", "", 0 }, { "direction", "", 0 }, { "baud", "", 0 }, { "delay_ms", "", 0 },
	{ "meaning", "", 0 }, { "error", "", 0 }, { "missed", "", 0 }, { "data", "", 0 },
	{ 0 }
};

/* clang-format on */

struct monitor {
	enum format format;
	struct output *out;
	struct meterbus_readout *readout;
	uint64_t request_end_ns; /* 0 unless a request awaits its answer */
};

/* One frame, ready to print. */
struct event {
	const struct meterbus_traffic *traffic;
	char time[ISO_TIME_TEXT];
	char meaning[128];
	bool request;
	bool has_delay;
	bool decoded;
	struct meterbus_number delay_ms;
};

/* Another master's requests are heard like answers, but their C field tells. */
static bool is_request(const struct meterbus_traffic *traffic)
{
	return !traffic->fault && traffic->len > 1 &&
	       traffic->data[traffic->data[0] == 0x68 ? 4 : 1] & 0x40;
}

/* From the end of the request to the first start bit, to a tenth of a ms. */
static void measure_delay(struct monitor *monitor, struct event *event)
{
	const struct meterbus_traffic *traffic = event->traffic;
	uint64_t due_ns = monitor->request_end_ns +
			  CHAR_BITS * 1000000000ULL / traffic->baud;

	if (traffic->kind == N_MBUS_TRAFFIC_ECHO)
		return;
	event->has_delay = !event->request && monitor->request_end_ns;
	event->delay_ms.exponent = -1;
	if (traffic->first_byte_ns > due_ns)
		event->delay_ms.magnitude = (traffic->first_byte_ns - due_ns) /
					    100000;
	if (event->request)
		monitor->request_end_ns = traffic->last_byte_ns;
}

static void print_records(const struct meterbus_readout *readout)
{
	char value[VALUE_TEXT];

	for (size_t i = 0; i < meterbus_readout_count(readout); i++) {
		const struct meterbus_record *record =
			meterbus_readout_record(readout, i);

		printf("#   %-36s %s\n", record->key,
		       value_text(record, value));
	}
}

/* All but the time and the bytes is a comment, so that decode can read it. */
static void print_line(const struct monitor *monitor, const struct event *event)
{
	const struct meterbus_traffic *traffic = event->traffic;
	bool echo = traffic->kind == N_MBUS_TRAFFIC_ECHO;
	char hex[3 * N_MBUS_DATA_SIZE], delay[METERBUS_NUMBER_TEXT];

	if (traffic->missed)
		printf("# missed %u frames: this listener was too slow\n",
		       traffic->missed);
	printf("%s %c %s  # %s%s", event->time, event->request ? '>' : '<',
	       hex_text(traffic->data, traffic->len, ' ', hex, sizeof(hex)),
	       echo ? "echo of " : "", event->meaning);
	if (event->has_delay)
		printf(", after %s ms",
		       meterbus_number_format(&event->delay_ms, delay));
	putchar('\n');
	if (event->decoded)
		print_records(monitor->readout);
}

static void print_row(const struct monitor *monitor, const struct event *event)
{
	static const char *const directions[] = {
		[N_MBUS_TRAFFIC_SENT] = "sent",
		[N_MBUS_TRAFFIC_HEARD] = "heard",
		[N_MBUS_TRAFFIC_ECHO] = "echo",
	};
	const struct meterbus_traffic *traffic = event->traffic;
	struct json_object *row = json_object_new_object();
	char hex[3 * N_MBUS_DATA_SIZE];

	hex_text(traffic->data, traffic->len, 0, hex, sizeof(hex));
	row_add_text(row, "time", event->time);
	row_add_text(row, "direction", directions[traffic->kind]);
	row_add_text(row, "data", hex);
	row_add_number(row, "baud", traffic->baud);
	row_add_text(row, traffic->fault ? "error" : "meaning", event->meaning);
	if (event->has_delay)
		json_object_object_add(row, "delay_ms",
				       number_to_json(&event->delay_ms));
	if (traffic->missed)
		row_add_number(row, "missed", traffic->missed);
	if (event->decoded)
		json_object_object_add(row, "readout",
				       readout_to_json(monitor->readout));
	output_put_row(monitor->out, columns, row);
}

static void show(struct monitor *monitor,
		 const struct meterbus_traffic *traffic)
{
	struct event event = { .traffic = traffic,
			       .request = is_request(traffic) };

	iso_time_text(wall_clock_ms() - monotonic_ms() +
			      (int64_t)(traffic->first_byte_ns / 1000000),
		      event.time);
	if (traffic->missed)
		monitor->request_end_ns = 0;
	measure_delay(monitor, &event);

	if (traffic->fault)
		snprintf(event.meaning, sizeof(event.meaning), "%s",
			 meterbus_fault_text(traffic->fault));
	else
		meterbus_frame_describe(traffic->data, traffic->len,
					event.meaning, sizeof(event.meaning));
	if (with_records && !traffic->fault && !event.request) {
		meterbus_readout_clear(monitor->readout);
		event.decoded = meterbus_readout_add(monitor->readout,
						     traffic->data,
						     traffic->len) >= 0;
	}

	if (monitor->format == FORMAT_TABLE)
		print_line(monitor, &event);
	else
		print_row(monitor, &event);
}

static int listen_on(struct meterbus *bus, struct monitor *monitor,
		     unsigned long count)
{
	struct meterbus_traffic traffic;
	int err = meterbus_listen(bus, &traffic, 0);

	if (!err || err == -ETIMEDOUT)
		complain("listening; Ctrl-C stops");
	while (!stop_requested) {
		if (err && err != -ETIMEDOUT && err != -EINTR)
			return report_error(bus, err);
		if (!err)
			show(monitor, &traffic);
		if (output_flush(monitor->out) || (!err && count && !--count))
			break;
		err = meterbus_listen(bus, &traffic, PATIENCE_MS);
	}
	return STATUS_OK;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct monitor monitor = { .format = cli->format, .out = cli->out };
	unsigned long count = 0;
	struct meterbus *bus;
	int status;

	if (argc)
		return usage_error(
			"monitor takes no argument; name a bus with -b %s",
			argv[0]);
	if (count_text &&
	    parse_number("--count", count_text, 1, INT_MAX, &count))
		return STATUS_USAGE;
	status = command_readout(cli, &monitor.readout) ?:
							  command_bus(cli, &bus);
	if (status)
		return status;
	catch_stop_signals();
	return listen_on(bus, &monitor, count);
}

const struct command monitor_command = {
	.name = "monitor",
	.summary = "show every frame on the bus, live and decoded",
	.help = "Shows the traffic of all programs, and of any other master, and sends nothing.\n"
		"'>' marks a request and '<' what came back. On an attached bus this needs\n"
		"CAP_NET_ADMIN, and listens at the bus's own baud rate.\n"
		"\n"
		"  sudo mbusctl monitor\n"
		"  sudo mbusctl monitor > capture.txt; mbusctl decode capture.txt\n",
	.options = { options, readout_options },
	.run = run,
};
