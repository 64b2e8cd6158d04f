// SPDX-License-Identifier: MIT
/* What a scan found, as a meter list for a spreadsheet and for mbusctl poll. */

#include <stdlib.h>

#include "common/base.h"
#include "common/list/meter-list.h"
#include "scan.h"

static void set_number(struct meter_list *list, size_t row, const char *key,
		       unsigned int number)
{
	char text[16];

	snprintf(text, sizeof(text), "%u", number);
	meter_list_set(list, row, key, text);
}

/* A spreadsheet rounds 16 digits, so they stand only where 8 will not do. */
static void add_meter(struct meter_list *list, const struct survey *survey,
		      const struct surveyed *meter)
{
	const struct meterbus_found *found = &meter->found;
	bool by_primary = goes_by_primary(survey, meter);
	char *name = name_for(survey, meter), safe[VALUE_TEXT];
	size_t row = meter_list_add(list);

	meter_list_set(list, row, "name", name);
	free(name);
	/* With an ID, address 0 would mean none. */
	if (meter->has_id && (!by_primary || found->primary)) {
		snprintf(safe, sizeof(safe), "%.*s", ID_DIGITS,
			 meter->secondary);
		meter_list_set(list, row, "id", safe);
	}
	if (by_primary)
		set_number(list, row, "address", found->primary);
	else if (survey_alike(survey, meter, ID_DIGITS) > 1)
		meter_list_set(list, row, "secondary", meter->secondary);
	set_number(list, row, "baud", found->baud);
	if (found->late)
		set_number(list, row, "window", window_for_ms(found->delay_us));
	meter_list_set(list, row, "manufacturer", meter->manufacturer);
	meter_list_set(list, row, "medium", meter->medium);
	meter_list_set(list, row, "model",
		       safe_text(meter->model, safe, sizeof(safe)));
}

void write_meter_list(FILE *file, const char *device,
		      const struct survey *survey, bool complete)
{
	struct meter_list *list = meter_list_new();

	(void)device;
	if (!complete)
		fputs("The scan did not finish; meters may be missing.\r\n",
		      file);
	for (size_t i = 0; i < survey->count; i++) {
		const struct surveyed *meter = &survey->meters[i];

		if (meter->found.kind != METERBUS_FOUND_SEVERAL)
			add_meter(list, survey, meter);
		else if (meter->found.primary >= 0)
			fprintf(file,
				"Left out: several meters at address %d\r\n",
				meter->found.primary);
		else
			fprintf(file, "Left out: several meters at %s\r\n",
				meter->secondary);
	}
	meter_list_print(list, file);
	meter_list_free(list);
}
