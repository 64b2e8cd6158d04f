// SPDX-License-Identifier: MIT
/*
 * Random commands on random buses, in virtual time. The simulated meters are the
 * witnesses: each counts the frames that write to it, and what they erase.
 * GATE_SEEDS in the environment makes the run longer.
 */

#include <errno.h>
#include <stdlib.h>

#include "support/meter-rig.h"

#define SEEDS 400
#define METERS_MAX 5
#define COMMANDS 5
#define PICK(table) ((table)[pick(ROWS(table))])

static unsigned int seed, random_state;
static char ini[2048], what[256];
static unsigned int carried_out, erased, stopped;

static unsigned int pick(size_t count)
{
	if (!count)
		abort();
	return (unsigned int)rand_r(&random_state) / 16 % count;
}

#define ADD(...) \
	snprintf(ini + strlen(ini), sizeof(ini) - strlen(ini), __VA_ARGS__)

/*
 * No master can know of a meter that is never heard and has every address of
 * another. So a bus has either such meters, or meters that only their primary
 * address reaches.
 */
static void add_meter(unsigned int number, bool may_be_mute)
{
	static const char *const models[] = {
		"emu-professional",
		"emu-professional-2",
		"eltako",
		"tip-sinus",
		"ecs",
		"generic",
	};
	static const char *const makers[] = { "EMU", "ECS", "TIP", "SBC",
					      "ABC" };
	static const char *const faults[] = { "drop", "drop", "checksum",
					      "parity" };
	const char *model = PICK(models);
	bool takes_inline = strcmp(model, "eltako") != 0 &&
			    strcmp(model, "generic") != 0;

	ADD("[meter m%u]\nmodel = %s\naddress = %u\ndelay_ms = %u\n", number,
	    model, pick(4), 10 + pick(170));
	ADD("id = 1234000%u\naccess_number = %u\n",
	    may_be_mute ? number : pick(4), pick(256));
	if (!pick(3))
		ADD("manufacturer = %s\nversion = %u\n", PICK(makers),
		    pick(2) ? 0x10 : 0x12);
	if (!strcmp(model, "ecs") && !pick(3))
		ADD("parameter_set = 00 88 00 08 00 00\n");
	if (!strncmp(model, "emu", 3))
		ADD("log_entries = 3\n");
	if (!pick(3))
		ADD("fault = %s\nfault_every = %u\nfault_skip = %u\n",
		    PICK(faults), 2 + pick(8), pick(4));
	else if (may_be_mute && !pick(4))
		ADD("fault = drop\n");
	if (!pick(6))
		ADD("%s = yes\n", may_be_mute || takes_inline || pick(2) ?
					  "ignores_full_address" :
					  "no_selection");
	if (!pick(8))
		ADD("%s = yes\n", pick(2) ? "loses_ack" : "no_nke_ack");
}

static size_t make_bus(void)
{
	size_t count = 1 + pick(METERS_MAX);
	bool may_be_mute = pick(2);

	snprintf(ini, sizeof(ini), "[bus]\nseed = %u\n", seed);
	if (!pick(4))
		ADD("%s\n",
		    pick(2) ? "stray_percent = 5" : "flip_percent = 0.05");
	for (size_t i = 0; i < count; i++)
		add_meter(i, may_be_mute);
	rig_stop(NULL);
	rig.v = virtual_bus_open(ini);
	return count;
}

static void secondary_of(const struct sim_meter_state *meter, uint8_t bytes[8])
{
	for (int i = 0; i < 4; i++)
		bytes[i] = meter->id >> 8 * i;
	bytes[4] = meter->manufacturer;
	bytes[5] = meter->manufacturer >> 8;
	bytes[6] = meter->version;
	bytes[7] = meter->medium;
}

static struct meterbus_address pick_address(const struct sim_meter_state *meter)
{
	struct meterbus_address address = { METERBUS_ADDRESS_SELECTED, { 0 } };
	unsigned int kind = pick(12);

	secondary_of(meter, address.secondary);
	if (kind < 5)
		address.primary = meter->address;
	else if (kind == 5)
		address.primary = METERBUS_ADDRESS_TEST + pick(2);
	else if (kind == 6)
		address.secondary
			[4]++; /* another maker's meter, with this ID */
	else if (kind < 9)
		memset(address.secondary + 4, 0xff, 4);
	if (kind == 8)
		address.secondary[0] = 0xff;
	return address;
}

static bool is_named(const struct meterbus_address *address,
		     const struct sim_meter_state *meter)
{
	uint8_t secondary[8];

	secondary_of(meter, secondary);
	if (address->primary == METERBUS_ADDRESS_SELECTED)
		return meterbus_address_matches(address->secondary, secondary);
	return address->primary == meter->address ||
	       address->primary == METERBUS_ADDRESS_TEST;
}

static int read_with_reset(const struct meterbus_address *address, bool yes)
{
	/* The programs let a subcode that erases through only with --yes. */
	struct meterbus_read_options options = { true, true,
						 .subcode = yes ? 1 + pick(2) :
								  0x10 };
	struct meterbus_readout *readout = meterbus_readout_new();
	int err = meterbus_read(rig.v->bus, address, &options, readout);

	meterbus_readout_free(readout);
	return err;
}

/* Without a yes, as that may override the gate, unless the frame is a maker's. */
static int send_frame(const struct meterbus_address *address, bool *yes)
{
	static const char *const frames[] = {
		"51 01 7A 09", "51 0C 79 99 99 99 99", "50",
		"50 01",       "51 01 FF 13 01",       "51 01 FF 13 10",
	};
	unsigned int which = pick(ROWS(frames));
	struct n_mbus_request request;
	struct n_mbus_result result;
	uint8_t body[8];
	struct meterbus_message message = {
		.body = body,
		.len = test_hex(frames[which], body, sizeof(body)),
		.c = METERBUS_C_SND_UD,
		.inline_address = !pick(5),
		.confirmed = *yes && which >= 3,
	};

	*yes = message.confirmed;
	return meterbus_send(rig.v->bus, address, &message, &request, &result);
}

static int fetch_log(bool yes)
{
	static const struct meterbus_log_range all;
	struct meterbus_log_entry entry;
	struct meterbus_log *log;
	int err = meterbus_log_open(rig.meter, &all, yes, &log);

	while (!err && meterbus_log_next(log, &entry) > 0)
		;
	meterbus_log_close(log);
	return err;
}

/* Up and down again, so that the next command finds the meter. */
static int tune(const struct meterbus_address *address)
{
	struct meterbus_tune_options options = { .baud_max = 4800 };
	struct meterbus_tuning tuning;
	int err = meterbus_tune(rig.v->bus, address, &options, &tuning);

	if (err)
		return err;
	options.baud_max = 2400;
	return meterbus_tune(rig.v->bus, address, &options, &tuning);
}

static int run_command(const char *command,
		       const struct meterbus_address *address, bool *yes)
{
	char text[METERBUS_ADDRESS_TEXT];
	int err;

	if (!strcmp(command, "read"))
		return read_with_reset(address, *yes);
	if (!strcmp(command, "send"))
		return send_frame(address, yes);
	if (!strcmp(command, "tune"))
		return tune(address);
	if (!strcmp(command, "assign"))
		return meterbus_set_address(rig.v->bus, address, 10 + pick(99));
	rig.options.profile = pick(5) ? NULL : meterbus_profile_name(pick(6));
	rig.options.inline_address = !pick(8);
	err = rig_open(meterbus_address_format(address, text));
	if (err)
		return err;
	if (!strcmp(command, "points"))
		return rig_choose("active_energy_import_t1");
	return strcmp(command, "log") ? rig_change(command, *yes) :
					fetch_log(*yes);
}

static void fail_with(size_t meter, const char *finding)
{
	fprintf(stderr, "%s", ini);
	fail_msg("seed %u, %s: m%zu %s", seed, what, meter, finding);
}

static void try_command(size_t count)
{
	static const char *const commands[] = {
		"set tariff 1",
		"set tariff 1",
		"set address 7",
		"set id 12340009",
		"set baud 2400",
		"set time 2030-01-01T00:00",
		"reset energy",
		"reset application 1",
		"reset partial-t2",
		"reset max-power",
		"reset logger",
		"reset access-counter",
		"points",
		"log",
		"assign",
		"tune",
		"read",
		"read",
		"send",
		"send",
	};
	struct sim_meter_state before[METERS_MAX];
	const char *command = PICK(commands);
	char text[METERBUS_ADDRESS_TEXT];
	struct meterbus_address address;
	unsigned int written = 0;
	bool yes = pick(2), asks;
	int err;

	for (size_t i = 0; i < count; i++)
		before[i] = sim_meter_state(sim_bus_meter_at(rig.v->sim, i));
	address = pick_address(&before[pick(count)]);
	err = run_command(command, &address, &yes);
	snprintf(what, sizeof(what), "%s at %s%s", command,
		 meterbus_address_format(&address, text), yes ? " --yes" : "");
	/* These change nothing that is stored, and get one proof at most. */
	asks = !strcmp(command, "log") || (!strcmp(command, "read") && !yes);

	for (size_t i = 0; i < count; i++) {
		struct sim_meter_state now =
			sim_meter_state(sim_bus_meter_at(rig.v->sim, i));

		if (now.erasures != before[i].erasures && (asks || !yes))
			fail_with(i, "lost data without a yes");
		erased += now.erasures != before[i].erasures;
		if (asks || now.commands == before[i].commands)
			continue;
		if (!is_named(&address, &before[i]))
			fail_with(i, "was not named, but written to");
		if (written++)
			fail_with(i, "is the second that was written to");
	}
	carried_out += written && err >= 0;
	stopped += err == -EBADMSG || err == -ESTALE;
}

static void only_the_named_meter_changes_and_only_a_yes_erases(void **state)
{
	const char *wanted = getenv("GATE_SEEDS");
	unsigned int seeds = wanted ? strtoul(wanted, NULL, 10) : SEEDS;

	(void)state;
	for (seed = 1; seed <= seeds; seed++) {
		size_t count;

		random_state = seed;
		count = make_bus();
		for (int i = 0; i < COMMANDS; i++)
			try_command(count);
	}
	print_message("%u commands carried out, %u erased, %u stopped\n",
		      carried_out, erased, stopped);
	/* A gate that is always closed would pass the rest. */
	assert_true(carried_out > seeds / 2);
	assert_true(erased > seeds / 40);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		METER_TEST(only_the_named_meter_changes_and_only_a_yes_erases),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
