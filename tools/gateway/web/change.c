// SPDX-License-Identifier: MIT
/*
 * Sets a meter's address, ID, baud rate or clock. Nothing is ever confirmed, so
 * the library refuses whatever might erase data.
 */

#include <errno.h>
#include <string.h>

#include "conflicts.h"
#include "handlers.h"
#include "job.h"
#include "list.h"

#define WORD_TEXT 64

struct change {
	struct web_job job;
	char name[WORD_TEXT], value[WORD_TEXT];

	bool read_back;
	char secondary[SECONDARY_TEXT]; /* afterwards */
	/* What the poller must be told to go on reaching it, or NULL. */
	const char *key;
};

static struct meterbus_change wanted(const struct change *change)
{
	return (struct meterbus_change){ METERBUS_SET, change->name,
					 change->value, false };
}

static const char *key_to_follow(const struct change *change)
{
	const struct meterbus_address *address =
		&change->job.meter.config->decoding.address;

	if (!strcmp(change->name, "id"))
		return "secondary";
	if (!strcmp(change->name, "baud"))
		return "baud";
	if (!strcmp(change->name, "address") &&
	    address->primary != METERBUS_ADDRESS_SELECTED)
		return "address";
	return NULL;
}

/* Any meter is taken to have the standard's command, but only an EMU hides its clock. */
static bool has_clock(const struct meterbus_readout *readout)
{
	const struct meterbus_record *record;

	for (size_t i = 0; (record = meterbus_readout_record(readout, i)); i++)
		if (!strncmp(record->quantity, "date", strlen("date")))
			return true;
	return false;
}

static bool offers(const struct meterbus_readout *readout, const char *name,
		   const char *value)
{
	const struct meterbus_change change = { METERBUS_SET, name, value,
						false };

	if (!strcmp(name, "time") && !has_clock(readout) &&
	    strncmp(meterbus_readout_header(readout)->model ?: "", "EMU", 3))
		return false;
	return meterbus_change_fits(readout, &change);
}

void web_add_changes(struct json_object *state,
		     const struct meterbus_readout *readout)
{
	static const char *const names[] = { "address", "id", "baud", "time" };
	struct json_object *settings = json_object_new_array();
	struct json_object *rates = json_object_new_array();
	char text[16];

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (offers(readout, names[i], NULL))
			json_object_array_add(settings, text_to_json(names[i]));
	for (int baud = 300; baud <= 38400; baud *= 2) {
		snprintf(text, sizeof(text), "%d", baud);
		if (offers(readout, "baud", text))
			json_object_array_add(rates, json_object_new_int(baud));
	}
	json_object_object_add(state, "settings", settings);
	json_object_object_add(state, "rates", rates);
}

static bool follow(struct web_request *request, struct web_edit *edit)
{
	const struct change *change = edit->context;
	size_t row;

	if (!web_list_row(request, edit->list, &row))
		return false;
	if (!strcmp(change->key, "secondary"))
		web_list_identify(edit->list, row, change->secondary);
	else
		meter_list_set(edit->list, row, change->key, change->value);
	return true;
}

/* A meter that the list cannot follow would be lost, so this comes before any frame. */
static bool check_outcome(struct web_request *request, struct change *change)
{
	struct web_edit edit = { .make = follow,
				 .context = change,
				 .only_check = true };
	const struct known_meter *before = web_known_meter(request);
	struct meterbus_address address;
	struct known_meter after;

	if (!before)
		return false;
	after = *before;
	secondary_text(after.secondary, change->secondary);
	if (!strcmp(change->name, "id") &&
	    !meterbus_address_parse(change->value, &address)) {
		memcpy(change->secondary, change->value, ID_DIGITS);
		memcpy(after.secondary, address.secondary,
		       sizeof(after.secondary));
		after.has_id = true;
		after.answers = false;
		after.address = NO_ADDRESS;
		if (!web_check_meter(request, &after))
			return false;
	} else if (!strcmp(change->name, "address") &&
		   !meterbus_address_parse(change->value, &address)) {
		after.address = address.primary;
		if (!web_check_meter(request, &after))
			return false;
	}
	return !change->key || !change->job.meter.config->listed ||
	       web_edit_list(request, &edit);
}

static bool prepare(struct web_request *request, struct web_job *job)
{
	const char *name = web_member(request->input, "name");
	const char *value = web_member(request->input, "value");
	struct change *change = (struct change *)job;
	struct meterbus_change checked = wanted(change);
	char why[512];

	if (!value || strlen(value) >= WORD_TEXT ||
	    (!same_text(name, "address") && !same_text(name, "id") &&
	     !same_text(name, "baud") && !same_text(name, "time")))
		return web_refuse(
			request, MHD_HTTP_BAD_REQUEST,
			"expected a name, which is address, id, baud or time, and its value");
	snprintf(change->name, WORD_TEXT, "%s", name);
	snprintf(change->value, WORD_TEXT, "%s", value);
	change->key = key_to_follow(change);
	if (meterbus_change_check(&checked, why, sizeof(why)))
		return web_refuse(request, MHD_HTTP_BAD_REQUEST, "%s", why);
	return check_outcome(request, change);
}

static int run(struct web_job *job, struct meterbus *bus)
{
	struct change *change = (struct change *)job;
	const struct meterbus_change setting = wanted(change);
	struct meterbus_meter *meter;
	int done = web_job_open_meter(job, bus, &meter);

	if (done)
		return done;
	done = meterbus_meter_change(meter, &setting);
	if (done == -EACCES)
		snprintf(
			job->error, sizeof(job->error),
			"%s; the page takes no such risk, but 'mbusctl set' can",
			meterbus_error(bus));
	change->read_back = done > 0;
	secondary_text(meterbus_readout_header(meterbus_meter_readout(meter))
			       ->secondary,
		       change->secondary);
	meterbus_meter_close(meter);
	return done < 0 ? done : 0;
}

/* Once it has begun it is seen through, so that the list can follow. */
static bool await_end(struct web_request *request, struct web_job *job)
{
	while (job->state == WEB_JOB_RUNNING) {
		if (!job->begun && monotonic_ms() > job->start_ms + WEB_WAIT_MS)
			job->bus_job.stop = true;
		if (!web_pause(request))
			return false;
	}
	if (job->state == WEB_JOB_FAILED)
		return web_refuse(request, MHD_HTTP_BAD_GATEWAY, "%s",
				  job->error);
	if (job->state == WEB_JOB_STOPPED)
		return web_refuse(
			request, MHD_HTTP_GATEWAY_TIMEOUT, "%s",
			job->begun ?
				"the change was interrupted; search the bus to see whether it was made" :
				"the bus is busy with its schedule, so nothing was changed; try again");
	return true;
}

static void conclude(struct web_request *request, struct change *change)
{
	struct json_object *result = json_object_new_object();
	const struct meterbus_change made = wanted(change);
	bool listed = change->job.meter.config->listed;
	struct web_edit edit = { .make = follow, .context = change };
	char warning[VALUE_TEXT];

	complain("web: meter %s: set %s %s", request->name, change->name,
		 change->value);
	row_add_optional(result, "secondary", change->secondary);
	row_add_optional(result, "name", change->name);
	row_add_optional(result, "value", change->value);
	row_add_optional(result, "result",
			 change->read_back ? "read back" : "acknowledged");
	row_add_optional(result, "warning", meterbus_change_caveat(&made));
	if (change->key && (!listed || !web_edit_list(request, &edit))) {
		snprintf(
			warning, sizeof(warning),
			"%s: to go on polling it, set '%s = %s' there, and reload",
			listed ? "the meter list could not be changed" :
				 "it has a section in the configuration file",
			change->key,
			strcmp(change->key, "secondary") ? change->value :
							   change->secondary);
		row_add_optional(result, "warning", warning);
		web_begin(request);
	}
	web_put(request, result);
}

void web_change(struct web_request *request)
{
	static const char *const members[] = { "name", "value", NULL };
	static const struct web_job_kind kind = {
		.size = sizeof(struct change),
		.of_meter = true,
		.members = members,
		.prepare = prepare,
		.run = run,
	};
	struct web_job *job;

	if (!web_settings(request->config)->allow_changes) {
		web_refuse(
			request, MHD_HTTP_FORBIDDEN,
			"changing meters needs 'allow_changes = yes' in [web]");
		return;
	}
	/* What has been checked must still hold when the list follows. */
	pthread_mutex_lock(&request->web->editing);
	job = web_job_start(request, &kind);
	if (job && await_end(request, job))
		conclude(request, (struct change *)job);
	pthread_mutex_unlock(&request->web->editing);
	web_job_put(job);
}
