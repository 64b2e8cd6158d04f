// SPDX-License-Identifier: MIT
/* mbusctl profiles */
#include <string.h>
#include <strings.h>

#include "common/base.h"
#include "common/output/output.h"
#include "common/options/profiles.h"
#include "common/options/readout-options.h"
#include "draft.h"
#include "mbusctl/commands.h"

static bool check, draft;

/* clang-format off */
static const struct cli_option options[] = {
	{ "check", "report each mistake in the files that follow", .flag = &check },
	{ "draft", "print a description to start from, for a dump or a meter", .flag = &draft },
	{ 0 }
};

/* clang-format on */

static const struct column columns[] = {
	{ "name", "NAME", 20 },
	{ "manufacturer", "MAKER", 13 },
	{ "version", "VERSION", 7 },
	{ "medium", "MEDIUM", 10 },
	{ "model", "MODEL", 40 },
	{ "file", "FILE", 0 },
	{ 0 },
};

/* Sections may differ only in the records that they ask for. */
static bool same_row(const struct meterbus_profile *a,
		     const struct meterbus_profile *b)
{
	return a->text == b->text && same_text(a->model, b->model) &&
	       same_text(a->manufacturer, b->manufacturer) &&
	       same_text(a->version, b->version) &&
	       same_text(a->medium, b->medium);
}

static void list(struct output *out, struct meterbus_profiles *profiles)
{
	struct meterbus_profile profile, last = { 0 };

	for (size_t i = 0; meterbus_profiles_get(profiles, i, &profile); i++) {
		struct json_object *row;

		if (same_row(&profile, &last))
			continue;
		last = profile;
		row = output_need(json_object_new_object());
		row_add_optional(row, "name", profile.name);
		row_add_optional(row, "manufacturer", profile.manufacturer);
		row_add_optional(row, "version", profile.version);
		row_add_optional(row, "medium", profile.medium);
		row_add_optional(row, "model", profile.model);
		row_add_optional(row, "file", profile.path);
		row_add_optional(row, "source", profile.source);
		output_put_row(out, columns, row);
	}
}

static int show(struct meterbus_profiles *profiles, const char *name)
{
	struct meterbus_profile profile;

	for (size_t i = 0; meterbus_profiles_get(profiles, i, &profile); i++) {
		if (!strcasecmp(profile.name, name)) {
			fputs(profile.text, stdout);
			return STATUS_OK;
		}
	}
	return usage_error(
		"no description is called '%s'; 'mbusctl profiles' lists them",
		name);
}

static int check_file(const char *path)
{
	struct meterbus_profiles *profiles =
		output_need(meterbus_profiles_new());
	int err = meterbus_profiles_load(profiles, path, complain_of_mistake,
					 NULL);

	if (!err)
		complain("%s: no mistakes", path ?: METERBUS_PROFILES_FOLDER);
	meterbus_profiles_free(profiles);
	return err ? STATUS_FAILED : STATUS_OK;
}

static int check_files(int argc, char **argv)
{
	int status = argc ? STATUS_OK : check_file(profiles_folder());

	for (int i = 0; i < argc; i++)
		status = worse(status,
			       check_file(strcmp(argv[i], "-") ? argv[i] :
								 "/dev/stdin"));
	return status;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct meterbus_profiles *profiles;
	int status = STATUS_OK;
	bool whole;

	if (check && draft)
		return usage_error("give --check or --draft, not both");
	if (check)
		return check_files(argc, argv);
	if (argc > 1)
		return usage_error("give one %s, not also '%s'",
				   draft ? "dump or meter" : "name", argv[1]);
	if (draft)
		return print_draft(cli, argc ? argv[0] : "-");

	profiles = load_installed_profiles(&whole);
	if (argc)
		status = show(profiles, argv[0]);
	else
		list(cli->out, profiles);
	meterbus_profiles_free(profiles);
	return worse(status, whole ? STATUS_OK : STATUS_FAILED);
}

const struct command profiles_command = {
	.name = "profiles",
	.args = "[NAME | --check FILE... | --draft FILE|METER]",
	.summary = "list, check and draft descriptions of meters",
	.help = "Lists the meters that are described, or prints the description NAME. Your own\n"
		"go into " METERBUS_PROFILES_FOLDER
		", or are given with --profile FILE.\n"
		"\n"
		"  mbusctl profiles --draft 5 > acme.ini      from the meter at address 5\n"
		"  mbusctl profiles --draft meter.hex         from a dump\n"
		"  mbusctl profiles --check acme.ini\n"
		"  mbusctl read 5 --profile acme.ini\n",
	.options = { options, readout_options },
	.run = run,
};
