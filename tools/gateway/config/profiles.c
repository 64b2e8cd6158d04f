// SPDX-License-Identifier: MIT
/*
 * The descriptions that the gateway decodes with. Readings outlive their
 * configuration, so the names of profiles and each set that was ever in use are
 * kept. A reload that changes no description adds nothing.
 */
#include <pthread.h>
#include <string.h>

#include "common/options/profiles.h"
#include "gateway/name-tree.h"
#include "paths.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static void *names; /* a name tree */
static struct meterbus_profiles **sets; /* the last is in use */
static size_t set_count;

static const char *for_good(const char *name)
{
	const char **kept;

	pthread_mutex_lock(&lock);
	kept = name_tree_get(&names, name, sizeof(*kept));
	pthread_mutex_unlock(&lock);
	return *kept;
}

static struct meterbus_profiles *profiles_of(struct loader *loader)
{
	bool whole;

	if (!loader->profiles)
		loader->profiles = load_installed_profiles(&whole);
	return loader->profiles;
}

const char *value_profile(struct loader *loader, const char *value)
{
	const char *name = find_profile(profiles_of(loader), value);
	char choices[PROFILE_CHOICES];

	if (name)
		return for_good(name);
	name = *value ? value_path(loader, value) : NULL;
	if (!name || !is_profile_file(value, name)) {
		value_wrong(loader, profile_choices(choices), value);
		return NULL;
	}
	if (!load_profile_file(loader->profiles, name))
		mistake(loader, "the description %s cannot be used", name);
	config_blame_file(loader, name);
	return for_good(name);
}

static bool same_files(struct meterbus_profiles *a, struct meterbus_profiles *b)
{
	struct meterbus_profile x, y;

	for (size_t i = 0;; i++) {
		bool in_a = meterbus_profiles_get(a, i, &x) && x.path;
		bool in_b = meterbus_profiles_get(b, i, &y) && y.path;

		if (!in_a || !in_b)
			return in_a == in_b;
		if (strcmp(x.path, y.path) || strcmp(x.text, y.text))
			return false;
	}
}

void config_finish_profiles(struct loader *loader)
{
	struct meterbus_profiles *profiles = loader->mistakes ?
						     loader->profiles :
						     profiles_of(loader);

	pthread_mutex_lock(&lock);
	if (loader->mistakes ||
	    (set_count && same_files(sets[set_count - 1], profiles))) {
		meterbus_profiles_free(profiles);
	} else {
		sets = grow_array(sets, &set_count,
				  sizeof(struct meterbus_profiles *));
		sets[set_count - 1] = profiles;
	}
	pthread_mutex_unlock(&lock);
	loader->profiles = NULL;
}

const struct meterbus_profiles *config_profiles(void)
{
	const struct meterbus_profiles *profiles;

	pthread_mutex_lock(&lock);
	profiles = set_count ? sets[set_count - 1] : NULL;
	pthread_mutex_unlock(&lock);
	return profiles;
}
