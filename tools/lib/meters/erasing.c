// SPDX-License-Identifier: MIT
/* What the bytes of a frame would erase, by the families' tables of commands. */
#include <string.h>

#include "family.h"

/* A subcode follows the CI field, or else an inline address. */
static bool has_subcode(const uint8_t *body, size_t len, uint8_t subcode)
{
	if (len == 1 + SECONDARY_BYTES)
		return false;
	return body[1] == subcode ||
	       (len == 2 + SECONDARY_BYTES && body[len - 1] == subcode);
}

static bool contains(const uint8_t *body, size_t len, bool anywhere,
		     const struct command *command)
{
	const struct bytes *start = &command->start;
	size_t last = start->len - 1;

	if (len < start->len || body[0] != start->at[0])
		return false;
	if (body[0] != METERBUS_CI_DATA)
		return !last || has_subcode(body, len, start->at[1]);
	for (size_t at = 0; at + last < len && (anywhere || !at); at++) {
		if (!memcmp(body + at + 1, start->at + 1, last - 1) &&
		    (body[at + last] & ~command->other_bits) == start->at[last])
			return true;
	}
	return false;
}

const char *meters_erases(const struct family *family, const uint8_t *body,
			  size_t len, bool anywhere)
{
	for (const struct command *command = family->commands;
	     command && command->name; command++) {
		if (command->destroys && contains(body, len, anywhere, command))
			return command->destroys;
	}
	return NULL;
}

const char *meterbus_destroys(const uint8_t *body, size_t len,
			      const char *profile)
{
	const char *destroys = NULL;

	for (size_t i = 0; !destroys && meters_family_at(i); i++) {
		const struct family *family = meters_family_at(i);

		if (!profile || !strcmp(profile, family->name))
			destroys = meters_erases(family, body, len, true);
	}
	return destroys;
}
