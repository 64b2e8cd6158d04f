// SPDX-License-Identifier: MIT
/* The keys of [alerts]. */

#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gateway/config/keys.h"
#include "settings.h"

#define BLANKS " \t"

const struct alerts_config *alerts_settings(const struct config *config)
{
	static const struct alerts_config none;

	return config_settings(config, &alerts_section) ?: &none;
}

/* Cuts the next word off *@text. One that begins with a quote may have blanks. */
static char *next_word(struct loader *loader, char **text)
{
	char *word = *text + strspn(*text, BLANKS), *end;

	if (!*word)
		return NULL;
	if (*word == '"' || *word == '\'') {
		end = strchr(word + 1, *word);
		word++;
	} else {
		end = word + strcspn(word, BLANKS);
	}
	if (!end) {
		mistake(loader, "command: expected a closing quote");
		return NULL;
	}
	*text = end + !!*end;
	*end = '\0';
	return word;
}

static void split_command(struct loader *loader, const char *value)
{
	struct alerts_config *alerts = loader->settings;
	char *text = new_text("%s", value), *word;
	size_t count = 0;

	config_keep(loader->config, text);
	while ((word = next_word(loader, &text))) {
		if (count == COMMAND_WORDS_MAX) {
			mistake(loader, "command: expected at most %d words",
				COMMAND_WORDS_MAX);
			return;
		}
		alerts->command[count] = count ? word :
						 value_path(loader, word);
		count++;
	}
}

static void set_command(struct loader *loader, const char *value)
{
	struct alerts_config *alerts = loader->settings;
	struct stat status;

	/* A path with blanks needs no quotes if no arguments follow it. */
	alerts->command[0] = value_path(loader, value);
	if (access(alerts->command[0], F_OK))
		split_command(loader, value);

	if (access(alerts->command[0], X_OK))
		value_output_unusable(loader, "run", alerts->command[0]);
	else if (stat(alerts->command[0], &status) || !S_ISREG(status.st_mode))
		value_wrong(loader, "the path of a program", value);
}

static void set_silent(struct loader *loader, const char *value)
{
	struct alerts_config *alerts = loader->settings;

	alerts->silent_ms = value_interval_ms(loader, value);
}

static void set_leak(struct loader *loader, const char *value)
{
	struct alerts_config *alerts = loader->settings;

	if (!means_no(value))
		alerts->leak_ms = value_interval_ms(loader, value);
}

static void set_gather(struct loader *loader, const char *value)
{
	struct alerts_config *alerts = loader->settings;

	alerts->has_gather = true;
	if (time_to_ms(value, SECOND_MS))
		alerts->gather_ms = value_interval_ms(loader, value);
}

static void finish(struct loader *loader)
{
	struct alerts_config *alerts = loader->settings;

	if (!alerts->has_gather)
		alerts->gather_ms = MINUTE_MS;
}

static const struct key keys[] = {
	{ "command", set_command, KEY_TEXT },
	{ "silent", set_silent, KEY_WORD },
	{ "leak", set_leak, KEY_WORD },
	{ "gather", set_gather, KEY_WORD },
	{ 0 },
};

const struct section alerts_section = {
	.keys = keys,
	.size = sizeof(struct alerts_config),
	.finish = finish,
	.output = &alerts_sink,
	.always_runs = true,
};
