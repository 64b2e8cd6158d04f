// SPDX-License-Identifier: MIT
/* Replaces a user's file, so that a crash leaves either the old or the new. */

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base.h"
#include "new-file.h"
#include "replace-file.h"

/* The draft gets the owner and the mode of @path, as far as we may. */
static int write_draft(const struct replacement *new, const char *path,
		       const char *draft)
{
	FILE *file;
	struct stat old;
	int err = 0, fd;

	unlink(draft);
	fd = open_new_file(draft, 0666);
	if (fd < 0)
		return -errno;
	file = output_need(fdopen(fd, "w"));
	if (!stat(path, &old) &&
	    (fchmod(fileno(file), old.st_mode & 0777) ||
	     (fchown(fileno(file), geteuid() ? (uid_t)-1 : old.st_uid,
		     old.st_gid) &&
	      errno != EPERM)))
		err = -errno;
	new->print(new->content, file);
	if (fflush(file) || ferror(file) || fsync(fileno(file)))
		err = -errno;
	if (fclose(file) && !err)
		err = -errno;
	return err;
}

int replace_whole_file(const char *path, const struct replacement *new)
{
	char *real = output_need(realpath(path, NULL) ?: strdup(path));
	char *draft = new_text("%s.%d.new", real, (int)gettid());
	int err, folder;

	err = write_draft(new, real, draft);
	if (!err && new->accept && !new->accept(draft, new->context))
		err = -ECANCELED;
	if (!err && rename(draft, real))
		err = -errno;
	if (err)
		unlink(draft);
	folder = err ? -1 : open(dirname(real), O_RDONLY | O_CLOEXEC);
	if (folder >= 0) {
		fsync(folder);
		close(folder);
	}
	free(draft);
	free(real);
	return err;
}
