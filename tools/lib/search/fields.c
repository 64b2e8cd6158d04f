// SPDX-License-Identifier: MIT
/* The fields of a secondary address, and which values of each are worth a try. */

#include "search.h"

/* The media from 40 hex on are reserved. */
#define MEDIA_DEFINED 0x40
#define PAIRS_TO_TRUST 3

/* clang-format off */
static const struct {
	uint8_t shift;
	uint16_t wild;
} fields[FIELDS] = {
	{ 0, 0xf }, { 4, 0xf }, { 8, 0xf }, { 12, 0xf },
	{ 16, 0xf }, { 20, 0xf }, { 24, 0xf }, { 28, 0xf },
	[FIELD_MEDIUM] = { 56, 0xff },
	[FIELD_VERSION] = { 48, 0xff },
	[FIELD_MAKER] = { 32, 0xffff },
};

/* A manufacturer has no partial wildcard, so it has to be guessed. @@@ is 0. */
static const char makers[][4] = {
	"@@@", "ABB", "ACE", "ACW", "ADX", "AEG", "AMT", "APA", "APT", "AXI", "BAR", "BEC",
	"BER", "BHG", "BMT", "BSC", "CAL", "DAN", "DEL", "DEV", "DFS", "DME", "DWZ", "DZG",
	"ECM", "ECS", "EDC", "EFE", "EGM", "ELO", "ELR", "ELS", "ELT", "ELV", "EMH", "EMU",
	"ENG", "ENP", "ESY", "EUR", "EYE", "FIN", "FML", "GAV", "GIN", "GMC", "GSP", "GTE",
	"GWF", "HAG", "HEG", "HEL", "HTC", "HYD", "HYG", "IME", "INE", "INM", "INV", "ISK",
	"IST", "ITR", "ITW", "JAN", "KAM", "KAW", "KHL", "KNG", "KRO", "LAS", "LGB", "LGZ",
	"LSE", "LSZ", "LUG", "MAD", "MEH", "MEI", "MET", "MKS", "MNS", "MTR", "NES", "NWM",
	"NZR", "PAD", "PII", "PIK", "PMG", "QDS", "RAM", "RAS", "REL", "RIL", "RKE", "SAP",
	"SAX", "SBC", "SCH", "SEC", "SEN", "SEO", "SIE", "SIM", "SLB", "SME", "SMC", "SOC",
	"SON", "SPX", "SVM", "TCH", "TIP", "UAG", "VES", "WAH", "WEH", "WEP", "WMO", "WZG",
	"ZAG", "ZPA", "ZRI", "ZRM",
};

/* clang-format on */

bool search_address_fits(uint64_t pattern, uint64_t address)
{
	return meterbus_address_matches(address_of(0, pattern).secondary,
					address_of(0, address).secondary);
}

unsigned int search_field_get(uint64_t address, int field)
{
	return address >> fields[field].shift & fields[field].wild;
}

uint64_t search_field_set(uint64_t address, int field, unsigned int value)
{
	return address ^ (uint64_t)(search_field_get(address, field) ^ value)
				 << fields[field].shift;
}

bool search_field_is_wild(uint64_t pattern, int field)
{
	return search_field_get(pattern, field) == fields[field].wild;
}

/* How many pairs of the meters found so far agree in all of @digits. */
static uint32_t pairs_agreeing(const struct search *s, unsigned int digits)
{
	uint32_t pairs = 0;

	for (unsigned int set = 0; set < ARRAY_SIZE(s->rate.agreeing); set++)
		if ((set & digits) == digits)
			pairs += s->rate.agreeing[set];
	return pairs;
}

/*
 * Meters that were bought together differ in their last digits, so those come
 * first, unless the meters found so far clearly differ more in another.
 * Returns -1 if no field but @except is wild.
 */
int search_field_to_split(const struct search *s, uint64_t pattern, int except)
{
	unsigned int fixed = 0;
	uint32_t fewest = 0;
	int best = -1;

	for (int field = 0; field < ID_FIELDS; field++)
		if (!search_field_is_wild(pattern, field))
			fixed |= 1U << field;

	for (int field = 0; field < FIELDS; field++) {
		uint32_t pairs;

		if (field == except || !search_field_is_wild(pattern, field))
			continue;
		if (field >= ID_FIELDS)
			return best < 0 ? field : best;
		pairs = pairs_agreeing(s, fixed | 1U << field);
		if (best < 0 || 2 * pairs + PAIRS_TO_TRUST <= fewest) {
			best = field;
			fewest = pairs;
		}
	}
	return best;
}

/*
 * Whether the meters seem to come in runs of close numbers, which leave most
 * digits in that place unused: those that agree further up also agree in the next.
 */
bool search_field_is_sparse(const struct search *s, int field)
{
	unsigned int above = 0xffU << (field + 1) & 0xff;
	uint32_t close = pairs_agreeing(s, above);

	return field < BATCH_DIGITS && close &&
	       2 * close >= pairs_agreeing(s, above << 1 & 0xff);
}

uint16_t search_maker_code(unsigned int first, unsigned int second,
			   unsigned int third)
{
	return (first & 0x1f) << 10 | (second & 0x1f) << 5 | (third & 0x1f);
}

static size_t add_maker(uint16_t values[VALUES_MAX], size_t count,
			uint16_t code)
{
	if (count == VALUES_MAX || code == fields[FIELD_MAKER].wild)
		return count;
	for (size_t i = 0; i < count; i++)
		if (values[i] == code)
			return count;
	values[count] = code;
	return count + 1;
}

static size_t likely_makers(const struct search *s, uint16_t values[VALUES_MAX])
{
	size_t count = add_maker(values, 0, s->rate.maker_hint);

	for (size_t i = 0; i < ARRAY_SIZE(makers); i++)
		count = add_maker(values, count,
				  search_maker_code(makers[i][0], makers[i][1],
						    makers[i][2]));
	for (size_t i = 0; i < s->find_count; i++)
		count = add_maker(
			values, count,
			search_field_get(s->finds[i].address, FIELD_MAKER));
	return count;
}

/* Returns how many @values there are. @all includes the reserved media. */
size_t search_field_values(const struct search *s, int field, bool all,
			   uint16_t values[VALUES_MAX])
{
	size_t count = fields[field].wild;

	if (field == FIELD_MAKER)
		return likely_makers(s, values);
	if (field == FIELD_MEDIUM && !all)
		count = MEDIA_DEFINED;
	for (size_t i = 0; i < count; i++)
		values[i] = i;
	return count;
}

struct group search_group_part(const struct group *group, int field,
			       unsigned int value)
{
	struct group part = *group;

	part.pattern = search_field_set(group->pattern, field, value);
	part.depth++;
	part.share = 0;
	/* How one meter had to be asked says nothing about another. */
	part.kind = PROBE_FIRST;
	part.deaf_after_ack = false;
	part.only_5b = false;
	return part;
}
