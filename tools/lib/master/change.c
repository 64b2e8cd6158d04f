// SPDX-License-Identifier: MIT
/* Finds the command for a change, and decides whether it may be sent. */

#include <stdio.h>
#include <time.h>

#include "logger.h"

/* clang-format off */
static const struct command standard_commands[] = {
	{ METERBUS_SET, "address", BYTES(METERBUS_CI_DATA, 0x01, 0x7a), meters_encode_address,
	  "a number from 0 to 250", .step = STEP_ADDRESS, .standard = HAS_ADDRESS },
	{ METERBUS_SET, "id", BYTES(METERBUS_CI_DATA, 0x0c, 0x79), meters_encode_id,
	  "8 decimal digits", .step = STEP_ID, .standard = HAS_ID },
	{ METERBUS_SET, "manufacturer", BYTES(METERBUS_CI_DATA, 0x07, 0x79),
	  meters_encode_manufacturer,
	  "three letters", .step = STEP_MANUFACTURER, .standard = HAS_MANUFACTURER },
	{ METERBUS_SET, "baud", { 0 }, meters_encode_baud,
	  "300, 600, 1200, 2400, 4800, 9600, 19200 or 38400", .step = STEP_BAUD,
	  .standard = HAS_BAUD },
	{ METERBUS_SET, "time", BYTES(METERBUS_CI_DATA, 0x04, 0x6d),
	  meters_encode_type_f, TIME_SYNTAX,
	  .step = STEP_CLOCK, .shown_by = { "date_time" }, .standard = HAS_TIME },
	{ METERBUS_RESET, "application", BYTES(METERBUS_CI_RESET), meters_encode_subcode,
	  "a subcode from 0 to 255, such as 0x10", .optional = true, .step = STEP_UNSEEN,
	  .standard = HAS_APPLICATION },
	{ 0 }
};

/* clang-format on */

static int (*const steps[])(struct meterbus_meter *meter,
			    struct order *order) = {
	[STEP_UNSEEN] = master_run_unseen,
	[STEP_NUMBER] = master_run_number,
	[STEP_CLOCK] = master_run_clock,
	[STEP_COUNTERS] = master_run_counters,
	[STEP_EXTREMES] = master_run_extremes,
	[STEP_ACCESS_COUNTER] = master_run_access_counter,
	[STEP_ADDRESS] = master_run_address,
	[STEP_ID] = master_run_id,
	[STEP_MANUFACTURER] = master_run_manufacturer,
	[STEP_BAUD] = master_run_baud,
	[STEP_LOGGER_SETUP] = master_run_logger_setup,
	[STEP_LOGGER_RESET] = master_run_logger_reset,
};

static const char *const verbs[] = { "set", "reset" };

/* The commands of @family, or without one the standard's. NULL after the last. */
static const struct command *command_at(const struct family *family,
					size_t index)
{
	const struct command *command = standard_commands;

	for (; command->name; command++) {
		if ((!family || family->standard & command->standard) &&
		    !index--)
			return command;
	}
	for (command = family ? family->commands : NULL;
	     command && command->name; command++) {
		if (!index--)
			return command;
	}
	return NULL;
}

static const struct command *find(const struct family *family,
				  enum meterbus_verb verb, const char *name)
{
	for (size_t i = 0; command_at(family, i); i++) {
		const struct command *command = command_at(family, i);

		if (command->verb == verb && !strcmp(command->name, name))
			return command;
	}
	return NULL;
}

/* The same in the standard and the first @families families. */
static const struct command *find_any(size_t families, enum meterbus_verb verb,
				      const char *name)
{
	const struct command *command = find(NULL, verb, name);

	for (size_t i = 0; !command && i < families && meters_family_at(i); i++)
		command = find(meters_family_at(i), verb, name);
	return command;
}

static void put_item(struct text *list, const char *name)
{
	decode_putf(list, "%s%s", list->len ? ", " : "", name);
}

static void list_names(struct text *list, const struct family *family,
		       enum meterbus_verb verb)
{
	text_init(list);
	for (size_t i = 0; command_at(family, i); i++) {
		if (command_at(family, i)->verb == verb)
			put_item(list, command_at(family, i)->name);
	}
}

static void list_all_names(struct text *list, enum meterbus_verb verb)
{
	list_names(list, NULL, verb);
	for (size_t i = 0; meters_family_at(i); i++) {
		for (size_t j = 0; command_at(meters_family_at(i), j); j++) {
			const struct command *command =
				command_at(meters_family_at(i), j);

			if (command->verb == verb &&
			    !find_any(i, verb, command->name))
				put_item(list, command->name);
		}
	}
}

int master_lacks(struct meterbus_meter *meter, const char *what)
{
	const struct family *family = meter->family;
	struct text settings, resets;

	list_names(&settings, family, METERBUS_SET);
	list_names(&resets, family, METERBUS_RESET);
	return bus_fail(meter->bus, -EOPNOTSUPP,
			"%s has no '%s'; it has: set %s; reset %s%s%s%s",
			master_model(meter), what, settings.buf, resets.buf,
			family && family->parameter_set ? "; points" : "",
			family && family->logger ? "; log" : "",
			!family || family->alarms ? "; alarms" : "");
}

static int make_order(struct order *order, const struct command *command,
		      const char *value, char *why, size_t size)
{
	const char *verb = verbs[command->verb];

	*order = (struct order){ command, .len = command->start.len,
				 .now_s = time(NULL) };
	memcpy(order->body, command->start.at, order->len);
	if (value && !command->encode)
		snprintf(why, size, "%s %s takes no value", verb,
			 command->name);
	else if (!value && command->encode && !command->optional)
		snprintf(why, size, "%s %s needs a value: %s", verb,
			 command->name, command->syntax);
	else if (value && !command->encode(order, value))
		snprintf(why, size, "%s %s takes %s, not '%s'", verb,
			 command->name, command->syntax, value);
	else
		return 0;
	return -EINVAL;
}

static int make_order_on(struct meterbus *bus, struct order *order,
			 const struct command *command, const char *value)
{
	return make_order(order, command, value, bus->error,
			  sizeof(bus->error));
}

int meterbus_change_check(const struct meterbus_change *change, char *why,
			  size_t size)
{
	const struct command *command = find_any(SIZE_MAX, change->verb,
						 change->name);
	struct order order;
	struct text names;

	if (command)
		return make_order(&order, command, change->value, why, size);
	list_all_names(&names, change->verb);
	snprintf(why, size, "there is no '%s' to %s; choose from %s",
		 change->name, verbs[change->verb], names.buf);
	return -ENOENT;
}

/* A record may stand anywhere in the data, but a subcode only at its end. */
static bool contains(const uint8_t *body, size_t len,
		     const struct command *command)
{
	const struct bytes *start = &command->start;
	size_t last = start->len - 1;

	if (len < start->len || body[0] != start->at[0])
		return false;
	if (body[0] != METERBUS_CI_DATA)
		return (len == start->len ||
			len == start->len + (size_t)SECONDARY_BYTES) &&
		       !memcmp(body + len - last, start->at + 1, last);
	for (size_t at = 0; at + last < len; at++) {
		if (!memcmp(body + at + 1, start->at + 1, last - 1) &&
		    (body[at + last] & ~command->other_bits) == start->at[last])
			return true;
	}
	return false;
}

static const char *destroyed_on(const struct family *family,
				const uint8_t *body, size_t len)
{
	for (size_t i = 0; command_at(family, i); i++) {
		const struct command *command = command_at(family, i);

		if (command->destroys && contains(body, len, command))
			return command->destroys;
	}
	return NULL;
}

const char *meterbus_destroys(const uint8_t *body, size_t len,
			      const char *profile)
{
	const char *destroys = NULL;

	for (size_t i = 0; !destroys && meters_family_at(i); i++) {
		if (!profile || !strcmp(profile, meters_family_at(i)->name))
			destroys = destroyed_on(meters_family_at(i), body, len);
	}
	return destroys;
}

/* A standard subcode can be a maker's command, also under another brand. */
static const char *subcode_destroys(const struct meterbus_meter *meter,
				    const struct order *order)
{
	const struct family *family = meter->recognised ?: meter->family;

	if (family)
		return destroyed_on(family, order->body, order->len);
	if (meter->secondary[7] == MEDIUM_ELECTRICITY)
		return meterbus_destroys(order->body, order->len, NULL);
	return NULL;
}

static int check_confirmed(struct meterbus_meter *meter,
			   const struct order *order, bool confirmed)
{
	const char *destroys = order->command->destroys;
	int err = 0;

	if (!confirmed && order->command->standard == HAS_BAUD &&
	    meterbus_rate_is_fixed(meter->bus))
		return bus_fail(
			meter->bus, -EACCES,
			"a gateway keeps its own rate, so this puts the meter out of reach until the gateway is changed too, and some meters fall back after 30 s");
	if (!destroys && order->body[0] == METERBUS_CI_RESET)
		destroys = subcode_destroys(meter, order);
	if (!order->command->standard)
		err = master_check_assumed(meter, confirmed);
	if (confirmed || !destroys)
		return err;
	return bus_fail(meter->bus, -EACCES, "this erases %s%s%s", destroys,
			err ? "; " : "", err ? meterbus_error(meter->bus) : "");
}

int meterbus_meter_change(struct meterbus_meter *meter,
			  const struct meterbus_change *change)
{
	const struct command *command = find(meter->family, change->verb,
					     change->name);
	struct meterbus *bus = meter->bus;
	struct order order;
	char what[48];
	int err;

	if (!command) {
		snprintf(what, sizeof(what), "%s %s", verbs[change->verb],
			 change->name);
		return master_lacks(meter, what);
	}
	err = make_order_on(bus, &order, command, change->value);
	if (!err)
		err = check_confirmed(meter, &order, change->confirmed);
	if (!err)
		err = meterbus_hold(bus);
	if (err)
		return err;

	err = master_identify(meter);
	/* "now" has moved on. */
	if (!err)
		err = make_order_on(bus, &order, command, change->value);
	if (!err)
		err = steps[command->step](meter, &order);
	meterbus_release(bus);
	return err;
}

int meterbus_set_address(struct meterbus *bus,
			 const struct meterbus_address *address,
			 uint8_t new_address)
{
	struct meterbus_meter *meter;
	struct order order;
	char value[4];
	int err;

	snprintf(value, sizeof(value), "%u", new_address);
	err = make_order_on(bus, &order, find(NULL, METERBUS_SET, "address"),
			    value);
	if (!err)
		err = meterbus_hold(bus);
	if (err)
		return err;
	err = meterbus_meter_open(bus, address, NULL, &meter);
	if (!err)
		err = master_run_address(meter, &order);
	meterbus_meter_close(meter);
	meterbus_release(bus);
	return err < 0 ? err : 0;
}

/* With wildcards for the ID alone, so that no other family takes the command. */
static int send_to_family(struct meterbus *bus, const struct family *family,
			  const struct order *order)
{
	uint8_t pattern[SECONDARY_BYTES] = { 0xff, 0xff, 0xff, 0xff };
	struct n_mbus_request request;
	struct n_mbus_result result;
	int err = 0;

	pattern[4] = family->maker & 0xff;
	pattern[5] = family->maker >> 8;
	pattern[7] = MEDIUM_ELECTRICITY;
	for (size_t i = 0; !err && i < family->own_versions.len; i++) {
		pattern[6] = family->own_versions.at[i];
		master_inline_request(&request, true, pattern, order->body,
				      order->len);
		request.expect = N_MBUS_EXPECT_NOTHING;
		err = master_deselect(bus) ?:
					     master_ask(bus, &request, &result);
	}
	return err;
}

int meterbus_broadcast_time(struct meterbus *bus, const char *time,
			    const char *profile)
{
	const struct family *family = profile ? meters_find_family(profile) :
						NULL;
	const struct command *command = find(family, METERBUS_SET, "time");
	struct n_mbus_request request;
	struct n_mbus_result result;
	struct order order;
	int err;

	if (profile && !family)
		return bus_fail(bus, -ENOENT, "there is no such profile");
	if (!command)
		command = find(NULL, METERBUS_SET, "time");
	err = make_order_on(bus, &order, command, time) ?: meterbus_hold(bus);
	if (err)
		return err;

	if (family && !command->standard) {
		err = send_to_family(bus, family, &order);
	} else {
		meterbus_request_init(
			&request, METERBUS_C_SND_UD | METERBUS_C_FCB,
			METERBUS_ADDRESS_BROADCAST, order.body, order.len);
		err = master_ask(bus, &request, &result);
	}
	meterbus_release(bus);
	return err;
}
