// SPDX-License-Identifier: MIT
/* Headings and numbers, as people type them and as spreadsheets save them. */

#include <ctype.h>
#include <string.h>

#include "common/output/formats.h"
#include "words.h"

#define DIGITS "0123456789"
#define ID_DIGITS 8
#define SECONDARY_DIGITS 16
#define COMBINING_DIAERESIS 0x308

/* clang-format off */
static const struct {
	const char *heading;
	const char *key;
} synonyms[] = {
	{ "bezeichnung",	"name" },
	{ "zaehlername",	"name" },
	{ "metername",		"name" },
	{ "zaehlernummer",	"id" },
	{ "zahlernummer",	"id" },
	{ "zaehlernr",		"id" },
	{ "zaehlerid",		"id" },
	{ "meterid",		"id" },
	{ "sekundaeradresse",	"secondary" },
	{ "sekundaradresse",	"secondary" },
	{ "secondaryaddress",	"secondary" },
	{ "primaeradresse",	"address" },
	{ "primaradresse",	"address" },
	{ "primaryaddress",	"address" },
	{ "baudrate",		"baud" },
	{ "intervall",		"interval" },
	{ "mieter",		"tenant" },
	{ "einzug",		"from" },
	{ "auszug",		"to" },
};

/* clang-format on */

char *words_fold(const char *text, char word[WORD_MAX])
{
	size_t len = 0;

	while (*text && len < WORD_MAX - 2) {
		uint32_t character = next_character(&text);

		if (character == U'ä' || character == U'Ä')
			word[len++] = 'a';
		if (character == U'ä' || character == U'Ä' ||
		    character == COMBINING_DIAERESIS)
			word[len++] = 'e';
		else if (character < 0x80 && isalnum((int)character))
			word[len++] = (char)tolower((int)character);
	}
	word[*text ? 0 : len] = '\0';
	return word;
}

const char *words_key(const char *heading)
{
	for (size_t i = 0; i < ARRAY_SIZE(synonyms); i++)
		if (!strcmp(synonyms[i].heading, heading))
			return synonyms[i].key;
	return heading;
}

/* 1,23E+15 or 1.23E15; but 12345E07 is an ID with a hex digit. */
static bool is_scientific(const char *value)
{
	size_t len = strspn(value, DIGITS ".,");

	return len && toupper((unsigned char)value[len]) == 'E' &&
	       (value[len + 1] == '+' || strspn(value, DIGITS) < len);
}

void words_unwrap(char *value)
{
	size_t len = strlen(value);

	if (*value == '\'' && isxdigit((unsigned char)value[1])) {
		memmove(value, value + 1, len);
	} else if (len > 3 && !strncmp(value, "=\"", 2) &&
		   value[len - 1] == '"') {
		value[len - 1] = '\0';
		memmove(value, value + 2, len - 2);
	}
}

/* The length of the mark between thousands at @text, or 0. */
static size_t group_mark(const char *text)
{
	static const char *const marks[] = {
		".", ",", "'", " ", "\u2019", "\u202f",
	};

	for (size_t i = 0; i < ARRAY_SIZE(marks); i++) {
		size_t len = strlen(marks[i]);

		if (!strncmp(text, marks[i], len) &&
		    strspn(text + len, DIGITS) == 3)
			return len;
	}
	return 0;
}

const char *words_repair_number(char value[METER_LIST_CELL])
{
	char digits[METER_LIST_CELL], *end;
	const char *at = value;
	size_t len;

	words_unwrap(value);
	if (is_scientific(value))
		return "a spreadsheet took it for a number and rounded it, so digits are lost; format the column as text, and enter it again";
	len = strspn(value, DIGITS);
	if (!len)
		return NULL;
	at += len;
	if (len <= 3 && (!strcmp(at, ".000") || !strcmp(at, ",000")))
		return "that may mean thousands or decimals; format the column as text, and write digits alone";
	end = mempcpy(digits, value, len);
	while (len <= 3 && group_mark(at)) {
		at += group_mark(at);
		end = mempcpy(end, at, 3);
		at += 3;
	}
	*end = '\0';
	if (*at == '.' || *at == ',')
		at += 1 + strspn(at + 1, "0");
	if (!*at)
		stpcpy(value, digits);
	return NULL;
}

/* Whether 16 digits have three letters where the manufacturer stands. */
static bool names_a_manufacturer(const char *digits)
{
	struct meterbus_address address;
	unsigned int code;

	if (meterbus_address_parse(digits, &address))
		return false;
	code = address.secondary[4] | address.secondary[5] << 8;
	for (int i = 0; i < 3; i++, code >>= 5)
		if (!(code & 31) || (code & 31) > 26)
			return false;
	return !code;
}

const char *words_repair_id(char value[METER_LIST_CELL])
{
	const char *wrong = words_repair_number(value);
	char padded[SECONDARY_DIGITS + 1] = "0000000000000000";
	size_t len = strlen(value);
	size_t whole = len > ID_DIGITS ? SECONDARY_DIGITS : ID_DIGITS;

	if (wrong || !len || len >= whole || strspn(value, DIGITS) != len)
		return wrong;
	stpcpy(padded + whole - len, value);
	/* A digit or two beyond an ID are a slip, or a serial number. */
	if (whole == ID_DIGITS ||
	    (len > ID_DIGITS + 2 && names_a_manufacturer(padded)))
		stpcpy(value, padded);
	return NULL;
}
