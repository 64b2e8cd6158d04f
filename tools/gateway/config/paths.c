// SPDX-License-Identifier: MIT
/* The files that a configuration names, and whether they can be used. */

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/text/new-file.h"
#include "paths.h"

/* A service has no working directory to speak of. */
const char *value_path(struct loader *loader, const char *value)
{
	char room[PATH_MAX], *path;

	if (*value == '/')
		return value_copy(loader, value);
	path = new_text("%s/%s", folder_of(loader->path, room), value);
	return config_keep(loader->config, path);
}

bool config_has_folder(const char *path)
{
	char room[PATH_MAX];

	return !access(folder_of(path, room), F_OK);
}

void config_blame_file(struct loader *loader, const char *path)
{
	if (loader->options.file_missing && access(path, R_OK))
		*loader->options.file_missing = true;
}

void value_unusable(struct loader *loader, const char *verb, const char *path)
{
	mistake(loader, "%s: cannot %s %s: %s", loader->key, verb, path,
		strerror(errno));
	config_blame_file(loader, path);
}

/* Whether the two lead to one file, or would once it is made. */
static bool same_file(const char *a, const char *b)
{
	char room[PATH_MAX];
	struct stat x, y;
	bool found = (!stat(a, &x) && !stat(b, &y)) ||
		     (!strcmp(strrchr(a, '/'), strrchr(b, '/')) &&
		      !stat(folder_of(a, room), &x) &&
		      !stat(folder_of(b, room), &y));

	return found && x.st_dev == y.st_dev && x.st_ino == y.st_ino;
}

static void claim_output(struct loader *loader, const char *path)
{
	for (size_t i = 0; i < ARRAY_SIZE(loader->outputs); i++) {
		if (!loader->outputs[i].path) {
			loader->outputs[i].path = path;
			loader->outputs[i].kind = loader->kind;
			return;
		}
		if (same_file(loader->outputs[i].path, path))
			mistake(loader,
				"%s: expected another path than that of [%s]",
				loader->key, loader->outputs[i].kind);
	}
}

const char *value_password(struct loader *loader, const char *value)
{
	const char *path = value_path(loader, value);
	char *password = load_text_file(path);

	if (!password) {
		value_unusable(loader, "read", path);
		return NULL;
	}
	password[strcspn(password, "\r\n")] = '\0';
	if (!*password)
		mistake(loader, "%s: expected the password in line 1 of %s",
			loader->key, path);
	return config_keep(loader->config, password);
}

void value_output_unusable(struct loader *loader, const char *verb,
			   const char *path)
{
	const struct config_options *options = &loader->options;

	/* A draft of the meter list cannot change the outputs. */
	if (options->outputs_may_wait || options->list || options->draft)
		loader->config->output_waits = true;
	else
		value_unusable(loader, verb, path);
}

/* The service is the owner of the folder, or in a folder of root's, in its group. */
static bool locks_service_out(const struct stat *file,
			      const struct stat *folder)
{
	if (!folder->st_uid && !(folder->st_gid && folder->st_mode & S_IWGRP))
		return false;
	return !file->st_uid && !(file->st_mode & S_IWOTH) &&
	       !(file->st_gid && file->st_mode & S_IWGRP);
}

void config_check_writable(struct loader *loader, const char *path)
{
	char room[PATH_MAX];
	const char *name = folder_of(path, room);
	struct stat file, folder;

	if (stat(path, &file) || stat(name, &folder))
		return;
	if (access(path, W_OK))
		value_output_unusable(loader, "write", path);
	else if (loader->options.for_service &&
		 locks_service_out(&file, &folder))
		mistake(loader,
			"%s: the service cannot write %s, which is root's; run 'chown --reference=%s %s'",
			loader->key, path, name, path);
}

const char *value_output_path(struct loader *loader, const char *value,
			      bool replaced)
{
	const char *path = value_path(loader, value);
	char room[PATH_MAX];
	const char *folder = folder_of(path, room);
	struct stat status;
	bool exists = !stat(path, &status);

	if (exists &&
	    (replaced ? !S_ISREG(status.st_mode) : S_ISDIR(status.st_mode)))
		value_wrong(loader, "the name of a plain file", value);
	else if (exists && !replaced)
		config_check_writable(loader, path);
	else if (access(folder, W_OK | X_OK))
		value_output_unusable(loader, "make a file in", folder);
	claim_output(loader, path);
	return path;
}
