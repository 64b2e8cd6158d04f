/* SPDX-License-Identifier: MIT */
/* Which descriptions a readout can draw on, and which it does. */
#ifndef READOUT_KNOWLEDGE_H
#define READOUT_KNOWLEDGE_H

#include "meters/description.h"
#include "readout.h"

#define BUILTINS_MAX 256
#define BUILTIN_CACHE_BYTES (4 << 20)

/* Our own descriptions, each parsed when it is first needed. */
struct builtin_cache {
	const struct description *parsed[BUILTINS_MAX];
	/* Those that name the manufacturer of the last meter. */
	char maker[4];
	const struct description *of_maker[BUILTINS_MAX];
	size_t of_maker_count;
	/* That of the last family. */
	const struct family *family;
	const struct description *of_family;
	size_t used;
	max_align_t room[BUILTIN_CACHE_BYTES / sizeof(max_align_t)];
};

/* A description that applies, and the section by which it does, if any. */
struct layer {
	const struct description *description;
	const struct meter_match *meter;
	bool names; /* else only its corrections count */
};

enum {
	LAYER_OURS,
	LAYER_USERS, /* comes first */
	LAYERS
};

struct knowledge {
	/* The caller's choices, beside the readout's family. */
	const struct meterbus_profiles *profiles;
	const struct description *named;
	bool named_as_file; /* so it applies only where it matches */
	bool automatic;

	/* Worked out from the telegrams. */
	struct layer layers[LAYERS];
	const char *new_names_by;

	struct builtin_cache cache;
};

/* builtin-cache.c */
const struct description *readout_builtin_at(struct builtin_cache *cache,
					     size_t index);
const struct description *readout_builtin(struct builtin_cache *cache,
					  const char *name);
const struct description *readout_builtin_of(struct builtin_cache *cache,
					     const struct family *family);
const struct meter_match *readout_match_builtin(
	struct builtin_cache *cache, const struct meterbus_readout *readout);

/* profiles.c: both take NULL for @profiles. */
const struct description *
readout_find_loaded(const struct meterbus_profiles *profiles, const char *name,
		    bool *as_file);
const struct meter_match *
readout_match_installed(const struct meterbus_profiles *profiles,
			const struct meterbus_readout *readout);

/* choice.c */
int readout_choose(struct meterbus_readout *readout, const char *name);
void readout_forget_layers(struct meterbus_readout *readout);
/* Fills in the layers, and returns the family or NULL. */
const struct family *readout_find_layers(struct meterbus_readout *readout);
/* The section whose extra requests are due, or NULL. */
const struct meter_match *
readout_requests(const struct meterbus_readout *readout);

/* status.c: adds the words that @flags has for @bits, which @telegram has sent. */
void readout_add_flags(struct decoded *decoded,
		       const struct description *description,
		       const struct flags *flags,
		       const struct telegram *telegram, uint64_t bits);
/* Adds the words for the status bytes and for the manufacturer data. */
void readout_name_status(struct decoded *decoded,
			 const struct description *description);

/* describe.c */
void readout_describe(struct meterbus_readout *readout);

#endif
