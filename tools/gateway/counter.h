/* SPDX-License-Identifier: MIT */
/* Which records count what was consumed. */
#ifndef GATEWAY_COUNTER_H
#define GATEWAY_COUNTER_H

#include <meterbus.h>

/* Counters are of energy, volume, mass or heat cost units, as they stand now. */
enum record_role {
	ROLE_LIFETIME, /* a counter that never starts over */
	ROLE_RESETTABLE, /* one that does */
	ROLE_BALANCE, /* import less export */
	ROLE_MEASURED, /* any other quantity, as it is now */
	ROLE_STORED, /* of a due date */
	ROLE_OTHER, /* such as a limit, a pulse weight or a future value */
};

/* Both go by the names, not by the value. */
enum record_role record_role(const struct meterbus_record *record);
bool record_is_counter(const struct meterbus_record *record);

/* Whether @key names a counter that the user can set back. */
bool key_is_resettable(const char *key);
/* Takes a word such as "t2" out of @key, and returns whether it had one. */
bool key_drop_numbered(char *key, char letter);

#endif
