// SPDX-License-Identifier: MIT
/* A record's header as a maker's table prints it, with wildcards. */
#include <string.h>
#include <strings.h>

#include "parser.h"

static bool scan_plain(const char **text, uint8_t *byte)
{
	const char *at = *text + (strncasecmp(*text, "0x", 2) ? 0 : 2);

	if (hex_byte(at) < 0)
		return false;
	*byte = hex_byte(at);
	*text = at + 2 + (at[2] == 'h' || at[2] == 'H');
	return true;
}

bool meters_scan_byte(const char **text, uint8_t *low, uint8_t *high)
{
	const char *at = *text;
	int digit = hex_digit(*at);

	if (scan_plain(&at, low)) {
		*high = *low;
		if (!strncmp(at, "..", 2)) {
			at += 2;
			if (!scan_plain(&at, high) || *high < *low)
				return false;
		}
	} else if ((digit >= 0 || *at == '?') && at[1] == '?') {
		*low = digit < 0 ? 0 : digit * 16;
		*high = digit < 0 ? 0xFF : *low | 0x0F;
		at += 2;
	} else {
		return false;
	}
	*text = at + strspn(at, " ");
	return true;
}

/* Reads the bytes as they are written. Returns how many, or -1. */
static int scan_bytes(struct parser *parser, const char *text,
		      struct pattern *pattern)
{
	int count = 0;

	while (*text && strcmp(text, "*") != 0) {
		uint8_t low, high;

		if (!meters_scan_byte(&text, &low, &high)) {
			meters_mistake(
				parser,
				"'%.20s' is no byte of a header; write two hex digits, 2? or 28..2F",
				text);
			return -1;
		}
		if ((low ^ high) & EXTENSION && (low || high != 0xFF)) {
			meters_mistake(parser,
				       "%02X..%02X may not run across 7F", low,
				       high);
			return -1;
		}
		if (count == PATTERN_MAX) {
			meters_mistake(parser, "a header of more than %d bytes",
				       PATTERN_MAX);
			return -1;
		}
		pattern->at[count].low = low;
		pattern->at[count++].high = high;
	}
	pattern->open = *text;
	return count;
}

static void drop_extension_bits(struct pattern *pattern)
{
	for (size_t i = 0; i < PATTERN_MAX; i++) {
		pattern->at[i].low &= ~EXTENSION;
		pattern->at[i].high &= ~EXTENSION;
	}
}

/* A header that no record can have is most likely mistyped. */
static bool check_chain(struct parser *parser, const struct pattern *pattern)
{
	const struct description *description = parser->description;
	size_t last = pattern->difs + pattern->vifs - 1;

	if ((pattern->at[pattern->difs].low & ~EXTENSION) == VIF_TEXT)
		return true;
	for (size_t i = pattern->difs; i < last; i++) {
		if (!(pattern->at[i].high & EXTENSION))
			return meters_mistake(
				parser,
				"the header ends with %02X, which lacks bit 7; leave the data out",
				pattern->at[i].low);
	}
	if (pattern->at[last].low & EXTENSION && !pattern->open &&
	    !description->has_status_vife && !description->endings)
		return meters_mistake(
			parser,
			"%02X has bit 7, so another byte follows; add it, or * for any",
			pattern->at[last].low);
	return true;
}

bool meters_parse_header(struct parser *parser, const char *text,
			 struct pattern *pattern)
{
	bool any_dif = *text == '*';
	int count = scan_bytes(
		parser, text + strspn(text + any_dif, " ") + any_dif, pattern);

	if (count < 0)
		return false;
	while (!any_dif && pattern->difs < count &&
	       pattern->at[pattern->difs++].low & EXTENSION)
		;
	pattern->vifs = count - pattern->difs;
	if (!pattern->vifs && !pattern->open)
		return meters_mistake(
			parser,
			"'%.60s' has no VIF; a header is DIF, DIFEs, VIF and VIFEs",
			text);
	if (pattern->vifs && !check_chain(parser, pattern))
		return false;
	drop_extension_bits(pattern);
	return true;
}

bool meters_parse_vifes(struct parser *parser, const char *text,
			struct pattern *pattern)
{
	int count = scan_bytes(parser, text, pattern);

	if (count < 0)
		return false;
	if (!count || pattern->open)
		return meters_mistake(
			parser, "write the last VIFEs, as in 'FF 01 = L1'");
	pattern->vifs = count;
	drop_extension_bits(pattern);
	return true;
}
