// SPDX-License-Identifier: MIT
/* A name belongs to one meter, whoever answers at its address. */

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "common/output/output.h"
#include "poller.h"

#define ID_SIZE 4

static void identity_of(const struct meterbus_header *header,
			uint8_t identity[8])
{
	memset(identity, 0xff, 8);
	if (header->has_id)
		memcpy(identity, header->secondary, 8);
}

static bool fits_secondary(const struct meter_config *config,
			   const struct meterbus_header *header)
{
	uint8_t pattern[8];

	memcpy(pattern, config->secondary, sizeof(pattern));
	if (!header->has_address)
		memset(pattern + ID_SIZE, 0xff, sizeof(pattern) - ID_SIZE);
	/* A selection has vouched for a telegram that names no sender. */
	if (!header->has_id)
		return config->decoding.address.primary ==
			       METERBUS_ADDRESS_SELECTED &&
		       meterbus_address_matches(
			       config->secondary,
			       config->decoding.address.secondary);
	return meterbus_address_matches(pattern, header->secondary);
}

bool identity_fits(const struct meter_config *config,
		   const struct meterbus_header *header)
{
	const struct meterbus_address *address = &config->decoding.address;

	if (config->has_secondary)
		return fits_secondary(config, header);
	return address->primary != METERBUS_ADDRESS_SELECTED ||
	       !header->has_address ||
	       meterbus_address_matches(address->secondary, header->secondary);
}

bool check_identity(struct meter *meter, const struct meterbus_header *header,
		    char *text, size_t size)
{
	char found[SECONDARY_TEXT], known[SECONDARY_TEXT];
	const struct meter_config *config = meter->config;
	const uint8_t *wanted = NULL;
	uint8_t identity[8];

	identity_of(header, identity);
	if (config->has_secondary && !fits_secondary(config, header))
		wanted = config->secondary;
	else if (meter->pinned &&
		 memcmp(meter->identity, identity, sizeof(identity)) != 0)
		wanted = meter->identity;

	if (!wanted) {
		meter->pinned = true;
		memcpy(meter->identity, identity, sizeof(identity));
		return true;
	}

	meter->has_other = header->has_id;
	memcpy(meter->other, identity, sizeof(identity));
	secondary_text(identity, found);
	secondary_text(wanted, known);
	if (header->has_id)
		snprintf(
			text, size,
			"a different meter answers: %s, not %s; its values are not published. If the meter was replaced, set 'secondary = %s' and reload",
			found, known, found);
	else
		snprintf(
			text, size,
			"a meter without an ID answers, not %s; its values are not published. If that is right, leave out 'secondary' and restart",
			known);
	return false;
}

bool identity_lasts(const struct meter *old, const struct meter_config *config)
{
	const struct meterbus_address *address = &config->decoding.address;

	if (!old->pinned)
		return true;
	if (config->has_secondary)
		return meterbus_address_matches(config->secondary,
						old->identity);
	return address->primary != METERBUS_ADDRESS_SELECTED ||
	       meterbus_address_matches(address->secondary, old->identity);
}

int open_known_meter(const struct meter *meter, struct meterbus *bus,
		     struct meterbus_meter **opened, char *text, size_t size)
{
	const struct decoding *decoding = &meter->config->decoding;
	struct meterbus_meter_options options = { .profile =
							  decoding->profile };
	struct meter known = *meter;
	int err;

	err = meterbus_meter_open(bus, &decoding->address, &options, opened);
	/* That profile names values, not a family's commands. */
	if (err == -ENOENT)
		err = meterbus_meter_open(bus, &decoding->address, NULL,
					  opened);
	if (err || check_identity(&known,
				  meterbus_readout_header(
					  meterbus_meter_readout(*opened)),
				  text, size))
		return err;
	meterbus_meter_close(*opened);
	*opened = NULL;
	return -ESTALE;
}
