// SPDX-License-Identifier: MIT
/* Which meter gets which primary address, and the giving of it. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <meterbus.h>

#include "plan.h"

/* Adds to @settings what it takes to hear a late @meter. */
static void wait_for(const struct surveyed *meter,
		     struct n_mbus_settings *settings)
{
	uint32_t window_us = 1000 * window_for_ms(meter->found.delay_us);

	if (meter->found.late && window_us > settings->window_us) {
		settings->mask |= N_MBUS_SET_WINDOW;
		settings->window_us = window_us;
	}
}

/* A meter that cannot be selected has an address too. Returns 1 if it is free. */
static int is_free(const struct survey *survey, struct meterbus *bus,
		   unsigned int address)
{
	struct n_mbus_settings settings;
	struct n_mbus_request request;
	struct n_mbus_result result;
	int err;

	if (survey_at(survey, (int)address))
		return 0;
	meterbus_get_settings(bus, &settings);
	for (size_t i = 0; i < survey->count; i++)
		wait_for(&survey->meters[i], &settings);

	meterbus_request_init(&request, METERBUS_C_SND_NKE, address, NULL, 0);
	request.settings.mask = N_MBUS_SET_WINDOW | N_MBUS_SET_ATTEMPTS;
	request.settings.window_us = settings.window_us;
	request.settings.attempts = 1;
	err = meterbus_exchange(bus, &request, &result);
	return err ? err : result.outcome == N_MBUS_OUTCOME_SILENCE;
}

static const char *obstacle_to(const struct survey *survey,
			       const struct surveyed *meter)
{
	if (meter->found.kind == METERBUS_FOUND_NAMELESS)
		return "it does not say who it is";
	if (meter->found.kind == METERBUS_FOUND_SEVERAL ||
	    survey_alike(survey, meter, SECONDARY_TEXT) > 1)
		return "several meters have this secondary address";
	if (meter->found.primary < 0)
		return "it does not tell its primary address";
	return NULL;
}

/* Of the meters on one address, one that cannot move stays, else the first. */
static bool may_stay(const struct survey *survey, const struct surveyed *meter)
{
	if (meter->found.primary <= 0)
		return false;
	if (obstacle_to(survey, meter))
		return true;
	for (size_t i = 0; i < survey->count; i++) {
		const struct surveyed *other = &survey->meters[i];

		if (other->found.primary == meter->found.primary &&
		    (other < meter || obstacle_to(survey, other)))
			return false;
	}
	return true;
}

int plan_moves(struct plan *plan, struct survey *survey, struct meterbus *bus,
	       unsigned int first)
{
	unsigned int next = first;

	survey_sort(survey);
	plan->count = 0;
	plan->moves = calloc(survey->count + 1, sizeof(*plan->moves));
	if (!plan->moves)
		return -ENOMEM;

	for (size_t i = 0; i < survey->count; i++) {
		const struct surveyed *meter = &survey->meters[i];
		struct move move = { meter, -1, obstacle_to(survey, meter) };

		if (may_stay(survey, meter))
			continue;
		while (!move.obstacle && move.to < 0 &&
		       next < PRIMARY_ADDRESSES) {
			int vacant = stop_requested ?
					     -EINTR :
					     is_free(survey, bus, next);

			if (vacant < 0)
				return vacant;
			if (vacant)
				move.to = (int)next;
			next++;
		}
		if (!move.obstacle && move.to < 0)
			move.obstacle = "no address up to 250 is left";
		plan->moves[plan->count++] = move;
	}
	return 0;
}

int make_move(const struct move *move, struct meterbus *bus)
{
	struct meterbus_address address = { METERBUS_ADDRESS_SELECTED, { 0 } };
	struct n_mbus_settings before, settings;
	int err;

	meterbus_get_settings(bus, &before);
	settings = before;
	settings.mask |= N_MBUS_SET_BAUD;
	settings.baud = move->meter->found.baud;
	wait_for(move->meter, &settings);
	memcpy(address.secondary, move->meter->found.secondary,
	       sizeof(address.secondary));

	err = meterbus_set_settings(bus, &settings);
	if (!err)
		err = meterbus_set_address(bus, &address, move->to);
	meterbus_set_settings(bus, &before);
	return err;
}
