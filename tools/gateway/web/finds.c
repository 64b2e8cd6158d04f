// SPDX-License-Identifier: MIT
/* How the finds of a search relate to the list, and which can take whose place. */

#include <stdlib.h>
#include <string.h>

#include "common/output/finds.h"
#include "handlers.h"
#include "list.h"
#include "scan.h"

#define SECONDARY_DIGITS 16

/* The first finds of a search, beside the meters as they are now. */
struct comparison {
	struct scan *scan;
	struct survey finds;
	const struct known_meter *meters;
	size_t meter_count;
};

static struct comparison compare(struct web_request *request,
				 struct web_job *job, size_t count)
{
	return (struct comparison){
		.scan = (struct scan *)job,
		.finds = { .meters = job->rows, .count = count },
		.meters = web_known(request),
		.meter_count = request->shot.config->meter_count,
	};
}

static bool is_group(const struct surveyed *find)
{
	return find->found.kind == METERBUS_FOUND_SEVERAL;
}

static bool is_on(const struct known_meter *meter, const struct web_job *job)
{
	return !strcmp(meter->bus, job->bus->name);
}

static size_t count_finds(const struct survey *finds,
			  const struct known_meter *meter,
			  bool (*fits)(const struct known_meter *meter,
				       const struct surveyed *find))
{
	size_t count = 0;

	for (size_t i = 0; i < finds->count; i++)
		count += !is_group(&finds->meters[i]) &&
			 fits(meter, &finds->meters[i]);
	return count;
}

/* A row that fits @find, though perhaps another find too; or NULL. */
static const struct known_meter *row_of(const struct comparison *with,
					const struct surveyed *find)
{
	const struct known_meter *row = NULL;

	for (size_t i = 0; i < with->meter_count; i++)
		if (known_is(&with->meters[i], find) &&
		    is_on(&with->meters[i], &with->scan->job) &&
		    (!row || row->config->disabled))
			row = &with->meters[i];
	return row;
}

/* The row that it is polled under for certain, or NULL. */
static const struct known_meter *owner_of(const struct comparison *with,
					  const struct surveyed *find)
{
	const struct known_meter *row = row_of(with, find);

	return row && count_finds(&with->finds, row, known_is) == 1 ? row :
								      NULL;
}

void web_note_listed(struct web_job *job, const struct snapshot *shot)
{
	struct known_meter *meters = known_meters(shot);
	const struct comparison with = {
		.scan = (struct scan *)job,
		.finds = { .meters = job->rows, .count = job->count },
		.meters = meters,
		.meter_count = shot->config->meter_count,
	};

	for (size_t i = 0; i < with.finds.count; i++)
		if (!with.scan->was_listed[i] &&
		    owner_of(&with, &with.finds.meters[i]))
			with.scan->was_listed[i] = true;
	free(meters);
}

/* Another name may be polled there, whose meter is gone or has moved. */
static bool address_is_taken(const struct comparison *with, int primary)
{
	for (size_t i = 0; i < with->meter_count; i++)
		if (with->meters[i].polled_at == primary &&
		    with->meters[i].polled &&
		    is_on(&with->meters[i], &with->scan->job))
			return true;
	return false;
}

static bool shares_address(const struct survey *finds,
			   const struct surveyed *find)
{
	return find->found.primary >= 0 &&
	       survey_at(finds, find->found.primary) > 1;
}

static struct json_object *entry_of(struct web_request *request,
				    const struct comparison *with,
				    const struct surveyed *find)
{
	const struct web_job *job = &with->scan->job;
	struct json_object *cells = find_to_cells(
		&with->finds, find,
		job->state == WEB_JOB_DONE && with->finds.count == job->count &&
			!address_is_taken(with, find->found.primary));

	/* The poller has no use for these, and the list is the installer's. */
	json_object_object_del(cells, "manufacturer");
	json_object_object_del(cells, "medium");
	json_object_object_del(cells, "model");
	/* A battery meter's usual interval must not be shorter than the bus's. */
	if (job->bus->pace.interval_ms > HOUR_MS)
		json_object_object_del(cells, "interval");
	if (find->has_secondary && find->found.primary > 0 &&
	    shares_address(&with->finds, find))
		row_add_optional(cells, "secondary", find->secondary);
	if (request->shot.config->bus_count > 1)
		row_add_optional(cells, "bus", job->bus->name);
	return cells;
}

/* The row that has the ID of @find, but looks for it elsewhere; or NULL. */
static const struct known_meter *row_elsewhere(const struct comparison *with,
					       const struct surveyed *find)
{
	for (size_t i = 0; find->has_id && i < with->meter_count; i++)
		if (with->meters[i].has_id &&
		    meterbus_address_matches(with->meters[i].secondary,
					     find->found.secondary) &&
		    survey_alike(&with->finds, find, ID_DIGITS) == 1)
			return &with->meters[i];
	return NULL;
}

static void add_true(struct json_object *object, const char *key, bool value)
{
	if (value)
		row_add_flag(object, key, true);
}

static void add_name(struct json_object *object, const char *key,
		     const struct known_meter *meter)
{
	row_add_optional(object, key, meter ? meter->config->name : NULL);
}

struct json_object *web_find_to_json(struct web_request *request,
				     struct web_job *job, size_t index,
				     size_t count)
{
	const struct comparison with = compare(request, job, count);
	const struct surveyed *find = &with.finds.meters[index];
	struct json_object *object = find_to_json(find);
	const struct known_meter *owner = owner_of(&with, find);
	char text[8];

	if (is_group(find))
		return object;
	add_true(object, "shares_address", shares_address(&with.finds, find));
	if (find->has_id) {
		add_true(object, "shares_id",
			 survey_alike(&with.finds, find, ID_DIGITS) > 1);
		add_true(object, "shares_secondary",
			 survey_alike(&with.finds, find, SECONDARY_DIGITS) > 1);
		row_add_optional(object, "measures",
				 known_measures(find->found.secondary, text));
	}
	add_name(object, "name", owner);
	if (owner) {
		add_true(object, "disabled", owner->config->disabled);
		add_true(object, "collides",
			 count_finds(&with.finds, owner, known_reaches) > 1);
	} else {
		add_true(object, "removed", with.scan->was_listed[index]);
		add_name(object, "may_be", row_of(&with, find));
		add_name(object, "same_as", row_elsewhere(&with, find));
	}
	json_object_object_add(object, "entry", entry_of(request, &with, find));
	return object;
}

/* The last search of a bus, to be put, unless its results no longer hold. */
static struct web_job *search_of(struct web *web, const char *bus)
{
	struct web_job *job = web_job_last(web, &web_scan_kind, bus);

	if (job && !job->outdated)
		return job;
	web_job_put(job);
	return NULL;
}

static bool is_in_group(const struct known_meter *meter,
			const struct survey *finds)
{
	for (size_t i = 0; i < finds->count; i++)
		if (is_group(&finds->meters[i]) &&
		    (known_reaches(meter, &finds->meters[i]) ||
		     (meter->address != NO_ADDRESS &&
		      meter->address == finds->meters[i].found.primary)))
			return true;
	return false;
}

/*
 * Whether a find may take its place: the search of its bus has not found it, and
 * it has not answered since. On a bus without a search, it must be failing.
 */
static bool is_missing(struct web *web, const struct known_meter *meter)
{
	struct web_job *job = search_of(web, meter->bus);
	const struct meter *polled = meter->polled;
	bool missing = polled && polled->failure;

	if (job && job->state == WEB_JOB_DONE) {
		const struct survey finds = { .meters = job->rows,
					      .count = job->count };

		missing = count_finds(&finds, meter, known_is) != 1 &&
			  !is_in_group(meter, &finds) &&
			  (missing || !polled || !polled->last ||
			   polled->last->taken_ms < job->end_ms);
	}
	web_job_put(job);
	return missing && meter->config->listed;
}

void web_add_missing(struct web_request *request, struct web_job *job,
		     struct json_object *object)
{
	const struct known_meter *meters = web_known(request);
	struct json_object *list = json_object_new_array();
	char text[8];

	for (size_t i = 0; job->state != WEB_JOB_RUNNING &&
			   i < request->shot.config->meter_count;
	     i++) {
		struct json_object *missing;

		if (!is_missing(request->web, &meters[i]))
			continue;
		missing = json_object_new_object();
		add_name(missing, "name", &meters[i]);
		row_add_optional(missing, "bus", meters[i].bus);
		row_add_optional(missing, "measures",
				 known_measures(meters[i].secondary, text));
		json_object_array_add(list, missing);
	}
	json_object_object_add(object, "missing", list);
}

void web_learn_from_searches(struct web *web, struct known_meter *rows,
			     size_t count)
{
	for (struct known_meter *row = rows; row < rows + count; row++) {
		struct web_job *job = row->answers || row->config->disabled ?
					      NULL :
					      search_of(web, row->bus);
		const struct survey finds = {
			.meters = job ? job->rows : NULL,
			.count = job ? job->count : 0,
		};
		bool just_one = count_finds(&finds, row, known_is) == 1;

		for (size_t i = 0; just_one && i < finds.count; i++) {
			if (is_group(&finds.meters[i]) ||
			    !finds.meters[i].has_id ||
			    !known_is(row, &finds.meters[i]))
				continue;
			known_learn(row, finds.meters[i].found.secondary);
			row->answers = true;
		}
		web_job_put(job);
	}
}

static const struct surveyed *named_find(struct web_request *request,
					 const struct survey *finds)
{
	const char *secondary = web_member(request->input, "secondary");
	const char *address = web_member(request->input, "address");
	char text[16];

	for (size_t i = 0; (secondary || address) && i < finds->count; i++) {
		const struct surveyed *find = &finds->meters[i];

		snprintf(text, sizeof(text), "%d", find->found.primary);
		if (!is_group(find) && (!address || !strcmp(address, text)) &&
		    (!secondary || !strcmp(secondary, find->secondary)))
			return find;
	}
	return NULL;
}

static bool may_replace(struct web_request *request,
			const struct comparison *with,
			const struct surveyed *find,
			const struct known_meter *old)
{
	char texts[2][8];
	const char *was = known_measures(old->secondary, texts[0]);
	const char *is = known_measures(find->found.secondary, texts[1]);

	if (owner_of(with, find) ||
	    with->scan->was_listed[find - with->finds.meters])
		return web_refuse(
			request, MHD_HTTP_CONFLICT,
			"that meter is in the list, or has been since the search");
	if (!is_missing(request->web, old))
		return web_refuse(request, MHD_HTTP_CONFLICT,
				  "'%s' is not missing; search its bus again",
				  request->name);
	if (find->has_id && was && is && strcmp(was, is) != 0)
		return web_refuse(request, MHD_HTTP_CONFLICT,
				  "'%s' is a meter of another medium",
				  request->name);
	return true;
}

/* Makes the row of the request's meter that of the find. */
static bool take_over(struct web_request *request, struct web_edit *edit)
{
	/* How the old meter was reached. Its interval and labels are the place's. */
	static const char *const keys[] = { "id",  "address", "secondary",
					    "bus", "baud",    "window" };
	const struct known_meter *old = web_known_meter(request);
	struct web_job *job = edit->context;
	const struct comparison with = compare(request, job, job->count);
	const struct surveyed *find = named_find(request, &with.finds);
	struct json_object *entry;
	size_t row;

	if (!old || !web_list_row(request, edit->list, &row))
		return false;
	if (!find)
		return web_refuse(request, MHD_HTTP_CONFLICT,
				  "the last search has not found that meter");
	if (is_on(old, job) && known_is(old, find) && find->has_secondary &&
	    survey_alike(&with.finds, find, SECONDARY_DIGITS) == 1) {
		meter_list_set(edit->list, row, "address", "");
		meter_list_set(edit->list, row, "secondary", find->secondary);
		return true;
	}
	if (!may_replace(request, &with, find, old))
		return false;
	entry = entry_of(request, &with, find);
	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		meter_list_set(edit->list, row, keys[i],
			       web_member(entry, keys[i]) ?: "");
	if (old->config->disabled)
		meter_list_set(edit->list, row, "enabled", "");
	json_object_put(entry);
	return true;
}

void web_replace_meter(struct web_request *request)
{
	static const char *const members[] = { "bus", "secondary", "address",
					       NULL };
	const struct known_meter *meter = web_known_meter(request);
	struct web_edit edit = { .make = take_over };

	if (!meter || !web_check_members(request, request->input, members))
		return;
	edit.context = search_of(
		request->web, web_member(request->input, "bus") ?: meter->bus);
	if (edit.context)
		web_serve_edit(request, &edit, MHD_HTTP_OK);
	else
		web_refuse(request, MHD_HTTP_CONFLICT, "search that bus first");
	web_job_put(edit.context);
}
