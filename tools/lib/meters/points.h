/* SPDX-License-Identifier: MIT */
/* Runs of rows for a table of points. A record's key has its phase inside. */
#ifndef METERS_POINTS_H
#define METERS_POINTS_H

/* clang-format off */
#define PHASES(front, back, bytes) \
	{ front "_l1" back, bytes }, { front "_l2" back, bytes }, { front "_l3" back, bytes }
#define PHASES_AND_SUM(front, back, bytes, sum_bytes) \
	PHASES(front, back, bytes), { front back, sum_bytes }
#define LINE_VOLTAGES(bytes) \
	{ "voltage_l1_l2", bytes }, { "voltage_l2_l3", bytes }, { "voltage_l3_l1", bytes }
#define TARIFFS_1_2(front, bytes, sum_bytes) \
	PHASES_AND_SUM(front, "_t1", bytes, sum_bytes), \
	PHASES_AND_SUM(front, "_t2", bytes, sum_bytes)
/* clang-format on */

#endif
