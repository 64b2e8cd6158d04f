// SPDX-License-Identifier: MIT
/* Meter lists as spreadsheets save them, and changes to them. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base.h"
#include "common/list/meter-list.h"
#include "common/text/replace-file.h"
#include "common/text/text-file.h"

#include <cmocka.h>

static char *path;
static char error[METER_LIST_ERROR];

static struct meter_list *read_bytes(const char *bytes, size_t len)
{
	FILE *file = fopen(path, "w");

	assert_int_equal(fwrite(bytes, 1, len, file), len);
	fclose(file);
	return meter_list_read(path, error);
}

static struct meter_list *read_text(const char *text)
{
	return read_bytes(text, strlen(text));
}

/* Its value, or what is wrong with it. */
static const char *cell(const struct meter_list *list, size_t meter,
			const char *key)
{
	static char value[METER_LIST_CELL];

	return meter_list_get(list, meter, key, value) ?: value;
}

static void expect_bytes(struct meter_list *list, const char *expected,
			 size_t expected_len)
{
	size_t len;
	char *bytes;

	assert_int_equal(meter_list_write(list, path, 0), 0);
	bytes = read_whole_file(path, TEXT_FILE_MAX, &len);
	assert_string_equal(bytes, expected);
	assert_int_equal(len, expected_len);
	assert_memory_equal(bytes, expected, len);
	free(bytes);
	meter_list_free(list);
}

#define expect_file(list, text) expect_bytes(list, text, sizeof(text) - 1)

static void every_way_to_save_gives_the_same_meter(void **state)
{
	static const char *const files[] = {
		"name,id\nKüche,00012345\n",
		"\xef\xbb\xbfNAME;ID\r\nKüche;12345",
		"Name\tId\rKüche\t12345.0\r",
		"Bezeichnung;Z\xe4hlernummer\r\nK\xfc\x63he;12.345\r\n",
		"sep=;\nZa\xcc\x88hler-Nr.;Ort;Bezeichnung\n'012345;a,b;Küche\n",
		"Haus 7, Stand 2026;;\nAddress;Main Street 7;\n;;\n;name;id\n;;\n;Küche;12345\n;;\n",
		"\"note\", \"name\", \"id\"\n\"two\nlines, \"\"x\"\"\", \" Küche \", \"=\"\"00012345\"\"\"\n",
		"name,id,note\nKüche,12345\nname,id,note\n,,a remark\n",
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		struct meter_list *list = read_text(files[i]);

		assert_non_null(list);
		assert_int_equal(meter_list_count(list), 1);
		assert_string_equal(cell(list, 0, "name"), "Küche");
		assert_string_equal(cell(list, 0, "id"), "00012345");
		meter_list_free(list);
	}
}

static void ids_are_repaired_or_refused_with_the_cause(void **state)
{
	static const char *const cases[][2] = {
		{ "7", "00000007" },
		{ "12.345.678", "12345678" },
		{ "12345678,00", "12345678" },
		{ "1234524400107", "0001234524400107" },
		{ "1234567800", "1234567800" },
		{ "12345E07", "12345E07" },
		{ "12,5", "12,5" },
		{ "1,23E+15", "rounded" },
		{ "1.2345678e+07", "rounded" },
		{ "1E+15", "rounded" },
		{ "1.000", "thousands or decimals" },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char *text = new_text("name;id\nx;%s\n", cases[i][0]);
		struct meter_list *list = read_text(text);

		if (*cases[i][1] <= '9')
			assert_string_equal(cell(list, 0, "id"), cases[i][1]);
		else
			assert_non_null(
				strstr(cell(list, 0, "id"), cases[i][1]));
		meter_list_free(list);
		free(text);
	}
}

static void what_cannot_be_read_for_sure_is_refused(void **state)
{
	static const char *const cases[][2] = {
		{ "a,b\n1,2\n", "a row of headings" },
		{ "name,id\n\nflat 1, left,5\n", "row 3: more cells" },
		{ "name,id\n\"flat,5\nb,6\n", "row 2: expected the end" },
	};
	struct meter_list *list;

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_null(read_text(cases[i][0]));
		assert_non_null(strstr(error, cases[i][1]));
	}
	assert_null(read_bytes("PK\3\4\0\0", 6));
	assert_non_null(strstr(error, "as CSV"));

	list = read_text("Name;Bezeichnung;id\nMeier;Küche;5\n");
	assert_non_null(strstr(cell(list, 0, "name"), "two columns"));
	meter_list_free(list);
}

static void change_keeps_title_columns_and_encoding(void **state)
{
	struct meter_list *list = read_text(
		"Haus 7\nBezeichnung;Mieter;Z\xe4hlernummer\na;\"M\xfcller\";1\n\nb;;2");

	(void)state;
	meter_list_set(list, meter_list_find(list, "b"), "id", "00000003");
	meter_list_set(list, 0, "baud", "9600");
	meter_list_set(list, meter_list_add(list), "name", "=Bü;\"ro");
	assert_string_equal(cell(list, 2, "name"), "=Bü;\"ro");
	assert_int_equal(meter_list_row(list, 2), 6);
	expect_file(
		list,
		"Haus 7\nBezeichnung;Mieter;Z\xe4hlernummer;baud\na;\"M\xfcller\";1;9600\n\nb;;00000003;\n\"'=B\xfc;\"\"ro\";;;\n");
}

static void utf16_stays_utf16(void **state)
{
	static const char file[] = "\xff\xfei\0d\0\n\0001\0\n";
	struct meter_list *list = read_bytes(file, sizeof(file));

	(void)state;
	meter_list_set(list, 0, "id", "2");
	expect_file(list, "\xff\xfei\0d\0\n\0002\0\n\0");
}

static void text_that_the_encoding_lacks_makes_it_utf8(void **state)
{
	struct meter_list *list = read_text("name\n\xe4\n");

	(void)state;
	meter_list_set(list, meter_list_add(list), "name", "Ł");
	expect_file(list, "\xef\xbb\xbfname\nä\nŁ\n");
}

static void edit_by_another_program_is_never_overwritten(void **state)
{
	struct meter_list *list = read_text("name\nold\n");
	uint64_t version = file_version(path);
	FILE *editor = fopen(path, "ae");
	char *text;

	(void)state;
	meter_list_set(list, 0, "name", "new");
	assert_int_equal(meter_list_write(list, path, version), -ETXTBSY);
	fputs("typed\n", editor);
	fclose(editor);
	assert_int_equal(meter_list_write(list, path, version), -ESTALE);
	text = load_text_file(path);
	assert_string_equal(text, "name\nold\ntyped\n");
	free(text);
	assert_int_equal(meter_list_write(list, path, file_version(path)), 0);
	expect_file(list, "name\nnew\n");
}

static void saving_keeps_the_mode_and_removes_old_drafts(void **state)
{
	struct meter_list *list = read_text("name\nold\n");
	char *draft = new_text("%s.4711.new", path);
	struct stat status;

	(void)state;
	chmod(path, 0600);
	fclose(fopen(draft, "we"));
	expect_file(list, "name\nold\n");
	stat(path, &status);
	assert_int_equal(status.st_mode & 0777, 0600);
	assert_int_equal(stat(draft, &status), -1);
	free(draft);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_way_to_save_gives_the_same_meter),
		cmocka_unit_test(ids_are_repaired_or_refused_with_the_cause),
		cmocka_unit_test(what_cannot_be_read_for_sure_is_refused),
		cmocka_unit_test(change_keeps_title_columns_and_encoding),
		cmocka_unit_test(utf16_stays_utf16),
		cmocka_unit_test(text_that_the_encoding_lacks_makes_it_utf8),
		cmocka_unit_test(edit_by_another_program_is_never_overwritten),
		cmocka_unit_test(saving_keeps_the_mode_and_removes_old_drafts),
	};
	char folder[] = "/tmp/meter-list-XXXXXX";
	int failed;

	if (!mkdtemp(folder))
		return 1;
	path = new_text("%s/meters.csv", folder);
	failed = cmocka_run_group_tests(tests, NULL, NULL);
	unlink(path);
	/* That fails if a draft was left behind. */
	return rmdir(folder) ? 1 : failed;
}
