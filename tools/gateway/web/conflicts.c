// SPDX-License-Identifier: MIT
/* The one check of changes: none may leave two rows on one meter or address. */

#include <stdlib.h>
#include <string.h>

#include "conflicts.h"
#include "gateway/config/keys.h"
#include "scan.h"

static bool are_one_meter(const struct known_meter *a,
			  const struct known_meter *b)
{
	/* However well their meters are known, one selection would find both. */
	if (a->polled_at == NO_ADDRESS && b->polled_at == NO_ADDRESS &&
	    !a->config->disabled && !b->config->disabled &&
	    config_patterns_overlap(a->config->decoding.address.secondary,
				    b->config->decoding.address.secondary))
		return true;
	/* Makers do ship two meters with one secondary address. */
	if (a->answers && b->answers && a->polled_at != NO_ADDRESS &&
	    b->polled_at != NO_ADDRESS && a->polled_at != b->polled_at)
		return false;
	return known_overlap(a, b);
}

/* Meters that are read by their IDs may share an address, as new ones do with 0. */
static bool share_address(const struct known_meter *changed,
			  const struct known_meter *other)
{
	if (changed->config->disabled || other->config->disabled ||
	    changed->address == NO_ADDRESS ||
	    changed->address != other->address)
		return false;
	return changed->polled_at != NO_ADDRESS ||
	       other->polled_at != NO_ADDRESS || changed->address;
}

static bool check_pair(struct web_request *request,
		       const struct known_meter *changed,
		       const struct known_meter *other)
{
	const char *name = changed->config->name;
	char text[SECONDARY_TEXT];

	if (strcmp(changed->bus, other->bus) != 0)
		return true;
	if (are_one_meter(changed, other))
		return web_refuse_row(
			request, MHD_HTTP_CONFLICT, name,
			"nothing was changed: '%s' is in the list with the ID %.8s already%s",
			other->config->name,
			secondary_text(other->secondary, text),
			known_overlap(changed, other) ?
				"" :
				"; read both by their full secondary addresses");
	if (share_address(changed, other))
		return web_refuse_row(
			request, MHD_HTTP_CONFLICT, name,
			"nothing was changed: '%s' is in the list with the address %d already",
			other->config->name, other->address);
	return true;
}

bool web_check_meter(struct web_request *request,
		     const struct known_meter *after)
{
	const struct known_meter *all = web_known(request);

	for (size_t i = 0; i < request->shot.config->meter_count; i++)
		if (strcmp(all[i].config->name, request->name) != 0 &&
		    !check_pair(request, after, &all[i]))
			return false;
	return true;
}

static bool polled_alike(const struct known_meter *a,
			 const struct known_meter *b)
{
	return a->polled_at == b->polled_at &&
	       (a->polled_at != NO_ADDRESS ||
		!memcmp(a->config->decoding.address.secondary,
			b->config->decoding.address.secondary,
			sizeof(a->secondary))) &&
	       !strcmp(a->bus, b->bus);
}

/* The running row that is polled at the same place, whatever its name; or NULL. */
static const struct known_meter *row_before(struct web_request *request,
					    const struct known_meter *row)
{
	const struct known_meter *all = web_known(request), *old = NULL;
	const struct config *config = request->shot.config;
	const struct meter_config *named = config_meter(config,
							row->config->name);

	if (named && polled_alike(&all[named - config->meters], row))
		return &all[named - config->meters];
	for (size_t i = 0; i < config->meter_count; i++)
		if (polled_alike(&all[i], row) &&
		    (!old || old->config->disabled))
			old = &all[i];
	return old;
}

/* Takes over what is known of the meter that answers at the row's place. */
static void complete(struct web_request *request, struct known_meter *row)
{
	const struct known_meter *old = row_before(request, row);
	const struct meter_config *config = row->config;

	row->changed = !old || (old->config->disabled && !config->disabled) ||
		       memcmp(old->config->secondary, config->secondary,
			      sizeof(config->secondary)) != 0;
	if (old && old->seen && !config->disabled)
		known_learn(row, old->secondary);
	row->answers = row->seen && old && old->answers;
	if (row->seen && old && !row->changed)
		row->address = old->address;
}

bool web_check_draft(struct web_request *request, const struct config *draft)
{
	size_t count = draft->meter_count;
	struct known_meter *rows =
		output_need(calloc(count + 1, sizeof(*rows)));
	bool good = true;

	for (size_t i = 0; i < count; i++) {
		rows[i] = known_from_config(draft, &draft->meters[i]);
		complete(request, &rows[i]);
	}
	web_learn_from_searches(request->web, rows, count);
	/* From the end, so that of two new rows the second gets the blame. */
	for (size_t i = count; good && i--;)
		for (size_t j = 0; good && rows[i].changed && j < count; j++)
			good = i == j ||
			       check_pair(request, &rows[i], &rows[j]);
	free(rows);
	return good;
}
