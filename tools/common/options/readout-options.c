// SPDX-License-Identifier: MIT
/* The key and the profile with which telegrams are decoded. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/base.h"
#include "profiles.h"
#include "readout-options.h"
#include "text/unicode.h"

#define KEY_FILE_MAX 4096

static const char *key_text, *key_path, *profile;
static bool no_profile, implied;
/* These last as long as the program runs. */
static struct meterbus_profiles *profiles;
static struct meterbus_readout *readout;

const struct cli_option readout_options[] = {
	{ .name = "key",
	  .arg = "HEX",
	  .value = &key_text,
	  .help = "the meter's AES key, 32 hex digits" },
	{ .name = "key-file",
	  .arg = "FILE",
	  .value = &key_path,
	  .help = "the same from a file, unseen by other users" },
	{ .name = "profile",
	  .arg = "NAME",
	  .value = &profile,
	  .help = "auto for the makers' names, or a family, a description or a file" },
	{ .name = "no-profile",
	  .flag = &no_profile,
	  .help = "show what the standard alone says" },
	{ 0 }
};

const char *parse_key(const char *text, uint8_t key[METERBUS_KEY_SIZE])
{
	return text_to_bytes(text, key, METERBUS_KEY_SIZE) ==
			       METERBUS_KEY_SIZE ?
		       NULL :
		       "a key is 32 hex digits";
}

static void drop_comments(char *text)
{
	while ((text = strchr(text, '#')))
		memset(text, ' ', strcspn(text, "\r\n"));
}

/* It does not use load_text_file(), so that every copy of the key is wiped. */
const char *read_key_file(const char *path, uint8_t key[METERBUS_KEY_SIZE])
{
	char data[KEY_FILE_MAX + 1] = "", text[3 * KEY_FILE_MAX + 1];
	FILE *file = fopen(path, "re");
	const char *error = NULL;
	size_t size, len;

	if (!file)
		return strerror(errno);
	setbuf(file, NULL);
	size = fread(data, 1, KEY_FILE_MAX, file);
	if (ferror(file))
		error = strerror(errno);
	fclose(file);

	len = size - bom_length(data);
	unicode_to_utf8(unicode_detect(data, size), data + bom_length(data),
			&len, text);
	drop_comments(text);
	if (!error &&
	    (size == KEY_FILE_MAX || parse_key(text + bom_length(text), key)))
		error = "it must hold one key of 32 hex digits";
	explicit_bzero(data, sizeof(data));
	explicit_bzero(text, sizeof(text));
	return error;
}

static int apply_key(void)
{
	uint8_t key[METERBUS_KEY_SIZE];
	const char *error;

	if (key_text && key_path)
		return usage_error("give --key or --key-file, not both");
	if (!key_text && !key_path)
		return STATUS_OK;
	error = key_text ? parse_key(key_text, key) :
			   read_key_file(key_path, key);
	if (!error && meterbus_readout_set_key(readout, key))
		error = "this build has no AES; build with WITH_AES=1";
	explicit_bzero(key, sizeof(key));
	/* Not even the path is repeated: it may be a key in the wrong place. */
	if (error)
		return usage_error("%s: %s", key_text ? "--key" : "--key-file",
				   error);
	return STATUS_OK;
}

static int apply_profile(enum format format)
{
	const char *name = no_profile ? "none" : NULL;
	char choices[PROFILE_CHOICES];
	bool whole = true;

	if (profile && no_profile)
		return usage_error("give --profile or --no-profile, not both");
	if (!profiles && !no_profile)
		profiles = load_installed_profiles(&whole);
	if (!whole)
		fail_at_exit();

	implied = !profile && !no_profile && format == FORMAT_TABLE;
	if (profile || implied)
		name = find_profile(profiles, profile ?: "auto");
	if (profile && !name) {
		if (!is_profile_file(profile, profile))
			return usage_error(
				"unknown profile '%s'; choose from: %s",
				profile, profile_choices(choices));
		if (!load_profile_file(profiles, profile))
			return STATUS_USAGE;
		name = profile;
	}
	meterbus_readout_use_profiles(readout, profiles);
	meterbus_readout_set_profile(readout, name);
	return STATUS_OK;
}

bool profile_is_implied(void)
{
	return implied;
}

int command_readout(const struct cli *cli, struct meterbus_readout **result)
{
	meterbus_readout_free(readout);
	readout = output_need(meterbus_readout_new());
	*result = readout;
	return apply_key() ?: apply_profile(cli->format);
}

const char *readout_advice(void)
{
	if (meterbus_readout_header(readout)->problem !=
	    METERBUS_PROBLEM_ENCRYPTED)
		return "";
	return key_text || key_path ?
		       "" :
		       "; a key goes in --key-file FILE or --key HEX";
}
