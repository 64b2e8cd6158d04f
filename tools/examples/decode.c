// SPDX-License-Identifier: MIT
/*
 * Decodes a telegram without a bus, to exact integers and powers of ten.
 *
 *   cc decode.c -o decode $(pkg-config --cflags --libs libmeterbus)
 */

#include <inttypes.h>
#include <stdio.h>

#include <meterbus.h>

/* clang-format off */
static const uint8_t telegram[] = {
	0x68, 0x15, 0x15, 0x68, 0x08, 0x05, 0x72,	/* an answer from address 5 */
	0x78, 0x56, 0x34, 0x12, 0x43, 0x04, 0x01, 0x07,	/* water meter 12345678 by ABC */
	0x00, 0x00, 0x00, 0x00,				/* access number, status, signature */
	0x04, 0x13, 0x39, 0x30, 0x00, 0x00,		/* 12345 litres */
	0x62, 0x16,
};

/* clang-format on */

int main(void)
{
	struct meterbus_readout *readout = meterbus_readout_new();
	const struct meterbus_record *record;

	if (!readout ||
	    meterbus_readout_add(readout, telegram, sizeof(telegram)) < 0) {
		fputs("cannot decode the telegram\n", stderr);
		meterbus_readout_free(readout);
		return 1;
	}

	for (size_t i = 0; (record = meterbus_readout_record(readout, i)); i++)
		if (record->type == METERBUS_VALUE_NUMBER)
			printf("%s: %s%" PRIu64 " * 10^%d %s\n",
			       record->quantity,
			       record->number.negative ? "-" : "",
			       record->number.magnitude,
			       record->number.exponent, record->unit);

	meterbus_readout_free(readout);
	return 0;
}
