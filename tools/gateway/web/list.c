// SPDX-License-Identifier: MIT
/* Reads, checks and saves the meter list, the only file that the page writes. */

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/text/replace-file.h"
#include "conflicts.h"
#include "gateway/config/list.h"
#include "job.h"
#include "list.h"
#include "renaming.h"

void web_edit_rename(struct web_edit *edit, const char *old, const char *new)
{
	size_t count = edit->renamed;

	edit->old_names = grow_array(edit->old_names, &count, sizeof(char *));
	edit->new_names = grow_array(edit->new_names, &edit->renamed,
				     sizeof(char *));
	edit->old_names[count - 1] = new_text("%s", old);
	edit->new_names[count - 1] = new_text("%s", new);
}

static bool read_list(struct web_request *request, struct web_edit *edit,
		      const char *path)
{
	char error[METER_LIST_ERROR];

	if (!path)
		return web_refuse(
			request, MHD_HTTP_CONFLICT,
			"there is no meter list; give the configuration a section [meters] with 'list = meters.csv'");
	edit->version = file_version(path);
	edit->list = meter_list_read(path, error);
	if (!edit->list && errno == ENOENT)
		edit->list = meter_list_new();
	return edit->list ||
	       web_refuse(request, MHD_HTTP_CONFLICT, "%s: %s", path, error);
}

static bool refuse_mistake(struct web_request *request,
			   const struct meter_list *list, unsigned int row,
			   const char *mistake)
{
	char name[METER_LIST_CELL] = "", where[32] = "";

	for (size_t i = 0; i < meter_list_count(list); i++)
		if (meter_list_row(list, i) == row)
			meter_list_name(list, i, name);
	/* The rows of an upload have numbers that the user can see. */
	if (row && request->upload)
		snprintf(where, sizeof(where), "row %u: ", row);
	return web_refuse_row(request, MHD_HTTP_BAD_REQUEST, name,
			      "nothing was saved: %s%s", where, mistake);
}

/* A list that the gateway would refuse at its next start must never be there. */
static bool check(struct web_request *request, const struct config *config,
		  const struct web_edit *edit)
{
	char mistake[CONFIG_MISTAKE_TEXT];
	unsigned int row = 0;
	const struct config_options options = {
		.draft = edit->list,
		.mistake = mistake,
		.mistake_row = &row,
		.warnings = edit->warnings,
		.outputs_may_wait = true,
	};
	struct config *draft = config_load_with(config->path, config->cli,
						&options);
	bool good = draft ? web_check_draft(request, draft) :
			    refuse_mistake(request, edit->list, row, mistake);

	config_put(draft);
	return good;
}

static bool refuse_write(struct web_request *request, const char *path, int err)
{
	if (err == -ESTALE || err == -ETXTBSY)
		return web_refuse(
			request, MHD_HTTP_CONFLICT,
			"nothing was saved: another program %s %s; try again",
			err == -ESTALE ? "has just changed" : "is writing",
			path);
	return web_refuse(
		request, MHD_HTTP_INTERNAL_SERVER_ERROR,
		"cannot write %s: %s%s", path, strerror(-err),
		err == -ENOSPC ?
			"" :
			"; the gateway must be able to make files in its folder, as it is in /var/lib/mbusctl");
}

static int check_folder(const char *path)
{
	char *copy = output_need(realpath(path, NULL) ?: strdup(path));
	int err = access(dirname(copy), W_OK) ? -errno : 0;

	free(copy);
	return err;
}

static bool reload(struct web_request *request)
{
	struct config *old = config_get(web_snapshot(request)->config);
	int64_t end_ms = monotonic_ms() + WEB_WAIT_MS;
	bool going = true;

	kill(getpid(), SIGHUP);
	while (going && web_snapshot(request)->config == old)
		going = monotonic_ms() < end_ms ?
				web_pause(request) :
				web_refuse(
					request, MHD_HTTP_GATEWAY_TIMEOUT,
					"the list is saved, but the gateway has not reloaded it; its log says why");
	config_put(old);
	return going;
}

static bool save(struct web_request *request, struct config *config,
		 const struct web_edit *edit)
{
	const char *path = config_list_path(config);
	struct web_renaming *renaming = NULL;
	bool done;
	int err;

	if (edit->renamed &&
	    !web_renaming_begin(request, config, edit->renamed,
				(const char *const *)edit->old_names,
				(const char *const *)edit->new_names,
				&renaming)) {
		web_renaming_end(request, renaming);
		return false;
	}
	err = edit->only_check ?
		      check_folder(path) :
		      meter_list_write(edit->list, path, edit->version);
	if (err)
		done = refuse_write(request, path, err);
	else
		done = edit->only_check ||
		       (web_renaming_commit(request, renaming) &&
			reload(request));
	web_renaming_end(request, renaming);
	return done;
}

bool web_edit_list(struct web_request *request, struct web_edit *edit)
{
	struct config *config = config_get(web_snapshot(request)->config);
	bool done;

	/* The searches must know what was listed before it is removed. */
	web_jobs_watch(request->web, &request->shot);
	done = read_list(request, edit, config_list_path(config)) &&
	       edit->make(request, edit) && check(request, config, edit) &&
	       save(request, config, edit);

	for (size_t i = 0; i < edit->renamed; i++) {
		free(edit->old_names[i]);
		free(edit->new_names[i]);
	}
	free(edit->old_names);
	free(edit->new_names);
	meter_list_free(edit->list);
	config_put(config);
	return done;
}

void web_serve_edit(struct web_request *request, struct web_edit *edit,
		    unsigned int status)
{
	pthread_mutex_lock(&request->web->editing);
	if (web_edit_list(request, edit)) {
		fputs("{\"result\":\"saved\"}\n", request->file);
		request->status = status;
	}
	pthread_mutex_unlock(&request->web->editing);
}
