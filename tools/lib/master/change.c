// SPDX-License-Identifier: MIT
/* Finds the command for a change, and takes it to the gate. */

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
	[STEP_UNSEEN] = master_run_shown,
	[STEP_NUMBER] = master_run_shown,
	[STEP_CLOCK] = master_run_shown,
	[STEP_COUNTERS] = master_run_drop,
	[STEP_EXTREMES] = master_run_drop,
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

/* Adds the names of @family's commands; with @known, but those that find_any() finds. */
static void add_names(struct text *list, const struct family *family,
		      enum meterbus_verb verb, const size_t *known)
{
	const struct command *command;

	for (size_t i = 0; (command = command_at(family, i)); i++) {
		if (command->verb == verb &&
		    !(known && find_any(*known, verb, command->name)))
			decode_putf(list, "%s%s", list->len ? ", " : "",
				    command->name);
	}
}

int master_lacks(struct meterbus_meter *meter, const char *what)
{
	const struct family *family = meter->family;
	struct text settings, resets;

	text_init(&settings);
	text_init(&resets);
	add_names(&settings, family, METERBUS_SET, NULL);
	add_names(&resets, family, METERBUS_RESET, NULL);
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
	text_init(&names);
	add_names(&names, NULL, change->verb, NULL);
	for (size_t i = 0; meters_family_at(i); i++)
		add_names(&names, meters_family_at(i), change->verb, &i);
	snprintf(why, size, "there is no '%s' to %s; choose from %s",
		 change->name, verbs[change->verb], names.buf);
	return -ENOENT;
}

static int check_confirmed(struct meterbus_meter *meter,
			   const struct order *order, bool confirmed)
{
	const struct master_frame frame = { .body = order->body,
					    .len = order->len };
	struct meterbus *bus = meter->bus;
	struct text loss;
	int err;

	if (confirmed)
		return 0;
	if (order->command->standard == HAS_BAUD && meterbus_rate_is_fixed(bus))
		return bus_fail(
			bus, -EACCES,
			"a gateway keeps its own rate, so this puts the meter out of reach until the gateway is changed too, and some meters fall back after 30 s");
	err = order->command->standard ? 0 : master_check_assumed(meter, false);
	if (!master_gate_loss(meter, &frame, &loss))
		return err;
	return bus_fail(bus, -EACCES, "%s%s%s", loss.buf, err ? "; " : "",
			err ? meterbus_error(bus) : "");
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
		err = master_gate_enter(meter, PROOFS_TO_CHANGE,
					change->confirmed);
	if (err)
		return err;

	/* "now" has moved on. */
	err = make_order_on(bus, &order, command, change->value);
	if (!err)
		err = steps[command->step](meter, &order);
	master_gate_leave(meter);
	return err;
}

bool meterbus_change_fits(const struct meterbus_readout *readout,
			  const struct meterbus_change *change)
{
	const struct family *family = meters_family_of(readout->family,
						       &readout->decoded);
	const struct command *command = find(family, change->verb,
					     change->name);
	struct order order;

	if (!command || !change->value)
		return command;
	return !make_order(&order, command, change->value, NULL, 0) &&
	       (!family || command->step != STEP_BAUD ||
		order.number <= family->baud_max);
}

const char *meterbus_change_caveat(const struct meterbus_change *change)
{
	const struct command *command = find_any(SIZE_MAX, change->verb,
						 change->name);
	struct order order;

	if (!command || !command->caveat ||
	    make_order(&order, command, change->value, NULL, 0))
		return NULL;
	return command->caveat(order.number);
}

int meterbus_set_address(struct meterbus *bus,
			 const struct meterbus_address *address,
			 uint8_t new_address)
{
	char value[4];
	const struct meterbus_change change = { METERBUS_SET, "address", value,
						false };
	struct meterbus_meter *meter;
	int err;

	snprintf(value, sizeof(value), "%u", new_address);
	err = meterbus_change_check(&change, bus->error, sizeof(bus->error)) ?:
		      meterbus_hold(bus);
	if (err)
		return err;
	err = meterbus_meter_open(bus, address, NULL, &meter) ?:
		      meterbus_meter_change(meter, &change);
	meterbus_meter_close(meter);
	meterbus_release(bus);
	return err < 0 ? err : 0;
}

/* With a wildcard for the ID, so that no other maker's meter takes the command. */
static int send_to_family(struct meterbus *bus, const struct family *family,
			  struct master_frame *frame)
{
	struct meterbus_address to;
	int err = 0;

	memset(&to, 0xff, sizeof(to));
	to.primary = METERBUS_ADDRESS_SELECTED;
	to.secondary[4] = family->maker & 0xff;
	to.secondary[5] = family->maker >> 8;
	frame->in_line = true;
	for (size_t i = 0; !err && i < family->own_versions.len; i++) {
		to.secondary[6] = family->own_versions.at[i];
		/* Some versions of a family give another medium. */
		if (to.secondary[6] != 0xff)
			to.secondary[7] = MEDIUM_ELECTRICITY;
		err = master_gate_broadcast(bus, &to, frame);
	}
	return err;
}

int meterbus_broadcast_time(struct meterbus *bus, const char *time,
			    const char *profile)
{
	const struct meterbus_address all = { METERBUS_ADDRESS_BROADCAST,
					      { 0 } };
	const struct family *family = profile ? meters_find_family(profile) :
						NULL;
	const struct command *command;
	struct master_frame frame;
	struct order order;
	int err;

	if (profile && !family)
		return bus_fail(bus, -ENOENT, "there is no such profile");
	if (family && !family->model)
		family = NULL;
	command = find(family, METERBUS_SET, "time");
	if (!command)
		return bus_fail(
			bus, -EOPNOTSUPP,
			"the family %s has no clock; leave the profile out to reach every meter that has one",
			profile);
	err = make_order_on(bus, &order, command, time) ?: meterbus_hold(bus);
	if (err)
		return err;

	frame = (struct master_frame){
		.c = METERBUS_C_SND_UD | METERBUS_C_FCB,
		.body = order.body,
		.len = order.len,
	};
	err = family ? send_to_family(bus, family, &frame) :
		       master_gate_broadcast(bus, &all, &frame);
	meterbus_release(bus);
	return err;
}
