// SPDX-License-Identifier: MIT
/* The keys of [history]. */

#include <stdlib.h>
#include <string.h>

#include "calendar.h"
#include "gateway/config/paths.h"
#include "settings.h"

#define KEEP_MAX_MS (36600 * DAY_MS)

const struct history_config *history_settings(const struct config *config)
{
	static const struct history_config none;

	return config_settings(config, &history_section) ?: &none;
}

static void set_path(struct loader *loader, const char *value)
{
	static const char *const endings[] = { "", "-wal", "-shm", "-lock" };
	struct history_config *history = loader->settings;

	if (loader->options.to_read) {
		history->path = value_path(loader, value);
		return;
	}
	/* As for a file that is replaced, the folder must take new files. */
	history->path = value_output_path(loader, value, true);
	for (size_t i = 0; i < ARRAY_SIZE(endings); i++) {
		char *path = new_text("%s%s", history->path, endings[i]);

		config_check_writable(loader, path);
		free(path);
	}
}

static void set_keep(struct loader *loader, const char *value)
{
	struct history_config *history = loader->settings;
	const char *unit = value + strspn(value, "0123456789. ");

	/* Seconds for days, or minutes for months, would erase readings. */
	history->keep_ms = *unit && strcasecmp(unit, "m") != 0 ?
				   time_to_ms(value, SECOND_MS) :
				   -1;
	if (history->keep_ms <= 0 || history->keep_ms > KEEP_MAX_MS)
		value_wrong(loader, "days with their unit, such as 400d",
			    value);
}

static void set_timezone(struct loader *loader, const char *value)
{
	struct history_config *history = loader->settings;

	if (!calendar_knows(value))
		value_wrong(
			loader,
			"a zone of the package tzdata, such as Europe/Berlin",
			value);
	history->timezone = value_copy(loader, value);
}

static void finish(struct loader *loader)
{
	const struct history_config *history = loader->settings;

	if (!history->path)
		mistake(loader, "expected a path in [history]");
	calendar_prepare();
}

static const struct key keys[] = {
	{ "path", set_path, KEY_TEXT },
	{ "keep", set_keep, KEY_WORD },
	{ "timezone", set_timezone, KEY_WORD },
	{ 0 },
};

const struct section history_section = {
	.keys = keys,
	.size = sizeof(struct history_config),
	.finish = finish,
	.output = &history_sink,
	.for_readers = true,
};
