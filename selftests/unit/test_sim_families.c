// SPDX-License-Identifier: MIT
/* Lengths and codes are those of the makers' manuals; values are those of mbussim(1). */
#include "support/sim-talk.h"

#define FAMILY(name) "[meter a]\naddress = 1\nid = 12345678\nmodel = " name "\n"
#define EMU FAMILY("emu-professional") "settle_ms = 0\n"
#define EMU2 FAMILY("emu-professional-2")
#define INLINE "53 FD 51 78 56 34 12 FF FF FF FF "
#define FRAME_BYTES 21

static uint64_t number_at(size_t offset, size_t bytes)
{
	uint64_t value = 0;

	assert_true(offset + bytes <= heard_count);
	while (bytes--)
		value = value << 8 | heard[offset + bytes].byte;
	return value;
}

/* Asks for a set with the bits from @first to @last. */
static const char *choose(const char *command, unsigned int bytes,
			  unsigned int first, unsigned int last)
{
	uint8_t set[18] = { 0 };
	char body[128];
	int len = sprintf(body, "53 01 51 %s", command);

	for (unsigned int bit = first; bit <= last; bit++)
		set[bit / 8] |= 1 << bit % 8;
	for (unsigned int i = 0; i < bytes; i++)
		len += sprintf(body + len, " %02X", set[i]);
	return ask(body);
}

static const char *emu_points(unsigned int first, unsigned int last)
{
	assert_string_equal(choose("0D FD 0B 12", 18, first, last), "E5");
	return read_fresh();
}

/* One digit for each point, in base 36. */
static void assert_sizes(const char *command, unsigned int bytes,
			 const char *sizes)
{
	for (unsigned int bit = 0; *sizes; bit++) {
		const char digit[] = { *sizes++, 0 };

		sizes += *sizes == ' ';
		assert_string_equal(choose(command, bytes, bit, bit), "E5");
		read_fresh();
		if (heard_count != FRAME_BYTES + strtoul(digit, NULL, 36))
			fail_msg("point %u: %s", bit, heard_hex);
	}
}

TEST(every_point_has_the_size_in_its_manual)
{
	start(EMU "as_printed = yes\n");
	assert_sizes("0D FD 0B 12", 18,
		     "M66766688 9997999799979997 9997999799979997 "
		     "AAA8AAA8AAA8AAA8 AAA8AAA8AAA8AAA8 8886AAA8AAA8 "
		     "77776888999 777777777999777999 8886888999888999 "
		     "66655544AACC");
	/* The overview gives the EEPROM cycles 5 bytes; their own table has 7. */
	start(FAMILY("tip-sinus"));
	assert_sizes("06 FD 0B", 6,
		     "06677577 798A798A 8886AAA8 7775AAA8 77777755 88865554");
	start(FAMILY("ecs"));
	assert_sizes("06 FD 0B", 6,
		     "94000000 99979997 99979997 8886AAA8 77777754 88866664");
}

TEST(default_readouts_have_the_length_in_their_manual)
{
	start(sim_demo_ini);
	assert_has(ask("7B 02"),
		   "68 BC BC 68 08 02 72 02 00 00 10 B5 15 19 02");
	assert_has(ask("7B 03"), "68 92 92 68 08 03 72 03 00 00 10 43 4C");
	ask("7B 05");
	assert_int_equal(heard_count, FRAME_BYTES + 184);
	start(FAMILY("ecs") "single_phase = yes\n");
	read_fresh();
	/* The manual says 44, but its own parts add up to this. */
	assert_int_equal(heard_count, FRAME_BYTES + 4 + 14 + 6 + 14 + 10);
	start(EMU2 "short_readout = yes\n");
	assert_has(read_fresh(), "68 5B 5B");
}

TEST(emu_export_is_negative_and_tariff_4_has_two_codings)
{
	start(EMU);
	emu_points(28, 28);
	assert_int_equal((int32_t)number_at(22, 4), -9030600);
	assert_has(emu_points(24, 24), "84 80 10 03");
	assert_has(emu_points(53, 53), "84 80 50 83 FF 01");
	sim_bus_set(bus, "meter a", "as_printed", "yes");
	assert_has(emu_points(53, 53), "84 C0 40 83 FF 01");
}

TEST(emu_refusal_replaces_the_next_readout)
{
	start(EMU);
	assert_string_equal(choose("0D FD 0B 12", 18, 0, 141), "");
	assert_has(read_fresh(), "68 04 04 68 08 01 70 12");
	assert_has(read_fresh(), "08 01 72");
	expect("53 01 BF", "");
	ask("53 FD 52 FF FF FF FF FF FF FF FF");
	assert_has(ask("7B FD"), "70 78 56 34 12 B5 15 10 02 01");
	expect("5B FD", "");
}

TEST(emu_needs_time_for_a_new_set)
{
	start(FAMILY("emu-professional"));
	assert_has(emu_points(3, 3), "68 F4 F4");
	now_ns += 2000 * MS;
	assert_has(read_fresh(), "68 16 16");
}

TEST(emu_takes_its_settings_and_resets)
{
	start(EMU "switches = 3\n");
	expect(INLINE "0C FD 11 04 03 02 01", "E5");
	assert_has(emu_points(3, 3), "0C FD 11 04 03 02 01");
	expect(INLINE "01 FF 13 12", "E5");
	assert_has(emu_points(136, 136), "01 FF 13 02");
	assert_has(emu_points(89, 90), "14 2B 00 00 00 00 14 AB FF 01 4E 0C");
	expect(INLINE "04 6D 23 13 9E 19", "E5");
	expect(INLINE "01 FF 14 01", "E5");
	assert_has(emu_points(92, 93),
		   "FF 03 00 00 00 00 14 ED FF B0 01 23 13 9E 19");
	expect(INLINE "07 79 78 56 34 12 24 40 55 55", "E5");
	expect("53 01 50", "E5");
	assert_has(read_fresh(), "12 24 40 10 02 00");
	expect(INLINE "04 FF 15 02 01 00 00", "E5");
	expect(INLINE "04 FF 15 00 00 01 00", "");
	assert_int_equal(first_meter().outputs, 2);
}

TEST(emu_logger_answers_in_each_form)
{
	start(EMU "log_entries = 10\nlog_capacity = 8\n");
	assert_has(ask("53 01 51 07 FF 50 00 00 00 00 00 00 00 00"),
		   "08 01 72 0D FF 50 DC 01 10");
	/* Entry 3 is the oldest, seven intervals before 2026-01-15T12:00. */
	assert_int_equal(number_at(19, 4), 1768478400 - 7 * 900);
	assert_int_equal(number_at(31, 8), 2 * 1003000);
	assert_has(ask(INLINE "07 FF 50 BF D6 68 69 00 00 00 00"),
		   "08 FD 72 78 56 34 12 B5 15 10 02 0D FF 50 28");
	sim_bus_set(bus, "meter a", "log_header", "yes");
	sim_bus_set(bus, "meter a", "log_true_length", "yes");
	assert_has(ask(INLINE "07 FF 50 C0 D6 68 69 00 00 00 70"),
		   "02 00 00 00 00 0D FF 50 08");
	assert_in_range(first_meter().clock_s, 0x70000000, 0x70000001);
}

TEST(emu_logger_starts_empty_after_its_setup)
{
	start(EMU);
	expect("53 01 51 0F FF 51 05 04 29 54 5A", "E5");
	assert_has(ask(INLINE "07 FF 50 00 00 00 00 00 00 00 00"),
		   "50 04 01 00 02 21 50 00 60 03");
	now_ns += 600000 * MS;
	assert_has(ask(INLINE "07 FF 50 00 00 00 00 00 00 00 00"),
		   "0D FF 50 4C");
	expect("53 01 51 0F FF 51 0F 00 00 00 00", "");
}

TEST(emu2_ring_wraps_and_grows)
{
	start(EMU2 "log_entries = 106370\n");
	assert_has(ask(INLINE "04 FF 50 FF FF FF FF"),
		   "04 FF 53 04 00 00 00 01 FF 54 00 04 6D 00 0C 4F 31");
	assert_int_equal(heard_count, 130);
	ask(INLINE "04 FF 50 05 00 00 00");
	assert_int_equal(number_at(39, 8), 1000050);
	expect(INLINE "04 FF 50 7F 9F 01 00", "");
	now_ns += 900000 * MS;
	assert_has(ask(INLINE "04 FF 50 05 00 00 00"), "04 6D 0F 0C 4F 31");
}

TEST(emu2_load_profile_takes_the_time_once_in_15_minutes)
{
	start(EMU2 "load_profile = yes\n");
	expect(INLINE "04 FF 62 00 00 00 70", "E5");
	expect(INLINE "04 FF 62 00 00 00 71", "");
	assert_int_equal(first_meter().clock_s, 0x70000000);
	now_ns += 900000 * MS;
	expect(INLINE "04 FF 62 00 00 00 71", "E5");
}

TEST(eltako_detects_three_rates_and_knows_few_commands)
{
	start(FAMILY("eltako"));
	baud = 4800;
	expect("40 01", "");
	baud = 9600;
	expect("53 01 50 02", "E5");
	assert_has(
		read_fresh(),
		"8C 11 04 40 23 01 00 8C 20 04 60 60 20 01 8C 21 04 00 00 00 00");
	expect("53 01 BB", "");
	expect("7A 01", "");
	expect(INLINE "01 7A 02", "");
}

TEST(tip_resolution_bit_changes_the_energy_records)
{
	start(FAMILY("tip-sinus"));
	assert_has(ask("5A 01"), "68 0A 0A 68 08 01 71 00 02 11 00 00 00 00");
	expect("53 FD 51 78 56 34 12 FF 51 03 02 06 FD 0B 01 08 00 00 00 00",
	       "E5");
	assert_has(read_fresh(), "86 10 FB 82 F3 3C 48 3E 2E 00 00 00");
	ask("53 01 51 06 FD 0B 00 04 00 00 00 00");
	assert_has(read_fresh(), "84 10 85 3C C2 60 01 00");
	sim_bus_set(bus, "meter a", "version", "2");
	assert_has(read_fresh(), "84 10 05 3E 9F FE FF");
}

TEST(ecs_substitution_bits_swap_whole_groups)
{
	start(FAMILY("ecs"));
	ask("53 01 51 06 FD 0B 94 08 08 80 00 00");
	assert_has(
		read_fresh(),
		"84 90 40 03 08 05 5C 00 84 90 40 03 B8 C1 D1 FF 84 C0 40 2B 30 0B");
	ask("53 01 51 06 FD 0B 20 00 00 80 00 00");
	assert_has(read_fresh(), "84 A0 40 03 38 7A 5C 00");
}

TEST(tariff_command_of_an_emu_erases_an_ecs)
{
	start(FAMILY(
		"ecs") "parameter_set = 08 08 08 00 00 00\nstatus = 0x10\n");
	expect("53 FF 51 01 FF 13 01", "");
	assert_has(read_fresh(),
		   "84 10 03 00 00 00 00 84 90 40 03 08 05 5C 00");
	assert_has(ask("7A 01"), "08 01 71 10");
}

TEST(ecs_forgets_selection_and_an_unused_rate)
{
	start(FAMILY("ecs"));
	expect("53 FD 52 78 56 34 12 73 14 12 02", "E5");
	now_ns += 3000 * MS;
	expect("7B FD", "");
	expect("53 01 B8", "E5");
	now_ns += 29000 * MS;
	expect("40 01", "");
	now_ns += 11000 * MS;
	expect("40 01", "E5");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(every_point_has_the_size_in_its_manual),
		CASE(default_readouts_have_the_length_in_their_manual),
		CASE(emu_export_is_negative_and_tariff_4_has_two_codings),
		CASE(emu_refusal_replaces_the_next_readout),
		CASE(emu_needs_time_for_a_new_set),
		CASE(emu_takes_its_settings_and_resets),
		CASE(emu_logger_answers_in_each_form),
		CASE(emu_logger_starts_empty_after_its_setup),
		CASE(emu2_ring_wraps_and_grows),
		CASE(emu2_load_profile_takes_the_time_once_in_15_minutes),
		CASE(eltako_detects_three_rates_and_knows_few_commands),
		CASE(tip_resolution_bit_changes_the_energy_records),
		CASE(ecs_substitution_bits_swap_whole_groups),
		CASE(tariff_command_of_an_emu_erases_an_ecs),
		CASE(ecs_forgets_selection_and_an_unused_rate),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
