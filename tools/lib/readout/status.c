// SPDX-License-Identifier: MIT
/* The words that a description adds to a readout's status, or takes from it. */
#include "knowledge.h"

#define STATUS_STATE 0x03 /* these two bits are one code */

static bool is_raised(const struct decoded *decoded,
		      const struct description *description,
		      const struct flag *flag, const struct telegram *telegram,
		      uint64_t bits)
{
	return (bits & flag->mask) == flag->value &&
	       (!flag->when || meters_telegram_matches(description, decoded,
						       telegram, flag->when));
}

void readout_add_flags(struct decoded *decoded,
		       const struct description *description,
		       const struct flags *flags,
		       const struct telegram *telegram, uint64_t bits)
{
	for (const struct flag *flag = flags->first; flag; flag = flag->next) {
		if (flag->word &&
		    is_raised(decoded, description, flag, telegram, bits))
			decode_add_status(decoded, flag->word);
	}
}

/* The status byte without the bits whose words the description replaces. */
static uint8_t left_to_standard(const struct decoded *decoded,
				const struct description *description,
				const struct telegram *telegram)
{
	uint8_t left = telegram->status;

	for (const struct flag *flag = description->status->first; flag;
	     flag = flag->next) {
		uint8_t mask = flag->mask;

		if ((mask & STATUS_STATE) != STATUS_STATE)
			mask &= ~STATUS_STATE;
		if (flag->replaces && is_raised(decoded, description, flag,
						telegram, telegram->status))
			left &= ~mask;
	}
	return left;
}

static void name_status_bytes(struct decoded *decoded,
			      const struct description *description)
{
	const struct telegram *first = decoded->telegrams;
	const struct telegram *end = first + decoded->telegram_count;
	/* These two have a bit for each code of STATUS_STATE. */
	unsigned int states_sent = 0, states_left = 0;
	uint8_t bits_left = 0;

	for (const struct telegram *telegram = first; telegram < end;
	     telegram++) {
		uint8_t left = left_to_standard(decoded, description, telegram);

		bits_left |= left;
		states_sent |= 1 << (telegram->status & STATUS_STATE);
		states_left |= 1 << (left & STATUS_STATE);
	}
	decoded->status_flags &= bits_left;
	for (uint8_t state = 1; state <= STATUS_STATE; state++) {
		if ((states_sent & ~states_left) >> state & 1)
			decode_drop_status(decoded, decode_state_name(state));
	}
	for (const struct telegram *telegram = first; telegram < end;
	     telegram++)
		readout_add_flags(decoded, description, description->status,
				  telegram, telegram->status);
}

void readout_name_status(struct decoded *decoded,
			 const struct description *description)
{
	size_t len = decoded->header.manufacturer_data_len;

	if (description->status)
		name_status_bytes(decoded, description);
	if (description->manufacturer_data && len)
		readout_add_flags(decoded, description,
				  description->manufacturer_data,
				  decoded->telegrams,
				  little_endian(decoded->manufacturer_data,
						len < sizeof(uint64_t) ?
							len :
							sizeof(uint64_t)));
}
