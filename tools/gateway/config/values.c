// SPDX-License-Identifier: MIT
/* The kinds of value in a configuration: numbers, times and paths. */

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "keys.h"

#define INTERVAL_MAX_MS (366 * DAY_MS)
#define DIGITS "0123456789"
#define FACTOR_DIGITS 6

bool value_wrong(struct loader *loader, const char *what, const char *value)
{
	mistake(loader, "%s: expected %s, not '%s'", loader->key, what, value);
	return false;
}

const char *value_copy(struct loader *loader, const char *value)
{
	return config_keep(loader->config, new_text("%s", value));
}

unsigned long value_number(struct loader *loader, const char *value,
			   unsigned long min, unsigned long max)
{
	unsigned long result;
	char what[64];

	if (text_to_number(value, &result) && result >= min && result <= max)
		return result;
	snprintf(what, sizeof(what), "a whole number from %lu to %lu", min,
		 max);
	value_wrong(loader, what, value);
	return min;
}

static bool is_one_of(const char *value, const char *const words[4])
{
	for (size_t i = 0; i < 4 && words[i]; i++)
		if (!strcasecmp(value, words[i]))
			return true;
	return false;
}

bool means_yes(const char *value)
{
	return is_one_of(value, (const char *[]){ "yes", "true", "on", "1" });
}

bool means_no(const char *value)
{
	return is_one_of(value, (const char *[]){ "no", "false", "off", "0" });
}

bool value_yes(struct loader *loader, const char *value)
{
	if (means_no(value))
		return false;
	return means_yes(value) || value_wrong(loader, "yes or no", value);
}

int64_t time_to_ms(const char *value, int64_t unit_ms)
{
	static const struct {
		const char *words[4];
		int64_t ms;
	} units[] = {
		{ { "ms" }, 1 },
		{ { "s", "sec", "second", "seconds" }, SECOND_MS },
		{ { "m", "min", "minute", "minutes" }, MINUTE_MS },
		{ { "h", "hour", "hours" }, HOUR_MS },
		{ { "d", "day", "days" }, DAY_MS },
	};
	size_t len = strspn(value, "0123456789.");
	const char *unit = value + len + strspn(value + len, " ");
	char *end;
	double count = strtod(value, &end);

	if (*unit)
		unit_ms = 0;
	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		if (is_one_of(unit, units[i].words))
			unit_ms = units[i].ms;
	/* In much of the world, 1.000 is a thousand. */
	if (len > 4 && value[len - 4] == '.' && *value != '0')
		return -1;
	if (!len || end != value + len || !unit_ms || count > 1e10)
		return -1;
	return (int64_t)(count * (double)unit_ms + 0.5);
}

bool text_to_factor(const char *value, struct meterbus_number *factor)
{
	size_t whole = strspn(value, DIGITS);
	const char *fraction = value + whole;
	size_t decimals;

	fraction += *fraction == '.' || *fraction == ',';
	decimals = strspn(fraction, DIGITS);
	/* 1.000 and 1,000 are a thousand to some, and one to others. */
	if (!whole || whole > FACTOR_DIGITS || fraction[decimals] ||
	    (decimals == 3 && whole <= 3 && *value != '0'))
		return false;
	while (decimals && fraction[decimals - 1] == '0')
		decimals--;
	if (decimals > FACTOR_DIGITS)
		return false;
	*factor = (struct meterbus_number){ strtoul(value, NULL, 10),
					    .exponent = -(int)decimals };
	for (size_t i = 0; i < decimals; i++)
		factor->magnitude = 10 * factor->magnitude + fraction[i] - '0';
	return factor->magnitude;
}

int64_t value_interval_ms(struct loader *loader, const char *value)
{
	int64_t ms = time_to_ms(value, SECOND_MS);

	if (ms <= 0 || ms > INTERVAL_MAX_MS)
		value_wrong(loader, "a time such as 30s, 15min, 1h or 1d",
			    value);
	return ms;
}

uint32_t value_delay_us(struct loader *loader, const char *value,
			uint32_t max_us)
{
	int64_t ms = time_to_ms(value, 1);
	char what[64];

	if (ms >= 0 && ms <= max_us / 1000)
		return ms * 1000;
	snprintf(what, sizeof(what), "milliseconds from 0 to %u",
		 max_us / 1000);
	return value_wrong(loader, what, value);
}

static char *folder_of(const char *path)
{
	char *copy = new_text("%s", path);
	char *folder = new_text("%s", dirname(copy));

	free(copy);
	return folder;
}

/* A service has no working directory to speak of. */
const char *value_path(struct loader *loader, const char *value)
{
	char *folder, *path;

	if (*value == '/')
		return value_copy(loader, value);
	folder = folder_of(loader->path);
	path = new_text("%s/%s", folder, value);
	free(folder);
	return config_keep(loader->config, path);
}

void value_unusable(struct loader *loader, const char *verb, const char *path)
{
	mistake(loader, "%s: cannot %s %s: %s", loader->key, verb, path,
		strerror(errno));
}

/* Whether the two lead to one file, or would once it is made. */
static bool same_file(const char *a, const char *b)
{
	char *folder_a = folder_of(a), *folder_b = folder_of(b);
	struct stat x, y;
	bool found = (!stat(a, &x) && !stat(b, &y)) ||
		     (!strcmp(strrchr(a, '/'), strrchr(b, '/')) &&
		      !stat(folder_a, &x) && !stat(folder_b, &y));

	free(folder_a);
	free(folder_b);
	return found && x.st_dev == y.st_dev && x.st_ino == y.st_ino;
}

static void claim_output(struct loader *loader, const char *path)
{
	for (size_t i = 0; i < ARRAY_SIZE(loader->outputs); i++) {
		if (!loader->outputs[i].path) {
			loader->outputs[i].path = path;
			loader->outputs[i].kind = loader->kind;
			return;
		}
		if (same_file(loader->outputs[i].path, path))
			mistake(loader,
				"%s: expected another path than that of [%s]",
				loader->key, loader->outputs[i].kind);
	}
}

const char *value_password(struct loader *loader, const char *value)
{
	const char *path = value_path(loader, value);
	char *password = load_text_file(path);

	if (!password) {
		value_unusable(loader, "read", path);
		return NULL;
	}
	password[strcspn(password, "\r\n")] = '\0';
	if (!*password)
		mistake(loader, "%s: expected the password in line 1 of %s",
			loader->key, path);
	return config_keep(loader->config, password);
}

const char *value_output_path(struct loader *loader, const char *value,
			      bool replaced)
{
	const char *path = value_path(loader, value);
	char *folder = folder_of(path);
	struct stat status;
	bool exists = !stat(path, &status);

	if (exists &&
	    (replaced ? !S_ISREG(status.st_mode) : S_ISDIR(status.st_mode)))
		value_wrong(loader, "the name of a plain file", value);
	else if (exists && !replaced && access(path, W_OK))
		value_unusable(loader, "write", path);
	else if ((!exists || replaced) && access(folder, W_OK | X_OK))
		value_unusable(loader, "make a file in", folder);
	claim_output(loader, path);
	free(folder);
	return path;
}
