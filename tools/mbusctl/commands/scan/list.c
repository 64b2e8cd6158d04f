// SPDX-License-Identifier: MIT
/* What a scan found, as a meter list for a spreadsheet and for mbusctl poll. */

#include "common/list/meter-list.h"
#include "scan.h"

static void add_meter(struct meter_list *list, const struct survey *survey,
		      const struct surveyed *meter)
{
	struct json_object *cells = find_to_cells(survey, meter, true);
	size_t row = meter_list_add(list);

	json_object_object_foreach(cells, key, cell)
		meter_list_set(list, row, key, json_object_get_string(cell));
	json_object_put(cells);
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
