// SPDX-License-Identifier: MIT
/* The user's meter descriptions, and what a profile's name stands for. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base.h"
#include "profiles.h"

void complain_of_mistake(const char *path, unsigned int line, const char *text,
			 void *context)
{
	(void)context;
	if (line)
		complain("%s:%u: %s", path, line, text);
	else
		complain("%s: %s", path, text);
}

const char *profiles_folder(void)
{
	const char *folder = getenv("MBUS_METERS_DIR");

	return folder && *folder ? folder : NULL;
}

struct meterbus_profiles *load_installed_profiles(bool *whole)
{
	struct meterbus_profiles *profiles =
		output_need(meterbus_profiles_new());

	*whole = !meterbus_profiles_load(profiles, profiles_folder(),
					 complain_of_mistake, NULL);
	if (!*whole)
		complain(
			"going on without that; the meters that it describes may have other keys");
	return profiles;
}

const char *find_profile(struct meterbus_profiles *profiles, const char *name)
{
	struct meterbus_profile profile;

	if (!strcasecmp(name, "auto"))
		return "auto";
	for (size_t i = 0; meterbus_profile_name(i); i++) {
		if (!strcasecmp(name, meterbus_profile_name(i)))
			return meterbus_profile_name(i);
	}
	for (size_t i = 0; meterbus_profiles_get(profiles, i, &profile); i++) {
		if (!strcasecmp(name, profile.name))
			return profile.name;
	}
	return NULL;
}

char *profile_choices(char text[PROFILE_CHOICES])
{
	*text = '\0';
	for (size_t i = 0; meterbus_profile_name(i); i++)
		append_item(text, PROFILE_CHOICES, meterbus_profile_name(i));
	append_item(text, PROFILE_CHOICES,
		    "auto, a name from 'mbusctl profiles', or a file");
	return text;
}

bool is_profile_file(const char *given, const char *path)
{
	return strpbrk(given, "/.") || !access(path, F_OK);
}

bool load_profile_file(struct meterbus_profiles *profiles, const char *path)
{
	struct stat info;

	/* The library would take its files for installed ones. */
	if (!stat(path, &info) && S_ISDIR(info.st_mode)) {
		complain("%s: a folder; name a file in it", path);
		return false;
	}
	return !meterbus_profiles_load(profiles, path, complain_of_mistake,
				       NULL);
}
