// SPDX-License-Identifier: MIT
/* The latest readings and the counters, in Prometheus's text format. */

#include <inttypes.h>
#include <string.h>

#include "earlier.h"
#include "metrics.h"

/* The format wants all samples of a metric together, after its description. */
struct page {
	FILE *file;
	struct earlier *earlier;
	const char *metric;
	char separator;
};

static void metric(struct page *page, const char *name, const char *help)
{
	page->metric = name;
	fprintf(page->file, "# HELP mbus_%s %s\n# TYPE mbus_%s %s\n", name,
		help, name, strstr(name, "_total") ? "counter" : "gauge");
}

static void label(struct page *page, const char *name, const char *value)
{
	char safe[VALUE_TEXT];

	if (!value || !*value)
		return;
	fprintf(page->file, "%c%s=\"", page->separator, name);
	for (const char *c = safe_text(value, safe, sizeof(safe)); *c; c++) {
		if (*c == '"' || *c == '\\')
			putc_unlocked('\\', page->file);
		putc_unlocked(*c, page->file);
	}
	putc_unlocked('"', page->file);
	page->separator = ',';
}

/* Starts a line, with its first label. */
static void sample(struct page *page, const char *name, const char *value)
{
	fprintf(page->file, "mbus_%s", page->metric);
	page->separator = '{';
	label(page, name, value);
}

static void count(struct page *page, uint64_t value)
{
	fprintf(page->file, "} %" PRIu64 "\n", value);
}

/* A whole line that has one label. */
static void sample_count(struct page *page, const char *name, const char *value,
			 uint64_t number)
{
	sample(page, name, value);
	count(page, number);
}

static void seconds(struct page *page, int64_t ms)
{
	fprintf(page->file, "} %" PRId64 ".%03d\n", ms / 1000,
		(int)(ms % 1000));
}

static void print_values(struct page *page, const char *name,
			 const struct meterbus_readout *readout)
{
	const struct meterbus_record *record;
	char number[METERBUS_NUMBER_TEXT];

	for (size_t i = 0; (record = meterbus_readout_record(readout, i));
	     i++) {
		if (record->type != METERBUS_VALUE_NUMBER)
			continue;
		sample(page, "meter", name);
		label(page, "key", record->key);
		label(page, "quantity", record->quantity);
		label(page, "unit", record->unit);
		fprintf(page->file, "} %s\n",
			meterbus_number_format(&record->number, number));
	}
}

static void print_identity(struct page *page, const char *bus,
			   const struct meterbus_header *header)
{
	char secondary[SECONDARY_TEXT];

	label(page, "bus", bus);
	if (header->has_id)
		label(page, "secondary",
		      secondary_text(header->secondary, secondary));
	label(page, "manufacturer", header->manufacturer);
	label(page, "medium", header->medium);
	label(page, "model", header->model);
	count(page, 1);
}

static void print_status(struct page *page, const char *name,
			 const struct meterbus_header *header)
{
	for (const char *const *word = header->status_words; *word; word++) {
		sample(page, "meter", name);
		label(page, "flag", *word);
		count(page, 1);
	}
}

/* A metric of the last good readout, which may be of an earlier run. */
static void lasting_metric(struct page *page, const char *name,
			   const char *help)
{
	metric(page, name, help);
	earlier_copy(page->earlier, name, page->file);
}

static void print_readings(struct page *page, const struct snapshot *shot,
			   struct meterbus_readout *readout)
{
	const struct meter *end = shot->meters + shot->meter_count, *m;
	int64_t now_ms = monotonic_ms();

	lasting_metric(page, "reading", "A value of the last good readout.");
	for (m = shot->meters; m < end; m++) {
		if (!meter_latest(m))
			continue;
		reading_decode(meter_latest(m), readout);
		print_values(page, m->config->name, readout);
	}
	lasting_metric(page, "meter_info", "Who sent that readout.");
	for (m = shot->meters; m < end; m++) {
		if (!meter_latest(m))
			continue;
		reading_decode(meter_latest(m), readout);
		sample(page, "meter", m->config->name);
		print_identity(page, shot->config->buses[m->config->bus].name,
			       meterbus_readout_header(readout));
	}
	lasting_metric(page, "meter_status",
		       "A word of its status, while the meter reports it.");
	for (m = shot->meters; m < end; m++) {
		if (!meter_latest(m))
			continue;
		reading_decode(meter_latest(m), readout);
		print_status(page, m->config->name,
			     meterbus_readout_header(readout));
	}
	metric(page, "reading_age_seconds",
	       "Its age when this file was written.");
	earlier_print_ages(page->earlier, page->file);
	for (m = shot->meters; m < end; m++) {
		if (!meter_latest(m))
			continue;
		sample(page, "meter", m->config->name);
		seconds(page, now_ms - meter_latest(m)->taken_ms);
	}
	lasting_metric(page, "reading_timestamp_seconds", "When it was taken.");
	for (m = shot->meters; m < end; m++) {
		if (!meter_latest(m))
			continue;
		sample(page, "meter", m->config->name);
		seconds(page, meter_latest(m)->time_ms);
	}
}

static void print_meters(struct page *page, const struct snapshot *shot)
{
	const struct meter *end = shot->meters + shot->meter_count, *m;

	metric(page, "meter_up", "Whether the last attempt gave values.");
	for (m = shot->meters; m < end; m++)
		sample_count(page, "meter", m->config->name, m->up);
	metric(page, "meter_readouts_total", "Attempts that gave values.");
	for (m = shot->meters; m < end; m++)
		sample_count(page, "meter", m->config->name, m->readouts);
	metric(page, "meter_failures_total", "Attempts that gave none.");
	for (m = shot->meters; m < end; m++)
		sample_count(page, "meter", m->config->name, m->failures);
}

static void print_buses(struct page *page, const struct snapshot *shot)
{
	const struct bus_state *end = shot->buses + shot->bus_count, *bus;

	metric(page, "bus_up", "Whether the bus can be used.");
	for (bus = shot->buses; bus < end; bus++)
		sample_count(page, "bus", bus->name, bus->up);
	metric(page, "bus_load_ratio",
	       "The share of the bus's time that the schedule asks for.");
	for (bus = shot->buses; bus < end; bus++) {
		sample(page, "bus", bus->name);
		fprintf(page->file, "} %.4f\n", bus->load);
	}
	metric(page, "bus_skipped_readings_total",
	       "Readings left out for lack of time.");
	for (bus = shot->buses; bus < end; bus++)
		sample_count(page, "bus", bus->name, bus->skipped);
	metric(page, "bus_events_total",
	       "The driver's counters, as in 'mbusctl status'.");
	for (bus = shot->buses; bus < end; bus++) {
		for (unsigned int i = 0; i < METERBUS_COUNTERS; i++) {
			if (!meterbus_counter_name(i))
				continue;
			sample(page, "bus", bus->name);
			label(page, "event", meterbus_counter_name(i));
			count(page, bus->counters[i]);
		}
	}
}

static void print_queues(struct page *page, const struct snapshot *shot)
{
	const struct queue_state *end = shot->queues + SINK_KINDS, *queue;

	metric(page, "output_queued_readings", "Readings that wait.");
	for (queue = shot->queues; queue < end; queue++)
		if (queue->room)
			sample_count(page, "output", queue->name,
				     queue->waiting);
	metric(page, "output_dropped_readings_total",
	       "Readings that a full queue had no room for.");
	for (queue = shot->queues; queue < end; queue++)
		if (queue->room)
			sample_count(page, "output", queue->name,
				     queue->dropped);
	metric(page, "output_refused_readings_total",
	       "Readings that the other end refused.");
	for (queue = shot->queues; queue < end; queue++)
		if (queue->room)
			sample_count(page, "output", queue->name,
				     queue->refused);
}

static void print_alerts(struct page *page, const struct open_alerts *alerts)
{
	metric(page, "alert", "An alert, while it is open.");
	for (size_t i = 0; alerts && i < alerts->count; i++) {
		sample(page, "alert", alerts->at[i].kind);
		label(page, "name", alerts->at[i].name);
		label(page, "detail", alerts->at[i].word);
		count(page, 1);
	}
}

void metrics_print(FILE *file, const struct snapshot *shot,
		   struct meterbus_readout *readout)
{
	const char *path = metrics_path(shot->config);
	struct page page = {
		.file = file,
		.earlier = path ? earlier_open(path, shot) : NULL,
	};

	print_readings(&page, shot, readout);
	print_meters(&page, shot);
	print_buses(&page, shot);
	print_queues(&page, shot);
	print_alerts(&page, shot->alerts);
	earlier_close(page.earlier);
}
