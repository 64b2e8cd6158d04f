/* SPDX-License-Identifier: MIT */
/* libmeterbus: changing meters, and what only their makers' manuals describe. */
#ifndef METERBUS_METERS_H
#define METERBUS_METERS_H

#include <meterbus-readout.h>
#include <meterbus.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Changing meters */

/**
 * meterbus_set_address() - give a meter a new primary address
 * @bus: the bus; it is held meanwhile
 * @address: one at which exactly one meter answers
 * @new_address: 0 to 250
 *
 * The address is checked to be free first, and the meter is read at it
 * afterwards, whether or not the change was acknowledged.
 *
 * Return: 0, also if the meter had that address already; -EADDRINUSE if another
 * meter has it, -EBADMSG if several answer at @address, -EREMOTEIO if the meter
 * keeps its old address, -EINVAL, or another error.
 */
int meterbus_set_address(struct meterbus *bus,
			 const struct meterbus_address *address,
			 uint8_t new_address);

/*
 * One meter that has been identified. No hold outlasts a call. Each call that
 * sends a command makes sure, within its own hold, that it still reaches this
 * meter and no other, and fails with -ESTALE if not.
 */
struct meterbus_meter;

/**
 * struct meterbus_meter_options - how to treat a meter; all zero by default
 * @profile: the family of a meter that is not recognised, "none" for the
 *	standard's commands alone, or NULL
 * @inline_address: put the secondary address into each command, after its CI
 *	field, and select the meter only to read it
 * @reserved: zero
 */
struct meterbus_meter_options {
	const char *profile;
	bool inline_address;
	uint8_t reserved[15];
};

/**
 * meterbus_meter_open() - find out who answers at an address
 * @bus: the bus, which must outlive the meter
 * @address: may be 254 or have wildcards, as long as only one meter answers
 * @options: NULL for the defaults
 * @opened: receives the handle
 *
 * Return: 0; -EBADMSG if several meters answer, -ENOENT for an unknown profile,
 * -EMEDIUMTYPE if the meter is known not to be of that family, -EOPNOTSUPP if
 * its family has no inline addressing, or another error.
 */
int meterbus_meter_open(struct meterbus *bus,
			const struct meterbus_address *address,
			const struct meterbus_meter_options *options,
			struct meterbus_meter **opened);

/**
 * meterbus_meter_close() - free a meter's handle
 * @meter: a handle, or NULL
 */
void meterbus_meter_close(struct meterbus_meter *meter);

/**
 * meterbus_meter_readout() - get what a meter sent when it was last identified
 * @meter: the meter
 *
 * Return: at least its first telegram, valid until the next call on @meter.
 */
const struct meterbus_readout *
meterbus_meter_readout(const struct meterbus_meter *meter);

enum meterbus_verb {
	METERBUS_SET,
	METERBUS_RESET,
};

/**
 * struct meterbus_change - a setting or a reset, as mbusctl-set(1) and
 *	mbusctl-reset(1) list them
 * @verb: which of the two
 * @name: such as "baud" or "partial-t1"
 * @value: as people write it, or NULL
 * @confirmed: go on even if it destroys data, or if the family is only assumed
 */
struct meterbus_change {
	enum meterbus_verb verb;
	const char *name;
	const char *value;
	bool confirmed;
};

/**
 * meterbus_change_check() - test a change without a meter
 * @change: the change
 * @why: receives what is wrong, in words
 * @size: room in @why
 *
 * Return: 0 if any meter takes it; -ENOENT for its name, -EINVAL for its value.
 */
int meterbus_change_check(const struct meterbus_change *change, char *why,
			  size_t size);

/**
 * meterbus_meter_change() - change a meter, and read the change back
 * @meter: the meter
 * @change: the change. After a new baud rate the bus handle goes on at that rate.
 *
 * Return: 1 if the meter shows the change, 0 if it acknowledged one that its
 * readout cannot show. -EACCES, before anything is sent, if the change has to be
 * confirmed; meterbus_error() then says what is at stake. -EOPNOTSUPP if the
 * family lacks it, -EINVAL for a bad value, -EADDRINUSE for an address that is
 * taken, -EREMOTEIO if the meter did not carry it out, or another error.
 */
int meterbus_meter_change(struct meterbus_meter *meter,
			  const struct meterbus_change *change);

/**
 * meterbus_broadcast_time() - set the clocks of all meters
 * @bus: the bus
 * @time: "now", or a local time such as "2026-01-31T12:00"
 * @profile: NULL for the standard's record. A family with a clock command of
 *	its own gets that, in a frame that only its maker's meters take.
 *
 * Return: 0, which proves nothing about the meters; -EINVAL, -ENOENT, or another
 * error.
 */
int meterbus_broadcast_time(struct meterbus *bus, const char *time,
			    const char *profile);

/**
 * meterbus_destroys() - tell what a SND_UD would erase on any known family
 * @body: the CI field and the data, with or without an inline address
 * @len: bytes in @body
 *
 * Return: a constant phrase, such as "the active energy of an ECS", or NULL.
 */
const char *meterbus_destroys(const uint8_t *body, size_t len);

/* Data points */

#define METERBUS_POINTS_MAX 160

/**
 * struct meterbus_point - something that a meter can send
 * @key: the key of its record
 * @bytes: what it takes of a telegram; 0 for a switch, which sends nothing
 * @sent: the meter's last readout had it
 */
struct meterbus_point {
	const char *key;
	unsigned int bytes;
	bool sent;
};

/**
 * meterbus_meter_points() - list what a meter can send, and what it sends
 * @meter: the meter
 * @points: filled in
 *
 * Return: how many there are, or -EOPNOTSUPP if the family is not known.
 */
int meterbus_meter_points(struct meterbus_meter *meter,
			  struct meterbus_point points[METERBUS_POINTS_MAX]);

/**
 * meterbus_meter_choose() - choose what a meter sends, and read it back
 * @meter: the meter
 * @keys: the points, ending with NULL; NULL for the maker's default. What it
 *	takes to tell an export counter at 0 from an import counter is added.
 * @confirmed: go on even if the family is only assumed
 *
 * Return: 0; -ENOENT for an unknown key, -EMSGSIZE if the points do not fit a
 * telegram, -EINVAL if they exclude each other, or as meterbus_meter_change().
 */
int meterbus_meter_choose(struct meterbus_meter *meter, const char *const *keys,
			  bool confirmed);

/* Alarms */

/**
 * struct meterbus_alarms - a meter's answer to REQ_UD1
 * @words: what is wrong; ends with NULL. Valid until the next call on the meter.
 * @data: the flags as sent, and whatever follows them
 * @len: bytes in @data; 0 if the meter only acknowledged
 */
struct meterbus_alarms {
	const char *words[12];
	uint8_t data[N_MBUS_DATA_SIZE];
	size_t len;
};

/**
 * meterbus_meter_alarms() - ask a meter for its alarms
 * @meter: the meter
 * @alarms: filled in
 *
 * Return: 0; -EOPNOTSUPP if the family does not answer REQ_UD1, or another error.
 */
int meterbus_meter_alarms(struct meterbus_meter *meter,
			  struct meterbus_alarms *alarms);

/* Data loggers */

#define METERBUS_LOG_CHANNELS 8
#define METERBUS_LOG_TIME 20

/* A walk through a meter's logger, oldest entry first. It never sets the clock. */
struct meterbus_log;

/**
 * struct meterbus_log_range - which entries to fetch; all zero for all of them
 * @from: the earliest time by the meter's clock, such as "2026-01-31T12:00"
 * @to: the latest time; a date alone means the end of that day
 * @after: to resume: the time of the last entry that the caller has
 * @from_index: the first index, in a logger that has them
 * @to_index: the last index
 * @after_index: to resume: the index of that last entry
 */
struct meterbus_log_range {
	const char *from;
	const char *to;
	const char *after;
	uint32_t from_index;
	uint32_t to_index;
	uint32_t after_index;
};

/**
 * struct meterbus_log_info - a logger, and how far the walk is
 * @has_index: its entries have an index and a status
 * @gap: the entry to resume after is gone, so later ones may be lost too
 * @remaining: entries still to come; without @has_index, an estimate
 * @channels: values in each entry
 * @keys: what each value is, named like a record
 * @units: the unit of each value
 */
struct meterbus_log_info {
	bool has_index;
	bool gap;
	uint32_t remaining;
	size_t channels;
	const char *keys[METERBUS_LOG_CHANNELS];
	const char *units[METERBUS_LOG_CHANNELS];
};

/**
 * struct meterbus_log_entry - one entry of a logger
 * @index: its index, or 0
 * @time: by the meter's clock; empty if the meter marks it invalid
 * @status: what happened since the entry before; ends with NULL
 * @invalid: bit n is set if value n is marked invalid
 * @values: in the units of &struct meterbus_log_info
 */
struct meterbus_log_entry {
	uint32_t index;
	char time[METERBUS_LOG_TIME];
	const char *status[9];
	uint32_t invalid;
	struct meterbus_number values[METERBUS_LOG_CHANNELS];
};

/**
 * meterbus_log_open() - find where a range begins in a meter's logger
 * @meter: the meter, which must outlive the log
 * @range: which entries
 * @confirmed: go on even if the family is only assumed
 * @opened: receives the handle
 *
 * Return: 0; -EOPNOTSUPP if the family has no logger, -EINVAL for a range that
 * is malformed or does not suit it, -EACCES without @confirmed, or another error.
 */
int meterbus_log_open(struct meterbus_meter *meter,
		      const struct meterbus_log_range *range, bool confirmed,
		      struct meterbus_log **opened);

/**
 * meterbus_log_info() - describe a logger
 * @log: the log
 *
 * Return: never NULL; it is kept up to date until the log is closed.
 */
const struct meterbus_log_info *
meterbus_log_info(const struct meterbus_log *log);

/**
 * meterbus_log_next() - get the next entry
 * @log: the log
 * @entry: filled in
 *
 * Entries are fetched a few at a time, and other programs get the bus between.
 *
 * Return: 1 with an entry, 0 after the last, or an error. After an error the
 * next call tries the same entry again.
 */
int meterbus_log_next(struct meterbus_log *log,
		      struct meterbus_log_entry *entry);

/**
 * meterbus_log_close() - free a log's handle
 * @log: a handle, or NULL
 */
void meterbus_log_close(struct meterbus_log *log);

#ifdef __cplusplus
}
#endif

#endif /* METERBUS_METERS_H */
