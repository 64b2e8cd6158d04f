// SPDX-License-Identifier: MIT
/*
 * What records prove about a meter. Its header proves little: on an EMU and on
 * an ECS the maker's code is a setting, and the two generations of EMU have been
 * seen with each other's versions.
 */
#include <string.h>

#include "family.h"

#define MEDIUM_OF_EMU_05 0x20
#define EMU_2_FIRST_VERSION 0x16
#define EMU_2_USUAL_VERSION 0x19
/* The manual prints the bytes the other way round than real meters send them. */
#define MAKER_EMU_AS_PRINTED 0xb515

/* The starts of headers. Each list ends with an empty row. */
/* clang-format off */
static const struct bytes ecs_alone[] = {
	BYTES(0x06, 0xfd, 0x0b),	/* its parameter set */
	BYTES(0x01, 0xff, 0x61),	/* a total power factor */
	BYTES(0x02, 0xfd, 0x48),	/* a voltage of no phase */
	{ 0 }
};

static const struct bytes either_emu[] = {
	BYTES(0x0c, 0x78),		/* the serial number */
	BYTES(0x04, 0x6d),		/* the time */
	BYTES(0x02, 0xfd, 0x60),	/* power failures */
	BYTES(0x04, 0x03),		/* energies of no tariff */
	BYTES(0x84, 0x80, 0x40, 0x03),
	{ 0 }
};

static const struct bytes older_emu_alone[] = {
	BYTES(0x0d, 0xff, 0x0b),	/* its parameter set */
	BYTES(0x0c, 0xfd, 0x11),	/* the customer */
	BYTES(0x04, 0x22),		/* operating hours */
	BYTES(0x02, 0xff, 0x12),	/* the transformer ratio */
	BYTES(0x07, 0x03),		/* a total of 64 bits */
	BYTES(0x84, 0x30),		/* tariff 3 */
	BYTES(0x84, 0xb0),
	BYTES(0x12), BYTES(0x13), BYTES(0x14), BYTES(0x94),	/* maxima */
	BYTES(0x22), BYTES(0x23), BYTES(0x24),			/* minima */
	{ 0 }
};

static const struct bytes older_emu_or_ecs[] = {
	BYTES(0x03, 0xfd),		/* a current of 24 bits */
	BYTES(0x01, 0xfd, 0x17),	/* error flags */
	BYTES(0x01, 0xff, 0x13),	/* the tariff */
	BYTES(0x84, 0x10, 0x83),	/* the energy of a phase */
	BYTES(0x84, 0x20, 0x83),
	{ 0 }
};

static const struct bytes emu_2_alone[] = {
	BYTES(0x04, 0xfd, 0x59),	/* a current of 32 bits */
	BYTES(0x04, 0xfd, 0xd9),
	BYTES(0x04, 0xff, 0x53),	/* a logger's index */
	{ 0 }
};

/* clang-format on */

static bool has_any(const struct decoded *decoded, const struct bytes *starts)
{
	while (starts->len && !meters_any_header_starts(decoded, *starts))
		starts++;
	return starts->len;
}

static bool has_in_a_row(const struct decoded *decoded, struct bytes first,
			 struct bytes second)
{
	for (size_t i = 1; i < decoded->record_count; i++) {
		if (meters_header_starts(&decoded->records[i - 1], first) &&
		    meters_header_starts(&decoded->records[i], second))
			return true;
	}
	return false;
}

/* Whether the second of two counters with equal headers has this sign. */
static bool has_export(const struct decoded *decoded, int sign)
{
	for (size_t i = 0; i < decoded->record_count; i++) {
		const struct record *record = &decoded->records[i];

		if (strstr(record->meaning.quantity, "energy") &&
		    meters_sign(record) == sign &&
		    meters_partner(decoded, record, -1))
			return true;
	}
	return false;
}

/* An EMU sends its error flags after these, an ECS before. */
bool meters_shows_ecs(const struct decoded *decoded)
{
	static const struct bytes flags = BYTES(0x01, 0xfd, 0x17);

	return has_any(decoded, ecs_alone) ||
	       has_in_a_row(decoded, flags, (struct bytes)BYTES(0x84)) ||
	       has_in_a_row(decoded, flags, (struct bytes)BYTES(0x04, 0xab)) ||
	       has_in_a_row(decoded, flags, (struct bytes)BYTES(0x04, 0x2b));
}

bool meters_shows_emu(const struct decoded *decoded)
{
	return has_any(decoded, either_emu) ||
	       has_any(decoded, older_emu_alone) ||
	       has_any(decoded, emu_2_alone);
}

static bool measures_electricity(const struct decoded *decoded)
{
	return decoded->header.secondary[7] == MEDIUM_ELECTRICITY ||
	       decoded->header.secondary[7] == MEDIUM_OF_EMU_05;
}

uint16_t meters_true_maker(const struct decoded *decoded)
{
	uint16_t maker = meters_maker_of(decoded);
	bool emu;

	if (maker == MAKER_EMU_AS_PRINTED)
		maker = MAKER_EMU;
	if ((maker != MAKER_EMU && maker != MAKER_ECS) ||
	    !measures_electricity(decoded))
		return 0;
	emu = meters_shows_emu(decoded);
	if (emu == meters_shows_ecs(decoded))
		return maker;
	return emu ? MAKER_EMU : MAKER_ECS;
}

enum emu_generation meters_emu_generation(const struct decoded *decoded)
{
	uint8_t version = decoded->header.secondary[6];

	if (decoded->header.secondary[7] != MEDIUM_ELECTRICITY ||
	    has_any(decoded, older_emu_alone) ||
	    has_any(decoded, older_emu_or_ecs))
		return EMU_OLDER;
	/* The older meter sends a total after its phases, and export negative. */
	if (has_any(decoded, emu_2_alone) || has_export(decoded, 1) ||
	    has_in_a_row(decoded, (struct bytes)BYTES(0x04, 0x2b),
			 (struct bytes)BYTES(0x04, 0xab, 0xff, 0x01)))
		return EMU_2;
	if (has_export(decoded, -1) ||
	    has_in_a_row(decoded, (struct bytes)BYTES(0x04, 0xab, 0xff, 0x03),
			 (struct bytes)BYTES(0x04, 0x2b)))
		return EMU_OLDER;
	if (version == EMU_2_FIRST_VERSION || version == EMU_2_USUAL_VERSION)
		return EMU_2;
	if (version > EMU_2_FIRST_VERSION)
		return EMU_PERHAPS_2;
	/* Each readout of a Professional II has import and export. */
	return has_export(decoded, 0) ? EMU_PERHAPS_OLDER : EMU_OLDER;
}

const char *meters_emu_doubt(const struct decoded *decoded)
{
	switch (meters_emu_generation(decoded)) {
	case EMU_PERHAPS_OLDER:
		return "these records do not tell which EMU this is; if it is a Professional II, give --profile emu-professional-2";
	case EMU_PERHAPS_2:
		return "these records do not tell which EMU this is; if it is the older Professional, give --profile emu-professional";
	default:
		return NULL;
	}
}

bool meters_might_be(const struct family *family, const struct decoded *decoded)
{
	const struct family *known = meters_recognise(decoded);

	if (!known)
		return measures_electricity(decoded) ||
		       (family == &meters_eltako && family->shows(decoded));
	if (family == known || (family->shows && family->shows(decoded)))
		return true;
	return family->standard & HAS_MANUFACTURER &&
	       !(known->shows && known->shows(decoded));
}
