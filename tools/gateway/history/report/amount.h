/* SPDX-License-Identifier: MIT */
/* What a row says of a counter, or of the sum of its tariffs, in one period. */
#ifndef GATEWAY_HISTORY_AMOUNT_H
#define GATEWAY_HISTORY_AMOUNT_H

#include "gateway/history/gather.h"

/* The counter at one end of a period. */
struct boundary_value {
	bool known;
	struct meterbus_number number;
	int64_t time_ms;
	enum source source;
	uint8_t identity[8];
};

struct amount {
	int64_t from_ms;
	int64_t to_ms;
	struct boundary_value start, end;
	bool has_consumption;
	struct meterbus_number consumption;
	struct json_object *notes; /* an array, to be put */
};

/* amount.c: @period has what ledger_account() needs. */
void amount_of_ledger(const struct books *books, const struct ledger *ledger,
		      const struct account *period, struct amount *amount);
PRINTF_LIKE(2, 3)
void amount_note(struct amount *amount, const char *format, ...);

/* tariffs.c: one counter of a report, which may stand for several ledgers. */
struct counter_group {
	char key[COUNTER_KEY];
	const char *unit;
	const struct ledger *total; /* NULL if the meter sends only tariffs */
	const struct ledger **tariffs;
	size_t tariff_count;
};

/* Returns the number of groups. Unless @sum_tariffs, each ledger is a total. */
size_t groups_make(const struct books *books, bool sum_tariffs,
		   struct counter_group **groups);
void groups_free(struct counter_group *groups, size_t count);
void amount_of_group(const struct books *books,
		     const struct counter_group *group,
		     const struct account *period, struct amount *amount);

/* choice.c: whether it is not 0 in any sample, or in the @latest reading. */
bool group_has_moved(const struct counter_group *group,
		     const struct entry *latest);
/* The main counters of a meter are those with the highest rank. */
int group_rank(const struct counter_group *group, const struct entry *latest);

#endif
