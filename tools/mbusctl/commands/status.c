// SPDX-License-Identifier: MIT
/* mbusctl status */

#include <inttypes.h>

#include "common/output/bus-json.h"

#define COUNTERS_PER_LINE 3

static void print_settings(const struct n_mbus_settings *s)
{
	printf("  baud rate  %u\n", s->baud);
	if (s->window_us)
		printf("  window     %u ms\n", s->window_us / 1000);
	else
		printf("  window     %u ms (standard)\n",
		       meterbus_window_ms(s->baud, 0));
	printf("  latency    %u ms and %u characters\n", s->latency_us / 1000,
	       s->latency_chars);
	printf("  attempts   %u\n", s->attempts);
	if (s->wakeup_us)
		printf("  wake-up    0x%02X for %u ms\n", s->wakeup_byte,
		       s->wakeup_us / 1000);
}

struct burst {
	int size;
	bool fifo;
};

static void print_burst(struct burst burst)
{
	if (!burst.size)
		puts("  burst      not known until a meter has answered");
	else if (burst.fifo)
		printf("  burst      %d byte%s at a time\n", burst.size,
		       burst.size == 1 ? "" : "s");
	else
		printf("  burst      up to %d byte%s so far, perhaps whole frames\n",
		       burst.size, burst.size == 1 ? "" : "s");
}

static void print_table(const struct meterbus_status *status,
			struct burst burst)
{
	char name[4 * sizeof(status->name)];
	unsigned int shown = 0;

	safe_text(status->name, name, sizeof(name));
	if (status->transport == METERBUS_TRANSPORT_KERNEL)
		printf("%s on %s, %u open\n", name, status->port,
		       status->clients);
	else
		printf("%s, driven directly: counters start with each program\n",
		       name);
	print_settings(&status->settings);
	print_burst(burst);

	for (unsigned int i = 0; i < METERBUS_COUNTERS; i++)
		if (meterbus_counter_name(i))
			printf("%s  %-10s %9" PRIu64,
			       shown++ % COUNTERS_PER_LINE ? "  " : "\n",
			       meterbus_counter_name(i), status->counters[i]);
	putchar('\n');

	if (status->late_us > status->settings.window_us)
		printf("\nThe last late answer took %u ms: --window %u would catch it.\n",
		       status->late_us / 1000,
		       meterbus_window_ms(status->settings.baud,
					  status->late_us));
}

static void output_pair(struct output *out, const char *name,
			struct json_object *value)
{
	static const struct column columns[] = {
		{ "name", "NAME", 16 },
		{ "value", "VALUE", 0 },
		{ 0 },
	};
	struct json_object *row = json_object_new_object();

	row_add_text(row, "name", name);
	json_object_object_add(row, "value", json_object_get(value));
	output_put_row(out, columns, row);
}

static void print_rows(const struct cli *cli,
		       const struct meterbus_status *status, struct burst burst)
{
	struct json_object *counters = counters_to_json(status);
	struct json_object *bus = bus_to_json(status);

	row_add_number(bus, "burst", burst.size);
	row_add_flag(bus, "fifo", burst.fifo);
	if (cli->format == FORMAT_JSON) {
		json_object_object_add(bus, "counters",
				       json_object_get(counters));
		output_row(cli->out, NULL, bus);
	} else {
		json_object_object_foreach(bus, name, value)
			output_pair(cli->out, name, value);
		json_object_object_foreach(counters, counter, count)
			output_pair(cli->out, counter, count);
	}
	json_object_put(counters);
	json_object_put(bus);
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct meterbus_status state;
	struct meterbus *bus;
	struct burst burst;
	int status, err;

	if (argc)
		return usage_error(
			"status takes no argument; name a bus with -b %s",
			argv[0]);
	status = command_bus(cli, &bus);
	if (status)
		return status;

	burst.size = meterbus_get_burst(bus, &burst.fifo);
	err = burst.size < 0 ? burst.size : meterbus_get_status(bus, &state);
	if (err)
		return report_error(bus, err);
	if (cli->format == FORMAT_TABLE)
		print_table(&state, burst);
	else
		print_rows(cli, &state, burst);
	return STATUS_OK;
}

const struct command status_command = {
	.name = "status",
	.summary = "show the settings and counters of a bus",
	.help = "Shows the settings of a bus, and what it has counted since it was attached.\n"
		"\n"
		"  mbusctl status\n"
		"  mbusctl -b mbus1 status --json\n",
	.run = run,
};
