// SPDX-License-Identifier: MIT
/* mbusctl points */

#include <errno.h>
#include <fnmatch.h>
#include <string.h>

#include "mbusctl/support/meter.h"
#include "common/output/formats.h"

#define RESOLUTION_KEY "resolution_1wh"

static bool add, take_away, restore;
static const char *resolution;

/* clang-format off */
static const struct cli_option options[] = {
	{ "add", "add the KEYs to what the meter sends", .flag = &add },
	{ "remove", "take the KEYs away from it", .flag = &take_away },
	{ "default", "restore the maker's choice", .flag = &restore },
	{ "resolution", "of a TIP's energies: 1 or 100 Wh", "WH", .value = &resolution },
	{ 0 }
};

/* clang-format on */

static const struct column columns[] = {
	{ "key", "KEY", 36 },
	{ "bytes", "BYTES", -5 },
	{ "sent", "SENT", 0 },
	{ 0 },
};

struct list {
	struct meterbus_point points[METERBUS_POINTS_MAX];
	int count;
};

static int get_list(struct target *target, struct list *list)
{
	list->count = meterbus_meter_points(target->meter, list->points);
	return list->count < 0 ? target_failed(target, list->count) : 0;
}

static void show(const struct cli *cli, struct target *target,
		 const struct list *list, bool all)
{
	unsigned int sent = 0, bytes = 0;

	for (int i = 0; i < list->count; i++) {
		const struct meterbus_point *point = &list->points[i];
		struct json_object *row;

		sent += point->sent;
		bytes += point->sent ? point->bytes : 0;
		if (!all && !point->sent)
			continue;
		row = json_object_new_object();
		row_add_text(row, "key", point->key);
		row_add_number(row, "bytes", point->bytes);
		if (cli->format == FORMAT_TABLE)
			row_add_text(row, "sent", point->sent ? "yes" : "no");
		else
			row_add_flag(row, "sent", point->sent);
		output_put_row(target->out, columns, row);
	}
	if (cli->format == FORMAT_TABLE)
		printf("\n%s sends %u of %d points, in %u of 240 bytes\n",
		       target->model, sent, list->count, bytes);
}

static int mark(struct target *target, const struct list *list, bool *wanted,
		const char *pattern, bool want)
{
	bool found = false;

	for (int i = 0; i < list->count; i++) {
		if (fnmatch(pattern, list->points[i].key, 0))
			continue;
		wanted[i] = want;
		found = true;
	}
	return found ? 0 :
		       usage_error(
			       "%s has no point '%s'; 'mbusctl points %s' lists them",
			       target->model, pattern, target->name);
}

static int make_choice(struct target *target, const struct list *list,
		       char **words, bool *wanted)
{
	bool keep = add || take_away || !*words;

	for (int i = 0; i < list->count; i++)
		wanted[i] = list->points[i].sent &&
			    (keep ||
			     !strcmp(list->points[i].key, RESOLUTION_KEY));
	for (; *words; words++) {
		for (char *key = strtok(*words, ","); key;
		     key = strtok(NULL, ",")) {
			if (mark(target, list, wanted, key, !take_away))
				return STATUS_USAGE;
		}
	}
	return resolution ? mark(target, list, wanted, RESOLUTION_KEY,
				 !strcmp(resolution, "1")) :
			    0;
}

static int choose(struct target *target, const char *const *keys)
{
	int err;

	do
		err = meterbus_meter_choose(target->meter, keys,
					    target->confirmed);
	while (target_gets_consent(target, err));
	return err ? target_failed(target, err) : 0;
}

static int change(struct target *target, struct list *list, char **words)
{
	const char *keys[METERBUS_POINTS_MAX + 1] = { 0 };
	bool wanted[METERBUS_POINTS_MAX] = { 0 };
	int count = 0, status;

	if (restore)
		return choose(target, NULL) ?: get_list(target, list);
	status = make_choice(target, list, words, wanted);
	for (int i = 0; i < list->count; i++) {
		if (wanted[i])
			keys[count++] = list->points[i].key;
	}
	if (!status)
		status = choose(target, keys) ?: get_list(target, list);
	for (int i = 0; !status && i < list->count; i++) {
		if (list->points[i].sent && !wanted[i] &&
		    strcmp(list->points[i].key, "voltage") != 0)
			complain(
				"%s is sent too: without it, records with equal headers could not be told apart",
				list->points[i].key);
	}
	return status;
}

static int check_arguments(int argc)
{
	if (!argc)
		return usage_error(
			"points needs a meter, as in 'mbusctl points 5'");
	if (add + take_away + restore > 1)
		return usage_error("give one of --add, --remove and --default");
	if (restore && (argc > 1 || resolution))
		return usage_error(
			"--default takes no keys and no --resolution");
	if ((add || take_away) && argc < 2)
		return usage_error(
			"--add and --remove need the keys of points");
	if (resolution && strcmp(resolution, "1") != 0 &&
	    strcmp(resolution, "100") != 0)
		return usage_error("--resolution is 1 or 100, not '%s'",
				   resolution);
	return 0;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	bool changing = argc > 1 || restore || resolution;
	struct target target;
	struct list list;
	int status = check_arguments(argc);

	if (status)
		return status;
	status = target_open(&target, cli, argv[0]) ?: get_list(&target, &list);
	if (!status && changing)
		status = change(&target, &list, argv + 1);
	if (!status)
		show(cli, &target, &list, !changing);
	return target_close(&target, status);
}

const struct command points_command = {
	.name = "points",
	.args = "METER [KEY...]",
	.summary = "list or choose the values that a meter sends",
	.help = "Without a KEY, lists what the meter can send and what it sends now. With KEYs,\n"
		"makes it send those and no others. A KEY may have * and ? in it.\n"
		"\n"
		"  mbusctl points 5\n"
		"  mbusctl points 5 active_energy_import_t1 'voltage_l?' frequency\n"
		"  mbusctl points 5 --add date_time\n"
		"  mbusctl points 5 --default\n",
	.options = { options, command_options, family_options },
	.run = run,
};
