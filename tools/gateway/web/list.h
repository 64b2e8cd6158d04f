/* SPDX-License-Identifier: MIT */
/* Changes of the meter list, the only file that the page writes. */
#ifndef GATEWAY_WEB_LIST_H
#define GATEWAY_WEB_LIST_H

#include "common/list/meter-list.h"
#include "web.h"

struct web_edit {
	/* Changes @list, or refuses the request. It may put another in its place. */
	bool (*make)(struct web_request *request, struct web_edit *edit);
	void *context;
	bool only_check;
	FILE *warnings; /* optional: gets those about the new list, one a line */

	struct meter_list *list;
	uint64_t version; /* of the file that it was read from */
	/* The meters whose history is to follow a new name. */
	char **old_names, **new_names;
	size_t renamed;
};

/*
 * Reads the list, and has it changed. If the configuration is still valid, and
 * no two rows have come to share a meter, writes it and waits for the reload.
 * Returns false after a refusal. The caller holds the lock "editing".
 */
bool web_edit_list(struct web_request *request, struct web_edit *edit);
/* Takes the lock, does the same, and answers with @status if it was saved. */
void web_serve_edit(struct web_request *request, struct web_edit *edit,
		    unsigned int status);
void web_edit_rename(struct web_edit *edit, const char *old, const char *new);

/* rows.c: the row of the request's meter, or false after a refusal. */
bool web_list_row(struct web_request *request, struct meter_list *list,
		  size_t *row);
/* Makes each cell of @row that names a meter name the one of @secondary. */
void web_list_identify(struct meter_list *list, size_t row,
		       const char *secondary);
/* Whether the page can show a meter of that name; if not, it refuses. */
bool web_check_name(struct web_request *request, const char *name);

#endif
