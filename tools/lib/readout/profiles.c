// SPDX-License-Identifier: MIT
/* The descriptions that users wrote: loading them, and finding the right one. */
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "knowledge.h"
#include "readout.h"
#include "text/file.h"
#include "text/ini-file.h"

#define FILES_MAX 1000
#define SEVERAL_VERSIONS 0x100

struct loaded {
	const struct description *description;
	bool installed; /* it was in a folder, and applies without being named */
	void *room;
	char *text, *path, *name;
};

struct maker_entry {
	int key;
	int order;
	const struct meter_match *meter;
};

struct meterbus_profiles {
	struct loaded files[FILES_MAX];
	size_t count;
	/* The [meter] sections of those installed, sorted by their keys. */
	struct maker_entry *entries;
	size_t entry_count;
	struct builtin_cache *cache; /* for the list alone */
};

struct load {
	struct meterbus_profiles *profiles;
	const char *path;
	meterbus_mistake_fn mistake;
	void *context;
};

static void pass_on(unsigned int line, const char *text, void *context)
{
	const struct load *load = context;

	if (load->mistake)
		load->mistake(load->path, line, text, load->context);
}

static int fail(struct load *load, int err)
{
	char text[80];

	if (err == -EFBIG)
		snprintf(text, sizeof(text),
			 "a description may have up to %d bytes",
			 DESCRIPTION_BYTES_MAX);
	else if (err == -E2BIG)
		snprintf(text, sizeof(text),
			 "up to %d descriptions can be loaded", FILES_MAX);
	else
		snprintf(text, sizeof(text), "%s", strerror(-err));
	pass_on(0, text, load);
	return err;
}

/* As tidy UTF-8, to free(); NULL with errno set. */
static char *read_text(const char *path)
{
	size_t len;
	char *bytes = read_whole_file(path, DESCRIPTION_BYTES_MAX, &len);
	char *text = bytes ? malloc(3 * len + 1) : NULL;

	if (text) {
		/* An editor that writes Windows-1252 may have kept a mark. */
		const char *start = bytes + bom_length(bytes);

		len -= start - bytes;
		unicode_to_utf8(unicode_detect(start, len), start, &len, text);
		ini_tidy(text, len);
	}
	free(bytes);
	return text;
}

/* The file's name without its endings, made harmless: it shows in outputs. */
static char *name_of(const char *path)
{
	const char *slash = strrchr(path, '/');
	const char *base = slash ? slash + 1 : path;
	char *name = strndup(base, strcspn(base, ".") ?: strlen(base));

	for (char *c = name; c && *c; c++) {
		if (*c < ' ' || *c > '~')
			*c = '_';
	}
	return name;
}

static int compare_entries(const void *a, const void *b)
{
	const struct maker_entry *x = a, *y = b;

	return x->key - y->key ?: x->order - y->order;
}

static int key_of(uint16_t maker, int version)
{
	return maker << 9 | version;
}

static int only_version(const struct meter_match *meter)
{
	int only = -1;

	for (int version = 0; version <= UINT8_MAX; version++) {
		if (bit_is_set(meter->versions, version))
			only = only < 0 ? version : SEVERAL_VERSIONS;
	}
	return only;
}

static int enter_makers(struct meterbus_profiles *profiles,
			const struct description *description)
{
	struct maker_entry *entries = reallocarray(
		profiles->entries,
		profiles->entry_count + METER_SECTIONS_MAX * MAKERS_MAX,
		sizeof(*entries));

	if (!entries)
		return -ENOMEM;
	profiles->entries = entries;
	for (const struct meter_match *meter = description->meters; meter;
	     meter = meter->next) {
		for (size_t i = 0; i < meter->maker_count; i++) {
			int key = key_of(meter->makers[i], only_version(meter));
			size_t at = profiles->entry_count++;

			entries[at] = (struct maker_entry){ key, at, meter };
		}
	}
	return 0;
}

static void release(struct loaded *file)
{
	free(file->room);
	free(file->text);
	free(file->path);
	free(file->name);
}

static int parse_file(struct load *load, struct loaded *file)
{
	struct description *description;
	int err;

	file->text = read_text(load->path);
	if (!file->text)
		return fail(load, -errno);
	file->room = malloc(meters_room_for(file->text));
	file->path = strdup(load->path);
	file->name = name_of(load->path);
	if (!file->room || !file->path || !file->name)
		return fail(load, -ENOMEM);
	description = meters_parse(file->text, file->room, pass_on, load);
	if (!description)
		return -EINVAL;
	description->path = file->path;
	description->name = file->name;
	file->description = description;
	err = file->installed ? enter_makers(load->profiles, description) : 0;
	return err ? fail(load, err) : 0;
}

static int load_file(struct load *load, bool installed)
{
	struct meterbus_profiles *profiles = load->profiles;
	struct loaded file = { .installed = installed };
	int err;

	for (size_t i = 0; i < profiles->count; i++) {
		if (!strcmp(profiles->files[i].path, load->path) &&
		    profiles->files[i].installed >= installed)
			return 0;
	}
	if (profiles->count == FILES_MAX)
		return fail(load, -E2BIG);
	err = parse_file(load, &file);
	if (err)
		release(&file);
	else
		profiles->files[profiles->count++] = file;
	return err;
}

/* Leaves out what editors and package managers leave behind. */
static int is_wanted(const struct dirent *entry)
{
	static const char *const leftovers[] = { ".bak", ".orig", ".old",
						 ".swp", ".tmp" };
	const char *name = entry->d_name, *ending = strrchr(name, '.');

	for (size_t i = 0; ending && i < ARRAY_SIZE(leftovers); i++) {
		if (!strcmp(ending, leftovers[i]))
			return false;
	}
	return !strchr(".#", *name) && name[strlen(name) - 1] != '~' &&
	       !strstr(name, ".dpkg-");
}

static int by_name(const struct dirent **a, const struct dirent **b)
{
	return strcmp((*a)->d_name, (*b)->d_name);
}

static int load_entry(const struct load *folder, const char *name)
{
	struct load load = *folder;
	struct stat info;
	char *path;
	int err = 0;

	if (asprintf(&path, "%s/%s", folder->path, name) < 0)
		return fail(&load, -ENOMEM);
	load.path = path;
	if (stat(path, &info))
		err = fail(&load, -errno);
	else if (S_ISREG(info.st_mode))
		err = load_file(&load, true);
	free(path);
	return err;
}

static int load_folder(struct load *load)
{
	struct meterbus_profiles *profiles = load->profiles;
	struct dirent **entries;
	int count = scandir(load->path, &entries, is_wanted, by_name);
	int err = 0;

	if (count < 0)
		return fail(load, -errno);
	if (count > FILES_MAX)
		err = fail(load, -E2BIG);
	for (int i = 0; i < count; i++) {
		if (count <= FILES_MAX)
			err = load_entry(load, entries[i]->d_name) ?: err;
		free(entries[i]);
	}
	free(entries);
	if (profiles->entry_count)
		qsort(profiles->entries, profiles->entry_count,
		      sizeof(*profiles->entries), compare_entries);
	return err;
}

int meterbus_profiles_load(struct meterbus_profiles *profiles, const char *path,
			   meterbus_mistake_fn mistake, void *context)
{
	struct load load = { profiles, path ?: METERBUS_PROFILES_FOLDER,
			     mistake, context };
	struct stat info;

	if (!stat(load.path, &info))
		return S_ISDIR(info.st_mode) ? load_folder(&load) :
					       load_file(&load, false);
	return !path && errno == ENOENT ? 0 : fail(&load, -errno);
}

struct meterbus_profiles *meterbus_profiles_new(void)
{
	struct meterbus_profiles *profiles = calloc(1, sizeof(*profiles));

	if (!profiles)
		return NULL;
	profiles->cache = readout_map(sizeof(*profiles->cache));
	if (profiles->cache)
		return profiles;
	free(profiles);
	return NULL;
}

void meterbus_profiles_free(struct meterbus_profiles *profiles)
{
	if (!profiles)
		return;
	for (size_t i = 0; i < profiles->count; i++)
		release(&profiles->files[i]);
	free(profiles->entries);
	munmap(profiles->cache, sizeof(*profiles->cache));
	free(profiles);
}

const struct description *
readout_find_loaded(const struct meterbus_profiles *profiles, const char *name,
		    bool *as_file)
{
	for (size_t i = 0; profiles && i < profiles->count; i++) {
		const struct loaded *file = &profiles->files[i];

		if (file->installed && !strcmp(file->name, name))
			return file->description;
		if (!strcmp(file->path, name)) {
			*as_file = true;
			return file->description;
		}
	}
	return NULL;
}

static void try_entries(const struct meterbus_profiles *profiles,
			const struct meterbus_readout *readout, int version,
			struct best_match *best)
{
	const struct maker_entry *entries = profiles->entries;
	int key = key_of(meters_maker_of(&readout->decoded), version);
	size_t low = 0, high = profiles->entry_count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (entries[middle].key < key)
			low = middle + 1;
		else
			high = middle;
	}
	for (; low < profiles->entry_count && entries[low].key == key; low++)
		meters_try(entries[low].meter, &readout->decoded, best);
}

const struct meter_match *
readout_match_installed(const struct meterbus_profiles *profiles,
			const struct meterbus_readout *readout)
{
	struct best_match best = { 0 };

	if (profiles) {
		try_entries(profiles, readout,
			    readout->decoded.header.secondary[6], &best);
		try_entries(profiles, readout, SEVERAL_VERSIONS, &best);
	}
	return best.meter;
}

/* Counts @index down by the sections of @description, until it names one. */
static bool list_sections(const struct description *description, size_t *index,
			  struct meterbus_profile *profile)
{
	const struct meter_match *meter = description ? description->meters :
							NULL;

	for (; meter && *index; meter = meter->next)
		--*index;
	if (meter)
		*profile = (struct meterbus_profile){
			.name = description->name,
			.path = description->path,
			.source = description->source,
			.text = description->text,
			.model = meter->model,
			.manufacturer = meter->manufacturer,
			.version = meter->version,
			.medium = meter->medium,
		};
	return meter;
}

bool meterbus_profiles_get(struct meterbus_profiles *profiles, size_t index,
			   struct meterbus_profile *profile)
{
	for (size_t i = 0; i < profiles->count; i++) {
		if (list_sections(profiles->files[i].description, &index,
				  profile))
			return true;
	}
	for (size_t i = 0; meters_builtins[i].name; i++) {
		if (list_sections(readout_builtin_at(profiles->cache, i),
				  &index, profile))
			return true;
	}
	return false;
}
