// SPDX-License-Identifier: MIT
/* What a scan found, as a configuration for mbusctl poll. */

#include <stdlib.h>

#include "common/base.h"
#include "scan.h"

static void write_comment(FILE *file, const char *what, const char *text)
{
	char safe[VALUE_TEXT];

	if (*text)
		fprintf(file, "; %s: %s\n", what,
			safe_text(text, safe, sizeof(safe)));
}

static void write_meter(FILE *file, const struct survey *survey,
			const struct surveyed *meter)
{
	const struct meterbus_found *found = &meter->found;
	char *name = name_for(survey, meter);

	fprintf(file, "[meter %s]\n", name);
	free(name);
	write_comment(file, "model", meter->model);
	write_comment(file, "medium", meter->medium);
	if (goes_by_primary(survey, meter))
		fprintf(file, "address = %d\n", found->primary);
	else
		fprintf(file, "address = %s\n", meter->secondary);
	if (meter->has_secondary)
		fprintf(file, "secondary = %s\n", meter->secondary);
	fprintf(file, "baud = %u\n", found->baud);
	fputs("profile = auto\n", file);
	if (interval_for(meter->medium))
		fprintf(file, "interval = %s\n", interval_for(meter->medium));
	fputs("aligned = yes\n", file);
	if (found->late)
		fprintf(file, "window = %u\n",
			meterbus_window_ms(found->baud, found->delay_us));
}

void write_poll_config(FILE *file, const char *device,
		       const struct survey *survey, bool complete)
{
	if (!complete)
		fputs("; The scan did not finish, so meters may be missing.\n",
		      file);
	fprintf(file, "[bus main]\ndevice = %s\n", device);

	for (size_t i = 0; i < survey->count; i++) {
		const struct surveyed *meter = &survey->meters[i];

		fputc('\n', file);
		if (meter->found.kind != METERBUS_FOUND_SEVERAL)
			write_meter(file, survey, meter);
		else if (meter->found.primary >= 0)
			fprintf(file,
				"; Left out: several meters at address %d\n",
				meter->found.primary);
		else
			fprintf(file, "; Left out: several meters at %s\n",
				meter->secondary);
	}
}
