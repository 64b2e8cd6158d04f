// SPDX-License-Identifier: MIT
/* Numbers and words in a description, whatever the locale. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "parser.h"

#define DIGITS "0123456789"
#define EXPONENT_MAX 40

char *meters_cut(char **rest, const char *separators)
{
	return *rest ? ini_trim(strsep(rest, separators)) : NULL;
}

bool meters_skip_word(char **text, const char *word)
{
	size_t len = strlen(word);

	if (strncasecmp(*text, word, len) != 0 || !strchr(" ", (*text)[len]))
		return false;
	*text = ini_trim(*text + len);
	return true;
}

bool meters_parse_count(struct parser *parser, const char *what,
			const char *text, uint64_t min, uint64_t max,
			uint64_t *count)
{
	if (text_to_u64(text, min, max, count))
		return true;
	return meters_mistake(parser,
			      "%s needs a number from %" PRIu64 " to %" PRIu64
			      ", not '%.40s'",
			      what, min, max, text);
}

static const char *scan_digits(const char *text, struct meterbus_number *number)
{
	bool fraction = false, any = false;

	for (;; text++) {
		if (*text == '.' && !fraction) {
			fraction = true;
			continue;
		}
		if (*text < '0' || *text > '9')
			return any ? text : NULL;
		if (!decode_multiply(number, 10) ||
		    __builtin_add_overflow(number->magnitude, *text - '0',
					   &number->magnitude))
			return NULL;
		number->exponent -= fraction;
		any = true;
	}
}

bool meters_text_to_decimal(const char *text, struct meterbus_number *number)
{
	bool negative = *text == '-';
	long exponent = 0;

	*number = (struct meterbus_number){ 0 };
	text = scan_digits(text + negative, number);
	if (!text)
		return false;
	/* 10^-3 is 1e-3 */
	if (*text == '^' && number->magnitude == 10 && !number->exponent)
		number->magnitude = 1;
	else if (*text && *text != 'e' && *text != 'E')
		return false;
	if (*text) {
		char *end;

		exponent = strtol(++text, &end, 10);
		if (end == text || *end || exponent < -EXPONENT_MAX ||
		    exponent > EXPONENT_MAX)
			return false;
	}
	number->exponent = number->magnitude ? number->exponent + exponent : 0;
	for (; number->magnitude && !(number->magnitude % 10);
	     number->exponent++)
		number->magnitude /= 10;
	number->negative = negative && number->magnitude;
	return abs(number->exponent) <= EXPONENT_MAX;
}

bool meters_check_length(struct parser *parser, const char *what,
			 const char *text, size_t max)
{
	if (!*text)
		return meters_mistake(parser, "%s is missing", what);
	if (strlen(text) > max)
		return meters_mistake(parser, "%s may have up to %zu bytes",
				      what, max);
	return true;
}

bool meters_check_name(struct parser *parser, const char *what,
		       const char *text, size_t max)
{
	if (!meters_check_length(parser, what, text, max))
		return false;
	if (text[strspn(text, "abcdefghijklmnopqrstuvwxyz_" DIGITS)] ||
	    *text == '_' || text[strlen(text) - 1] == '_' || strstr(text, "__"))
		return meters_mistake(
			parser,
			"%s goes into keys, so write '%s' as words of a-z and 0-9, joined by _",
			what, text);
	return true;
}

bool meters_parse_choice(struct parser *parser, const char *what,
			 const char *text, const char *const *choices,
			 const char **choice)
{
	struct text list;

	text_init(&list);
	for (size_t i = 0; choices[i]; i++) {
		if (!strcasecmp(text, choices[i])) {
			*choice = strcmp(choices[i], "none") ? choices[i] : "";
			return true;
		}
		decode_put(&list, !i ? "" : choices[i + 1] ? ", " : " or ");
		decode_put(&list, choices[i]);
	}
	return meters_mistake(parser, "%s is %s, not '%.40s'", what, list.buf,
			      text);
}

bool meters_parse_phase(struct parser *parser, const char *text,
			const char **phase)
{
	static const char *const phases[] = {
		"L1", "L2", "L3", "N", "L1-L2", "L2-L3", "L3-L1", "none", NULL,
	};

	return meters_parse_choice(parser, "a phase", text, phases, phase);
}

bool meters_parse_function(struct parser *parser, const char *text,
			   const char **function, uint32_t *code)
{
	static const char *const functions[] = { "instantaneous", "maximum",
						 "minimum", "error", NULL };

	if (!meters_parse_choice(parser, "a function", text, functions,
				 function))
		return false;
	for (*code = 0; functions[*code] != *function;)
		++*code;
	return true;
}
