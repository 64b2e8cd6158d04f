/* SPDX-License-Identifier: MIT */
/* The user's meter descriptions, and what a profile's name stands for. */
#ifndef COMMON_PROFILES_H
#define COMMON_PROFILES_H

#include <meterbus.h>

#define PROFILE_CHOICES 320

/* A meterbus_mistake_fn that says "FILE:LINE: text". */
void complain_of_mistake(const char *path, unsigned int line, const char *text,
			 void *context);
/* $MBUS_METERS_DIR, or NULL for the library's folder. */
const char *profiles_folder(void);
/* Never NULL. A file with mistakes is reported and left out: not @whole. */
struct meterbus_profiles *load_installed_profiles(bool *whole);
/* @name in any case, as the library spells it; NULL if nothing is called so. */
const char *find_profile(struct meterbus_profiles *profiles, const char *name);
/* What find_profile() knows, in words. Returns @text. */
char *profile_choices(char text[PROFILE_CHOICES]);
/* Whether a profile that is no known name was meant as the file at @path. */
bool is_profile_file(const char *given, const char *path);
/* False after saying what is wrong. */
bool load_profile_file(struct meterbus_profiles *profiles, const char *path);

#endif
