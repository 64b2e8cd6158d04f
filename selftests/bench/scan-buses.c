// SPDX-License-Identifier: MIT
/*
 * The buses of the scan benchmark: 2400 Bd, telegrams of 153 bytes, and for each
 * meter a delay of 35 to 75 ms.
 *
 *	scan-buses ini|ids|time WORK SEED [JITTER_PERCENT]
 *
 * "ini" describes the bus for mbussim, and "ids" lists its meters. "time" scans
 * it in virtual time behind a 16550, and prints the seconds that took, and those
 * that selecting and reading each meter once takes.
 */

#include <stdio.h>
#include <stdlib.h>

#include "support/scan-rig.h"

#define METERS_MAX 250

static const struct work {
	const char *name;
	unsigned int meters;
	unsigned int batches; /* 0 for unrelated IDs */
	unsigned int span; /* a batch is drawn from so many consecutive IDs */
	unsigned int jitter_ms;
	bool primary;
} works[] = {
	{ "batches", 20, 2, 22, 2, false },
	{ "unrelated", 20, 0, 1, 2, false },
	{ "primary", 20, 0, 1, 2, true },
	{ "wide", 20, 2, 1000, 0, false },
	{ "large", METERS_MAX, 5, 1000, 0, false },
};

static uint32_t ids[METERS_MAX], addresses[METERS_MAX];

static bool is_among(const uint32_t *values, size_t count, uint32_t value)
{
	while (count--)
		if (values[count] == value)
			return true;
	return false;
}

static void draw_meters(const struct work *work, uint64_t random)
{
	unsigned int per_batch = work->batches ? work->meters / work->batches :
						 1;
	uint32_t first = 0;

	for (size_t i = 0; i < work->meters; i++) {
		if (i % per_batch == 0)
			first = work->span *
				scan_random(&random, 100000000 / work->span);
		do
			ids[i] = first + scan_random(&random, work->span);
		while (is_among(ids, i, ids[i]));
		while (work->primary &&
		       (!addresses[i] || is_among(addresses, i, addresses[i])))
			addresses[i] = scan_random(&random, 251);
	}
}

static void write_ini(FILE *file, const struct work *work, const char *seed,
		      const char *jitter)
{
	fprintf(file, "[bus]\nbaud = 2400\nseed = %s\n", seed);
	for (size_t i = 0; i < work->meters; i++)
		fprintf(file,
			"[meter %zu]\nid = %08u\naddress = %u\nsize = 153\ndelay_ms = 35-75\njitter = %s\njitter_ms = %u\n",
			i, ids[i], addresses[i], jitter, work->jitter_ms);
}

static uint64_t read_each_ns(struct virtual_bus *bus,
			     const struct scan_run *run)
{
	struct meterbus_readout *readout = meterbus_readout_new();
	struct meterbus_address address = { METERBUS_ADDRESS_SELECTED, { 0 } };
	uint64_t start_ns = 0;

	/* The second round counts: the first has a SND_NKE for each meter. */
	for (size_t i = 0; i < 2 * run->count; i++) {
		if (i == run->count)
			start_ns = bus->now_ns;
		memcpy(address.secondary, run->finds[i % run->count].secondary,
		       8);
		if (!readout ||
		    meterbus_read(bus->bus, &address, NULL, readout))
			abort();
	}
	meterbus_readout_free(readout);
	return bus->now_ns - start_ns;
}

static int time_scan(const struct work *work, const char *ini)
{
	struct virtual_bus *bus = virtual_bus_open(ini);
	static struct scan_run run;
	const char *mismatch;
	char text[256];

	if (sim_bus_set(bus->sim, "bus", "port", "16550"))
		abort();
	scan_run(&run, bus,
		 (struct meterbus_scan_options){ .primary = work->primary });
	mismatch = scan_mismatch(&run, text, sizeof(text));
	if (mismatch)
		fprintf(stderr, "scan-buses: %s\n", mismatch);
	else
		printf("%.1f %.1f\n", run.took_ms / 1e3,
		       read_each_ns(bus, &run) / 1e9);
	virtual_bus_close(bus);
	return mismatch != NULL;
}

int main(int argc, char **argv)
{
	const struct work *work = NULL;
	char *ini = NULL;
	int status = 0;
	size_t len;
	FILE *file;

	for (size_t i = 0; argc > 3 && i < ARRAY_SIZE(works); i++)
		if (!strcmp(argv[2], works[i].name))
			work = &works[i];
	file = work ? open_memstream(&ini, &len) : NULL;
	if (!file) {
		fputs("usage: scan-buses ini|ids|time batches|unrelated|primary|wide|large SEED [JITTER_PERCENT]\n",
		      stderr);
		return 2;
	}
	draw_meters(work, strtoul(argv[3], NULL, 10));
	write_ini(file, work, argv[3], argc > 4 ? argv[4] : "0");
	fclose(file);

	if (!strcmp(argv[1], "time"))
		status = time_scan(work, ini);
	else if (!strcmp(argv[1], "ini"))
		fputs(ini, stdout);
	else
		for (size_t i = 0; i < work->meters; i++)
			printf("%08u\n", ids[i]);
	free(ini);
	return status;
}
