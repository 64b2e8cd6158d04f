// SPDX-License-Identifier: MIT
/* Which meter gets which primary address, and the giving of it. */

#include "exchange/probe.h"

/* Adds to @settings what it takes to hear a late @meter. */
static void allow_for(const struct meterbus_found *meter,
		      struct n_mbus_settings *settings)
{
	uint32_t window_us = 1000 *
			     meterbus_window_ms(meter->baud, meter->delay_us);

	if (meter->late && window_us > settings->window_us) {
		settings->mask |= N_MBUS_SET_WINDOW;
		settings->window_us = window_us;
	}
}

/* A meter that the search could not select has an address too. Returns 1 if free. */
static int is_free(struct meterbus *bus, const struct meterbus_move *moves,
		   size_t count, int primary)
{
	const struct meterbus_address address = { .primary = primary };
	struct n_mbus_settings settings;
	struct exchange_link link;
	int heard;

	meterbus_get_settings(bus, &settings);
	for (size_t i = 0; i < count; i++) {
		if (moves[i].meter.primary == primary)
			return 0;
		allow_for(&moves[i].meter, &settings);
	}
	heard = exchange_probe(&link, bus, &address, settings.window_us);
	return heard < 0 ? heard : !heard;
}

static const char *obstacle_to(const struct meterbus_move *moves, size_t count,
			       const struct meterbus_found *meter)
{
	size_t alike = 0;

	for (size_t i = 0; i < count; i++)
		alike += !memcmp(moves[i].meter.secondary, meter->secondary,
				 SECONDARY_BYTES);
	if (meter->kind == METERBUS_FOUND_NAMELESS)
		return "it does not say who it is";
	if (meter->kind == METERBUS_FOUND_SEVERAL || alike > 1)
		return "several meters have this secondary address";
	return meter->primary < 0 ? "it does not tell its primary address" :
				    NULL;
}

/* Of the meters on one address, one that cannot move stays, else the first. */
static bool may_stay(const struct meterbus_move *moves, size_t count, size_t n)
{
	const struct meterbus_found *meter = &moves[n].meter;

	for (size_t i = 0; i < count && !moves[n].obstacle; i++) {
		if (moves[i].meter.primary == meter->primary &&
		    (i < n || obstacle_to(moves, count, &moves[i].meter)))
			return false;
	}
	return meter->primary > 0;
}

int meterbus_plan_addresses(struct meterbus *bus, struct meterbus_move *moves,
			    size_t count, uint8_t first)
{
	int next = first ?: 1;

	for (size_t i = 0; i < count; i++) {
		struct meterbus_move *move = &moves[i];

		move->to = -1;
		move->obstacle = obstacle_to(moves, count, &move->meter);
		if (may_stay(moves, count, i)) {
			move->obstacle = NULL;
			continue;
		}
		for (; !move->obstacle && move->to < 0 &&
		       next <= N_MBUS_PRIMARY_MAX;
		     next++) {
			int vacant = is_free(bus, moves, count, next);

			if (vacant < 0)
				return vacant;
			move->to = vacant ? next : -1;
		}
		if (!move->obstacle && move->to < 0)
			move->obstacle = "no address up to 250 is left";
	}
	return 0;
}

int meterbus_move_meter(struct meterbus *bus, const struct meterbus_move *move)
{
	struct meterbus_address address = { .primary =
						    METERBUS_ADDRESS_SELECTED };
	struct n_mbus_settings before, settings;
	int err;

	if (move->to < 0 || move->to > N_MBUS_PRIMARY_MAX)
		return bus_fail(bus, -EINVAL,
				"the plan has no address for this meter");
	meterbus_get_settings(bus, &before);
	settings = before;
	settings.mask |= N_MBUS_SET_BAUD;
	settings.baud = move->meter.baud;
	allow_for(&move->meter, &settings);
	memcpy(address.secondary, move->meter.secondary, SECONDARY_BYTES);
	err = meterbus_set_settings(bus, &settings) ?:
		      meterbus_set_address(bus, &address, move->to);
	meterbus_set_settings(bus, &before);
	return err;
}
