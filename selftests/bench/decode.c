// SPDX-License-Identifier: MIT
/*
 * "decode dump" prints the telegram of the benchmark. "decode" alone prints how
 * many of them the library decodes in a second of processor time.
 */
#include <stdio.h>
#include <time.h>

#include "support/telegram.h"

#define ROUNDS 200000

/* A heat meter's 16 records. */
static const char body[] = HEAT_METER
	"0C 78 17 58 85 06  04 06 E7 91 00 00  04 14 2C DB 00 00  04 22 D9 03 00 00 "
	"02 59 B9 27  02 5D 08 12  02 61 B1 15  04 2D 5B 01 00 00  14 2D C0 01 00 00 "
	"04 3B 1F 02 00 00  84 10 06 00 00 00 00  04 6D 1A 2F 65 11 "
	"44 06 51 82 00 00  44 14 B2 C3 00 00  42 6C 5F 1C  02 FD 17 00 00";

int main(int argc, char **argv)
{
	struct meterbus_readout *readout = meterbus_readout_new();
	struct test_frame frame = test_frame_hex(body);
	clock_t start = clock();

	(void)argv;
	if (argc > 1) {
		for (size_t i = 0; i < frame.len; i++)
			printf("%02X%c", frame.bytes[i],
			       i + 1 < frame.len ? ' ' : '\n');
		return 0;
	}
	for (int i = 0; i < ROUNDS; i++) {
		meterbus_readout_clear(readout);
		if (meterbus_readout_add(readout, frame.bytes, frame.len) ||
		    meterbus_readout_count(readout) != 16)
			return 1;
	}
	printf("%.0f\n",
	       (double)ROUNDS * CLOCKS_PER_SEC / (double)(clock() - start));
	meterbus_readout_free(readout);
	return 0;
}
