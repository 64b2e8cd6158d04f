// SPDX-License-Identifier: MIT
/* What the file that is being replaced says of meters that this run has not read. */

#include <stdlib.h>
#include <string.h>

#include "earlier.h"

/* Longer than any of ours; a longer one is passed over. */
#define LINE_MAX_BYTES 8192
#define SECONDARY_LABEL ",secondary=\""

struct earlier {
	FILE *file;
	const struct config *config;
	bool *wanted; /* for each meter of the configuration */

	/* The sample that was found last. */
	char line[LINE_MAX_BYTES];
	const char *labels, *value;
	size_t meter;
};

/* The file may be damaged, and one bad line would make the new one invalid. */
static bool take_sample(struct earlier *earlier)
{
	const char *c = earlier->labels + strlen("{meter=\"");
	const char *end = strrchr(c, '}');
	const struct meter_config *meter;
	char name[NAME_MAX_BYTES + 1];
	size_t len = 0;

	if (!end || end[-1] != '"' || end[1] != ' ')
		return false;
	earlier->value = end + 2;
	len = strspn(earlier->value, "0123456789.-+eE");
	if (!len || strcmp(earlier->value + len, "\n") != 0)
		return false;

	for (len = 0; c < end && *c != '"' && len < NAME_MAX_BYTES; len++) {
		c += *c == '\\';
		name[len] = *c++;
	}
	name[len] = '\0';
	meter = *c == '"' ? config_meter(earlier->config, name) : NULL;
	if (!meter)
		return false;
	earlier->meter = meter - earlier->config->meters;
	return earlier->wanted[earlier->meter];
}

/* After the last, the next call starts over. */
static bool next_sample(struct earlier *earlier, const char *metric)
{
	char start[64];
	size_t len = snprintf(start, sizeof(start), "mbus_%s{meter=\"", metric);

	while (earlier && fgets(earlier->line, LINE_MAX_BYTES, earlier->file)) {
		earlier->labels = strchr(earlier->line, '{');
		if (!strncmp(earlier->line, start, len) && take_sample(earlier))
			return true;
	}
	if (earlier)
		rewind(earlier->file);
	return false;
}

/* The name may have been given to another meter since. */
static bool is_same_meter(const struct earlier *earlier)
{
	const char *label = strstr(earlier->labels, SECONDARY_LABEL);
	struct meter old = { .pinned = true };
	struct meterbus_address address;
	char text[SECONDARY_TEXT];

	if (!label)
		return true;
	snprintf(text, sizeof(text), "%s", label + strlen(SECONDARY_LABEL));
	if (meterbus_address_parse(text, &address))
		return false;
	memcpy(old.identity, address.secondary, sizeof(old.identity));
	return identity_lasts(&old, &earlier->config->meters[earlier->meter]);
}

struct earlier *earlier_open(const char *path, const struct snapshot *shot)
{
	struct earlier *earlier = output_need(calloc(1, sizeof(*earlier)));

	earlier->config = shot->config;
	earlier->wanted = output_need(
		calloc(shot->config->meter_count + 1, sizeof(bool)));
	for (size_t i = 0; i < shot->meter_count; i++) {
		const struct meter *meter = &shot->meters[i];

		if (meter_latest(meter))
			continue;
		earlier->wanted[meter->config - shot->config->meters] = true;
		if (!earlier->file)
			earlier->file = fopen(path, "re");
	}
	if (!earlier->file) {
		earlier_close(earlier);
		return NULL;
	}
	while (next_sample(earlier, "meter_info"))
		earlier->wanted[earlier->meter] = is_same_meter(earlier);
	return earlier;
}

void earlier_copy(struct earlier *earlier, const char *metric, FILE *file)
{
	while (next_sample(earlier, metric))
		fputs(earlier->line, file);
}

void earlier_print_ages(struct earlier *earlier, FILE *file)
{
	double now = (double)wall_clock_ms() / SECOND_MS;

	while (next_sample(earlier, "reading_timestamp_seconds")) {
		double age = now - strtod(earlier->value, NULL);

		fprintf(file, "mbus_reading_age_seconds%.*s%.3f\n",
			(int)(earlier->value - earlier->labels),
			earlier->labels, age > 0 ? age : 0);
	}
}

void earlier_close(struct earlier *earlier)
{
	if (!earlier)
		return;
	if (earlier->file)
		fclose(earlier->file);
	free(earlier->wanted);
	free(earlier);
}
