// SPDX-License-Identifier: MIT
/* The format of descriptions, and which of several applies. */
#include <errno.h>
#include <ftw.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/meter-rig.h"

#define ACM "72 78 56 34 12 6D 04 01 02 01 00 00 00 "
#define SEC "72 78 56 34 12 A3 4C 18 02 01 00 00 00 "
#define EMU "72 78 56 34 12 B5 15 10 02 01 00 00 00 "
#define METER "[meter]\nmanufacturer = ACM\n"
#define RECORDS METER "[records]\n"
#define TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)

static struct meterbus_readout *readout;
static struct meterbus_profiles *profiles;
static char folder[64], path[128], mistakes[4096];

static int start(void **state)
{
	(void)state;
	strcpy(folder, "/tmp/descriptions-XXXXXX");
	readout = meterbus_readout_new();
	return !mkdtemp(folder);
}

static int remove_one(const char *name, const struct stat *info, int kind,
		      struct FTW *place)
{
	(void)info, (void)kind, (void)place;
	return remove(name);
}

static int stop(void **state)
{
	(void)state;
	meterbus_readout_free(readout);
	meterbus_profiles_free(profiles);
	profiles = NULL;
	return nftw(folder, remove_one, 4, FTW_DEPTH | FTW_PHYS);
}

static void note(const char *file, unsigned int line, const char *text,
		 void *context)
{
	size_t len = strlen(mistakes);

	(void)file;
	(void)context;
	snprintf(mistakes + len, sizeof(mistakes) - len, "%u: %s\n", line,
		 text);
}

static void save_bytes(const char *name, const void *bytes, size_t len)
{
	FILE *file;

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	file = fopen(path, "we");
	assert_int_equal(fwrite(bytes, 1, len, file), len);
	fclose(file);
}

static void save(const char *name, const char *text)
{
	save_bytes(name, text, strlen(text));
}

static int load(const char *what)
{
	int err;

	meterbus_readout_use_profiles(readout, NULL);
	meterbus_profiles_free(profiles);
	profiles = meterbus_profiles_new();
	*mistakes = '\0';
	err = meterbus_profiles_load(profiles, what, note, NULL);
	meterbus_readout_use_profiles(readout, profiles);
	return err;
}

static void install(const char *text)
{
	save("acme.ini", text);
	if (load(folder))
		fail_msg("%s", mistakes);
}

/* "key value unit" of each record, with | between them. */
static const char *decoded(const char *body)
{
	static char text[1024];
	size_t len = 0;

	meterbus_readout_clear(readout);
	assert_int_equal(test_add(readout, body), 0);
	assert_null(test_check_readout(readout));
	for (size_t i = 0; i < meterbus_readout_count(readout); i++) {
		const struct meterbus_record *record =
			meterbus_readout_record(readout, i);

		len += snprintf(text + len, sizeof(text) - len, "%s%s %s%s%s",
				i ? "|" : "", record->key, test_value(record),
				*record->unit ? " " : "", record->unit);
	}
	return text;
}

/* clang-format off */
static const struct {
	const char *lines, *records, *result;
} meanings[] = {
	{ "02 FF 01 = voltage, scale 0.1, phase l1", "02 FF 01 FC 08", "voltage_l1 230.0 V" },
	{ "02FF01 = voltage", "02 FF 01 01 00 03 FF 01 01 00 00",
	  "voltage 1 V|manufacturer_specific_x01 1" },
	{ "0x02 0xFF 01h = voltage", "02 FF 01 01 00", "voltage 1 V" },
	{ "* FF 0? = a", "81 10 FF 0F 01 01 FF 10 02", "a_t1 1|manufacturer_specific_x10 2" },
	{ "01 FF 02 = active_energy, unit kWh, scale 10^-2, direction export, tariff 2",
	  "01 FF 02 FD", "active_energy_export_t2 30 Wh" },
	{ "01 FF 02 = reactive_power, unit kVAr, scale 1", "01 FF 02 03",
	  "reactive_power 3000 var" },
	{ "01 FF 02 = volume, unit l, scale 2.5", "01 FF 02 03", "volume 0.0075 m3" },
	{ "01 FF 02 = age, unit h", "01 FF 02 03", "age 10800 s" },
	{ "07 FF 02 = a, scale 3", "07 FF 02 FF FF FF FF FF FF FF 7F", "a null" },
	{ "81 40 04 = reactive_energy", "81 40 04 03", "reactive_energy 30 varh" },
	{ "01 13 = active_energy, scale 10", "01 13 03", "active_energy 30 Wh" },
	{ "01 FD 59 = voltage, scale 1", "01 FD 59 03", "voltage 3 V" },
	{ "01 7C * = active_energy", "01 7C 03 68 57 6B 03", "active_energy 3 kWh" },
	{ "01 7C * = active_energy, scale 1000", "01 7C 03 68 57 6B 03", "active_energy 3000 Wh" },
	{ "81 40 08 = active_energy", "81 40 08 03", "active_energy_j 3 J" },
	{ "* 2B, subunit 16 = a\n* 2B, subunit 2..15 = b\n* 2B, tariff 17..20 = c",
	  "81 80 80 80 80 40 2B 01  81 C0 C0 C0 40 2B 02  81 C0 80 80 80 40 2B 03  81 90 80 10 2B 04",
	  "a 1 W|b 2 W|power_u17 3 W|c_t17 4 W" },
	{ "02 FF 01 = a, absent 0x7FF*", "02 FF 01 F0 7F 02 FF 01 EF 7F", "a null|a_2 32751" },
	{ "81 40 04 = scale 1", "81 40 04 03", "energy_u1 3 Wh" },
	{ "01 AB 01 = phase L1", "01 AB 01 03", "active_power_l1 3 W" },
	{ "01 AB 15 = phase L1", "01 AB 15 00", "active_power_l1 null W" },
	{ "position 2 = a", "01 FF 01 01 01 FF 01 02", "manufacturer_specific_x01 1|a 2" },
	{ "01 2B, position 2 = a", "01 2B 01 02 2B 02 00", "active_power 1 W|active_power_2 2 W" },
	{ "* FF 01, storage 1..2 = a\n* FF 01 = b", "41 FF 01 01 01 FF 01 02", "a_s1 1|b 2" },
	{ "02 FF 01 = a, absent -1, absent 0x7FFF", "02 FF 01 FF FF 02 FF 01 FF 7F 02 FF 01 01 00",
	  "a null|a_2 null|a_3 1" },
	{ "05 FF 01 = a, absent 1000, scale 0.1", "05 FF 01 00 00 7A 44", "a null" },
	{ "01 FF 01 = a, coding unsigned", "01 FF 01 FE 01 FF 01 FF", "a 254|a_2 null" },
	{ "02 FF 01 = due, coding time", "02 FF 01 5F 1C", "due_time 2010-12-31" },
	{ "01 FF 01 =", "01 FF 01 01", "manufacturer_specific_x01 1" },
	{ "01 FF 01 = \"a, unit °C\"  # quoted", "01 FF 01 01", "a 1 degC" },
	{ "[corrections]\n01 2B = scale 10", "01 2B 01", "active_power 10 W" },
	{ "[phases]\nFF 07 = N", "01 FD D9 FF 07 01", "current_n 0.001 A" },
	{ "[corrections]\n01 08 = unit kWh, scale 1", "01 08 03", "active_energy_j 3000 Wh" },
	{ "function minimum = direction export, function instantaneous", "21 03 01 11 03 02",
	  "active_energy_export 1 Wh|active_energy_max 2 Wh" },
	{ "01 2B, with 01 FD 17 value 4 = absent 0\n01 03, with 01 FD 17 value 5 = absent 0",
	  "01 2B 00 01 03 00 01 FD 17 05", "active_power 0 W|active_energy null Wh|error_flags 5" },
	{ "01 FF 01 = a, codes 7:1  9:2", "01 FF 01 09 01 FF 01 02", "a 2|a_2 null" },
};

static const struct {
	const char *text, *mistake;
} wrong[] = {
	{ "", "1: there is no [meter]" },
	{ "model = x\n" METER, "1: this stands before" },
	{ "\n[meter]\nmodel = x\n", "2: [meter] needs a manufacturer" },
	{ "[meter]\nmanufacturer = ACME\n", "2: manufacturer needs" },
	{ METER "manufacturer = ABB\n", "3: manufacturer is given twice" },
	{ METER "version = 199\n", "3: version needs bytes" },
	{ METER "medium = water\n", "3: medium needs bytes" },
	{ METER "colour = red\n", "3: unknown key 'colour'" },
	{ METER "request = B1\n", "1: a request goes only to a meter whose records match" },
	{ METER "has = * *\nrequest = B1\n", "1: a request goes only" },
	{ METER "has = 04 03\nrequest = 68 03 03 68 53 01 B1 05 16\n", "4: request needs" },
	{ METER "layout = 0 x 04 03\n", "3: x needs a number" },
	{ METER "[record]\n01 13 = a\n", "3: unknown section [record]" },
	{ METER "model = a\x1b[2J\n", "3: expected text in UTF-8 without control characters" },
	{ RECORDS "04 03 voltage\n", "4: expected 'key = value'" },
	{ RECORDS "04 0G = a\n", "4: '0G' is no byte" },
	{ RECORDS "84 03 = a\n", "4: '84 03' has no VIF" },
	{ RECORDS "04 03 E8 03 = a\n", "4: the header ends with 03" },
	{ RECORDS "04 FF A0 = a\n", "4: A0 has bit 7" },
	{ RECORDS "04 03, position 0 = a\n", "4: position needs a number from 1" },
	{ RECORDS "04 03, phase L1 = a\n", "4: before the =" },
	{ RECORDS "04 03 = Voltage\n", "4: a quantity goes into keys" },
	{ RECORDS "04 03 = a, scale 0,1\n", "4: a comma within a number" },
	{ RECORDS "04 03 = a, scale 1.000\n", "4: write scale 1.000 without" },
	{ RECORDS "04 03 = a, scale -2\n", "4: scale is what one step is worth" },
	{ RECORDS "04 03 = a, scale 1e99\n", "4: scale is" },
	{ RECORDS "04 03 = a, unit kWh\n", "4: with this unit, say what one step" },
	{ RECORDS "04 03 = voltage, unit A\n", "4: the unit of voltage is V" },
	{ RECORDS "04 03 = a, unit V scale 1\n", "4: 'V scale 1' is no unit" },
	{ RECORDS "04 03 = a, phase L4\n", "4: a phase is L1, " },
	{ RECORDS "04 03 = a, import\n", "4: 'import' begins with none of" },
	{ RECORDS "04 03 = a, tariff 1, tariff 2\n", "4: tariff is given twice" },
	{ RECORDS "04 03 = a, coding ebcdic\n", "4: a coding is signed, " },
	{ RECORDS "04 03 = a, absent FFFF\n", "4: absent needs a value" },
	{ RECORDS "04 03 = a, flags mine\n", "4: there is no section [flags mine]" },
	{ RECORDS "04 03 = a\n0403 = b\n", "5: line 4 has this record already" },
	{ METER "[corrections]\n04 03 = a\n", "4: a correction leaves the key" },
	{ METER "[flags a]\nbit 64 = b\n", "4: bit needs a number from 0 to 63" },
	{ METER "[flags a]\nmask 0xF0 = b\n", "4: a mask needs its value" },
	{ METER "[flags a]\nmask 0xF0 value 3 = b\n", "4: the value 0x3 has bits outside" },
	{ METER "[flags a]\nbit 1, storage 2 = b\n", "4: a flag can depend on" },
	{ RECORDS "function mean = a\n", "4: a function is instantaneous, " },
	{ RECORDS "date set = a\n", "4: a date is unset" },
	{ RECORDS "04 03 = as_of storage 1\n", "4: as_of needs storage numbers" },
	{ RECORDS "storage 2 = as_of 1 month\n", "4: write as_of as" },
	{ RECORDS "storage 2 = as_of 1 week before clock\n", "4: the unit of as_of is" },
	{ RECORDS "storage 2 = as_of 0 days before clock\n", "4: as_of needs a number from 1" },
	{ RECORDS "storage 2 = stride 2\n", "4: a stride needs" },
	{ RECORDS "04 03 = codes 1\n", "4: codes needs 1 to 8 pairs" },
};

/* clang-format on */

static void lines_give_records_their_meaning(void **state)
{
	char text[512];

	(void)state;
	for (size_t i = 0; i < ROWS(meanings); i++) {
		snprintf(text, sizeof(text), RECORDS "%s", meanings[i].lines);
		install(text);
		snprintf(text, sizeof(text), ACM "%s", meanings[i].records);
		assert_string_equal(decoded(text), meanings[i].result);
	}
}

static void a_scale_holds_for_the_elements_of_a_profile(void **state)
{
	const struct meterbus_stored *stored;
	char text[METERBUS_NUMBER_TEXT];

	(void)state;
	install(METER "[corrections]\nquantity volume = scale 2.5\n"
		      "storage 1 = as_of 2 days before clock\n");
	decoded(ACM "4D 93 1F 03 71 01 03  41 13 04  02 6C 4A 33");
	stored = meterbus_readout_stored(readout, 0);
	assert_int_equal(stored->series_len, 1);
	assert_string_equal(stored->series->as_of, "2026-03-09");
	assert_string_equal(
		meterbus_number_format(&stored->series->number, text), "17.5");
}

static void each_mistake_is_told_once_with_its_line(void **state)
{
	(void)state;
	for (size_t i = 0; i < ROWS(wrong); i++) {
		save("acme.ini", wrong[i].text);
		assert_int_equal(load(path), -EINVAL);
		if (strstr(mistakes, wrong[i].mistake) != mistakes ||
		    strchr(mistakes, '\n')[1])
			fail_msg("'%s' gave: %s", wrong[i].text, mistakes);
	}
}

static void status_byte_gets_the_descriptions_words(void **state)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);

	(void)state;
	install(METER "[flags status]\nbit 5 = cover open\n");
	decoded("72 78 56 34 12 6D 04 01 02 01 24 00 00 01 2B 00");
	assert_string_equal(header->status_words[0], "cover open");
	assert_string_equal(header->status_words[1], "power low");
	assert_null(header->status_words[2]);
}

static void files_from_windows_mean_the_same(void **state)
{
	static const char latin1[] =
		"[Meter]\r\nModel = Z\xE4hler\r\nManufacturer\t=\240acm\r\n[RECORDS]\r01 FF 01 = a, unit m\xB3\r\n\x1A";
	static const char utf8[] = "\xEF\xBB\xBF" METER "model = Zähler\r\n"
				   "[records]\r\n01 FF 01 = a, unit m³";
	uint8_t wide[2 + 2 * sizeof(latin1)];

	(void)state;
	for (int form = 0; form < 6; form++) {
		size_t big = form & 1, mark = form & 2;

		memset(wide, 0, sizeof(wide));
		wide[big] = 0xFF;
		wide[!big] = 0xFE;
		for (size_t i = 0; latin1[i]; i++)
			wide[2 + 2 * i + big] = latin1[i];
		if (form < 4)
			save_bytes("acme.ini", wide + 2 - mark,
				   2 * strlen(latin1) + mark);
		else
			save("acme.ini", big ? latin1 : utf8);
		assert_int_equal(load(folder), 0);
		assert_string_equal(decoded(ACM "01 FF 01 07"), "a 7 m3");
		assert_string_equal(meterbus_readout_header(readout)->model,
				    "Zähler");
	}
}

static void sizes_and_counts_have_limits(void **state)
{
	static char text[65537 + 1];
	char *end = stpcpy(text, RECORDS), name[16];

	(void)state;
	for (int i = 0; i < 512; i++)
		end += sprintf(end, "* FF 01, storage %d = a\n", i);
	memset(end, ' ', text + 65536 - end);
	install(text);
	assert_string_equal(decoded(ACM "C1 8F 0F FF 01 07"), "a_s511 7");
	text[65536] = ' ';
	save("acme.ini", text);
	assert_int_equal(load(path), -EFBIG);
	assert_int_equal(load("/dev/zero"), -EFBIG);
	strcpy(end, "01 FF 02 = b\n");
	save("acme.ini", text);
	assert_int_equal(load(path), -EINVAL);
	assert_non_null(strstr(mistakes, "516: more than 512"));

	save("acme.ini", METER);
	for (int i = 1; i <= 1000; i++) {
		if (i == 1000)
			assert_int_equal(load(folder), 0);
		snprintf(name, sizeof(name), "%d", i);
		save(name, METER);
	}
	assert_int_equal(load(folder), -E2BIG);
}

static void most_exact_match_wins_and_a_bad_file_affects_no_other(void **state)
{
	(void)state;
	save("a.ini", RECORDS "01 2B = any");
	save("b.txt", METER "version = 01\n[records]\n01 2B = by_version");
	save("c.ini", METER "has = 2 x 01 7A\n[records]\n01 2B = by_records");
	save("c.ini~", "not a description");
	save("d.ini",
	     METER "version = 02..FF\nhas = 01 2B\n[records]\n01 2B = no");
	save("e.ini", METER "medium = 02\nhas = 01 2B\nversion = 1");
	assert_int_equal(load(folder), -EINVAL);
	assert_string_equal(strchr(mistakes, '\n'), "\n");
	assert_string_equal(decoded(ACM "01 2B 01 01 7A 05"),
			    "by_version 1 W|primary_address 5");
	assert_non_null(strstr(decoded(ACM "01 2B 01 01 7A 05 01 7A 05"),
			       "by_records"));
	assert_string_equal(decoded(HEAT_METER "01 2B 01"), "power 1 W");
	meterbus_readout_set_profile(readout, "none");
	assert_string_equal(decoded(ACM "01 2B 01"), "active_power 1 W");
}

static void users_come_first_and_our_corrections_stay(void **state)
{
	static const char telegram[] = SEC
		"05 03 00 00 80 3F 05 FF 0B 00 00 48 42";
	static const char mine[] =
		"[meter]\nmanufacturer = SEC\n[records]\n05 03 = mine";

	(void)state;
	install(mine);
	assert_string_equal(decoded(telegram),
			    "mine 1000 Wh|manufacturer_specific_x0b 50");
	meterbus_readout_set_profile(readout, "auto");
	assert_string_equal(decoded(telegram), "mine 1000 Wh|frequency 50 Hz");

	unlink(path);
	save("schneider-iem3000.ini", mine);
	load(folder);
	meterbus_readout_set_profile(readout, "auto");
	assert_string_equal(decoded(telegram),
			    "mine 1000 Wh|manufacturer_specific_x0b 50");
}

static void user_adds_to_a_family(void **state)
{
	(void)state;
	install("[meter]\nmanufacturer = EMU\n[records]\n01 FF 7E = mine");
	assert_string_equal(decoded(EMU "01 FF 7E 01 04 03 FE FF FF FF"),
			    "mine 1|active_energy_export 2 Wh");
}

static void file_applies_where_it_is_named_and_matches(void **state)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);

	(void)state;
	save("acme.ini", RECORDS "01 2B = mine");
	assert_int_equal(load(path), 0);
	assert_string_equal(decoded(ACM "01 2B 01"), "active_power 1 W");
	assert_int_equal(meterbus_readout_set_profile(readout, path), 0);
	assert_string_equal(decoded(ACM "01 2B 01"), "mine 1 W");
	assert_null(header->warnings[0]);
	assert_string_equal(decoded(SEC "01 2B 01"), "active_power 1 W");
	assert_non_null(strstr(header->warnings[0] ?: "", "SEC, version 18"));
}

static void name_applies_to_a_rebranded_meter(void **state)
{
	(void)state;
	install(RECORDS "01 2B = mine");
	assert_int_equal(meterbus_readout_set_profile(readout, "acme"), 0);
	assert_string_equal(decoded(HEAT_METER "01 2B 01"), "mine 1 W");
	assert_int_equal(meterbus_readout_set_profile(readout, "ime-nemo"), 0);
	assert_string_equal(decoded(SEC "05 FF 5A 00 00 FA 43"),
			    "frequency 50 Hz");
	assert_int_equal(meterbus_readout_set_profile(readout, "ime"), -ENOENT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(lines_give_records_their_meaning),
		TEST(a_scale_holds_for_the_elements_of_a_profile),
		TEST(each_mistake_is_told_once_with_its_line),
		TEST(status_byte_gets_the_descriptions_words),
		TEST(files_from_windows_mean_the_same),
		TEST(sizes_and_counts_have_limits),
		TEST(most_exact_match_wins_and_a_bad_file_affects_no_other),
		TEST(users_come_first_and_our_corrections_stay),
		TEST(user_adds_to_a_family),
		TEST(file_applies_where_it_is_named_and_matches),
		TEST(name_applies_to_a_rebranded_meter),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
