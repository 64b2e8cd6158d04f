// SPDX-License-Identifier: MIT
/*
 * Reads one meter and prints its values.
 *
 *   cc read.c -o read $(pkg-config --cflags --libs libmeterbus)
 *   ./read 5
 *   mbussim -- ./read 12345678
 */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <meterbus.h>

static void print_values(const struct meterbus_readout *readout)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);
	char number[METERBUS_NUMBER_TEXT];

	printf("meter %s, made by %s\n", header->id, header->manufacturer);
	for (size_t i = 0; i < meterbus_readout_count(readout); i++) {
		const struct meterbus_record *record =
			meterbus_readout_record(readout, i);

		if (record->type == METERBUS_VALUE_NUMBER)
			printf("%s = %s %s\n", record->key,
			       meterbus_number_format(&record->number, number),
			       record->unit);
	}
	if (header->error)
		fprintf(stderr, "values are missing: %s\n", header->error);
}

int main(int argc, char **argv)
{
	struct meterbus_readout *readout;
	struct meterbus_address address;
	struct meterbus *bus;
	int err;

	if (argc != 2 || meterbus_address_parse(argv[1], &address)) {
		fputs("usage: read ADDRESS\n", stderr);
		return 2;
	}

	/* Without a name, this is the only attached bus. */
	err = meterbus_open(getenv("MBUS_BUS"), &bus);
	if (err) {
		fprintf(stderr, "cannot open the bus: %s\n", strerror(-err));
		return 1;
	}
	readout = meterbus_readout_new();
	if (!readout) {
		fputs("out of memory\n", stderr);
		meterbus_close(bus);
		return 1;
	}

	err = meterbus_read(bus, &address, NULL, readout);
	if (err)
		fprintf(stderr, "%s: %s\n", argv[1], meterbus_error(bus));
	else
		print_values(readout);

	meterbus_readout_free(readout);
	meterbus_close(bus);
	return err ? 1 : 0;
}
