// SPDX-License-Identifier: MIT
/*
 * "descriptions FOLDER FOLDER" prints how many telegrams of an electricity meter
 * the library decodes in a second of processor time, with the descriptions of each
 * folder. The two take turns, and the best turn of each counts.
 */
#include <stdio.h>
#include <time.h>

#include "support/telegram.h"

#define TURNS 40
#define ROUNDS 5000

/* 16 records */
static const char body[] = ELECTRICITY_METER
	"0C 78 17 58 85 06  04 03 E7 91 00 00  84 10 03 2C DB 00 00  84 20 03 D9 03 00 00 "
	"02 FD C8 FF 01 FD 08  02 FD C8 FF 02 08 09  02 FD C8 FF 03 13 09  04 2B 5B 01 00 00 "
	"03 FD D9 FF 01 8F 14 00  03 FD D9 FF 02 11 10 00  03 FD D9 FF 03 CE 0B 00 "
	"84 40 2B 1F 02 00 00  02 FF 01 F3 01  01 FF 02 60  04 6D 1A 2F 65 11  02 FD 17 00 00";

static double rate(struct meterbus_readout *readout,
		   const struct test_frame *frame)
{
	clock_t start = clock();

	for (int i = 0; i < ROUNDS; i++) {
		meterbus_readout_clear(readout);
		if (meterbus_readout_add(readout, frame->bytes, frame->len))
			return 0;
	}
	return (double)ROUNDS * CLOCKS_PER_SEC / (double)(clock() - start);
}

int main(int argc, char **argv)
{
	struct meterbus_profiles *profiles[2];
	struct meterbus_readout *readout = meterbus_readout_new();
	struct test_frame frame = test_frame_hex(body);
	double best[2] = { 0 };

	for (int i = 0; i < 2; i++) {
		profiles[i] = meterbus_profiles_new();
		if (argc != 3 || meterbus_profiles_load(
					 profiles[i], argv[1 + i], NULL, NULL))
			return 1;
	}
	for (int turn = 0; turn < 2 * TURNS; turn++) {
		int with = turn % 2;
		double now;

		meterbus_readout_use_profiles(readout, profiles[with]);
		meterbus_readout_set_profile(readout, "auto");
		now = rate(readout, &frame);
		best[with] = now > best[with] ? now : best[with];
	}
	printf("%.0f %.0f %s\n", best[0], best[1],
	       meterbus_readout_record(readout, 12)->key);
	meterbus_readout_free(readout);
	meterbus_profiles_free(profiles[0]);
	meterbus_profiles_free(profiles[1]);
	return 0;
}
