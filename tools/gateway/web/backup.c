// SPDX-License-Identifier: MIT
/* A backup of the history, for download. */

#include "past.h"

#if WITH_HISTORY

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "gateway/history/calendar.h"
#include "gateway/history/upkeep.h"
#include "settings.h"

/* It is made beside the history, as /tmp may be in memory. */
static int send_backup(struct web_request *request, struct history *history)
{
	char *path = new_text("%s-download", history->path);
	char name[CALENDAR_TEXT + 16], now[CALENDAR_TEXT];
	int fd = history_backup(history, path) ?
			 -1 :
			 open(path, O_RDONLY | O_CLOEXEC);

	if (fd >= 0) {
		unlink(path);
		snprintf(name, sizeof(name), "history-%.10s.db",
			 calendar_text(wall_clock_ms(), now));
		web_send_fd(request, fd, "application/vnd.sqlite3", name);
	}
	free(path);
	return fd >= 0 ? STATUS_OK : STATUS_FAILED;
}

void web_get_backup(struct web_request *request)
{
	struct history *history;

	if (!web_settings(request->config)->allow_changes) {
		web_refuse(
			request, MHD_HTTP_FORBIDDEN,
			"a backup has the meters' keys, so it needs 'allow_changes = yes' in [web]");
		return;
	}
	history = web_open_history(request);
	if (history)
		web_close_history(request, history,
				  send_backup(request, history));
}

#else

void web_get_backup(struct web_request *request)
{
	web_refuse_without_history(request);
}

#endif
