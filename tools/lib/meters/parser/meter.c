// SPDX-License-Identifier: MIT
/* The [meter] sections: whom a description is about. */
#include <string.h>
#include <strings.h>

#include "parser.h"

#define WANTED_MAX (BODY_MAX / 2)

void meters_begin_meter(struct parser *parser, const char *name)
{
	struct meter_match *meter = meters_take(parser, sizeof(*meter));

	(void)name;
	memset(meter->versions, 0xFF, sizeof(meter->versions));
	memset(meter->media, 0xFF, sizeof(meter->media));
	meter->description = parser->description;
	meter->line = parser->file.line;
	if (parser->meter)
		parser->meter->next = meter;
	else
		parser->description->meters = meter;
	parser->meter = meter;
	if (parser->meter_count++ == METER_SECTIONS_MAX)
		meters_mistake(parser, "more than %d [meter] sections",
			       METER_SECTIONS_MAX);
}

static bool once(struct parser *parser, const char *key, const void *earlier)
{
	return !earlier || meters_mistake(parser, "%s is given twice", key);
}

static bool set_text(struct parser *parser, const char *key, const char *value,
		     const char **text, size_t max)
{
	if (!once(parser, key, *text))
		return false;
	*text = value;
	return meters_check_length(parser, key, value, max);
}

static void set_model(struct parser *parser, const char *key, char *value)
{
	set_text(parser, key, value, &parser->meter->model, WORDS_MAX);
}

static void set_source(struct parser *parser, const char *key, char *value)
{
	set_text(parser, key, value, &parser->description->source, SOURCE_MAX);
}

/* Five bits for each of three characters, from @ on. */
static bool scan_maker(const char **text, uint16_t *maker)
{
	const char *at = *text;

	*maker = 0;
	for (; at < *text + 3; at++) {
		int c = *at >= 'a' && *at <= 'z' ? *at - 'a' + 'A' : *at;

		if (c < '@' || c > '_')
			return false;
		*maker = *maker << 5 | (c - '@');
	}
	*text = at + strspn(at, " ,");
	return !*at || *text != at;
}

static void set_manufacturer(struct parser *parser, const char *key,
			     char *value)
{
	struct meter_match *meter = parser->meter;

	if (!set_text(parser, key, value, &meter->manufacturer, WORDS_MAX))
		return;
	for (const char *at = value; *at; meter->maker_count++) {
		if (meter->maker_count == MAKERS_MAX ||
		    !scan_maker(&at, &meter->makers[meter->maker_count])) {
			meters_mistake(
				parser,
				"%s needs 1 to %d codes of three letters, such as ABB, not '%s'",
				key, MAKERS_MAX, value);
			return;
		}
	}
}

/* Sets a bit of @set for each byte of the list; they must be below @limit. */
static void parse_byte_set(struct parser *parser, const char *key,
			   const char *value, uint8_t *set, unsigned int limit)
{
	const char *at = value;

	memset(set, 0, limit / 8);
	do {
		uint8_t low, high;

		if (!meters_scan_byte(&at, &low, &high) || high >= limit) {
			meters_mistake(
				parser,
				"%s needs bytes of two hex digits up to %02X, such as '02' or '10, 2D..30', not '%.40s'",
				key, limit - 1, value);
			return;
		}
		for (unsigned int byte = low; byte <= high; byte++)
			set[byte / 8] |= 1 << byte % 8;
		at += strspn(at, " ,");
	} while (*at);
}

static void set_version(struct parser *parser, const char *key, char *value)
{
	if (set_text(parser, key, value, &parser->meter->version, WORDS_MAX))
		parse_byte_set(parser, key, value, parser->meter->versions,
			       256);
}

static void set_medium(struct parser *parser, const char *key, char *value)
{
	if (set_text(parser, key, value, &parser->meter->medium, WORDS_MAX))
		parse_byte_set(parser, key, value, parser->meter->media, 256);
}

static void set_status_vife(struct parser *parser, const char *key, char *value)
{
	struct description *description = parser->description;

	if (!once(parser, key, description->has_status_vife ? key : NULL))
		return;
	description->has_status_vife = true;
	parse_byte_set(parser, key, value, description->status_vifes, CODES);
}

/* HEADER or COUNT x HEADER, with commas between them. */
static void parse_wanted(struct parser *parser, const char *key, char *value,
			 struct wanted_record **list)
{
	uint64_t total = 0;

	if (!once(parser, key, *list))
		return;
	while (value) {
		struct wanted_record *wanted = meters_take(parser,
							   sizeof(*wanted));
		char *header = meters_cut(&value, ",");
		char *times = strcasestr(header, " x ");
		uint64_t count = 1;

		*list = wanted;
		list = &wanted->next;
		if (times) {
			*times = '\0';
			if (!meters_parse_count(parser, "x", ini_trim(header),
						1, WANTED_MAX, &count))
				return;
			header = ini_trim(times + 3);
		}
		wanted->count = count;
		total += count;
		if (total > WANTED_MAX) {
			meters_mistake(parser, "%s may list up to %d records",
				       key, WANTED_MAX);
			return;
		}
		if (!meters_parse_header(parser, header, &wanted->header))
			return;
	}
}

static void set_has(struct parser *parser, const char *key, char *value)
{
	parse_wanted(parser, key, value, &parser->meter->has);
}

static void set_layout(struct parser *parser, const char *key, char *value)
{
	parse_wanted(parser, key, value, &parser->meter->layout);
}

static void add_request(struct parser *parser, const char *key, char *value)
{
	struct meter_match *meter = parser->meter;
	struct extra_request request = { 0 };
	const char *at = value;
	uint8_t low, high;

	while (request.len < REQUEST_BYTES_MAX &&
	       meters_scan_byte(&at, &low, &high) && low == high)
		request.body[request.len++] = low;
	if (*at || !request.len || low != high || request.body[0] == 0x68)
		meters_mistake(
			parser,
			"%s needs the CI field and the data, 1 to %d bytes in hex, without the frame around them",
			key, REQUEST_BYTES_MAX);
	else if (meter->request_count == REQUESTS_MAX)
		meters_mistake(parser, "more than %d requests", REQUESTS_MAX);
	else
		meter->requests[meter->request_count++] = request;
}

void meters_parse_meter_key(struct parser *parser, char *key, char *value)
{
	/* clang-format off */
	static const struct {
		const char *name;
		void (*set)(struct parser *parser, const char *key, char *value);
	} keys[] = {
		{ "model",	  set_model },
		{ "source",	  set_source },
		{ "manufacturer", set_manufacturer },
		{ "version",	  set_version },
		{ "medium",	  set_medium },
		{ "has",	  set_has },
		{ "layout",	  set_layout },
		{ "request",	  add_request },
		{ "status_vife",  set_status_vife },
	};
	/* clang-format on */
	struct text list;

	text_init(&list);
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		if (!strcasecmp(key, keys[i].name)) {
			keys[i].set(parser, keys[i].name, value);
			return;
		}
		decode_put(&list, i ? ", " : "");
		decode_put(&list, keys[i].name);
	}
	meters_mistake(parser, "unknown key '%.40s'; [meter] has %s", key,
		       list.buf);
}

static bool pins_a_vif(const struct wanted_record *wanted)
{
	while (wanted && !wanted->header.vifs)
		wanted = wanted->next;
	return wanted;
}

void meters_check_meters(struct parser *parser)
{
	const struct meter_match *meter = parser->description->meters;

	parser->file.line = 1;
	if (!meter)
		meters_mistake(
			parser,
			"there is no [meter] section; 'mbusctl profiles --draft' writes one");
	for (; meter; meter = meter->next) {
		parser->file.line = meter->line;
		if (!meter->manufacturer)
			meters_mistake(parser, "[meter] needs a manufacturer");
		if (meter->request_count && !pins_a_vif(meter->has) &&
		    !pins_a_vif(meter->layout))
			meters_mistake(
				parser,
				"a request goes only to a meter whose records match, so [meter] needs 'has' or 'layout'");
	}
}
