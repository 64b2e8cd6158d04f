// SPDX-License-Identifier: MIT
/* Makes a file that is already there fit to be added to. Nothing is erased. */

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/text/new-file.h"
#include "common/text/text-file.h"
#include "repair.h"

/* Longer than any line of ours. */
#define TORN_MAX (4 << 20)
#define HEADER_MAX 1024

int write_rest(int fd, const char *text, size_t len, size_t *written)
{
	while (*written < len) {
		ssize_t count = write(fd, text + *written, len - *written);

		if (count < 0)
			return -errno;
		*written += count;
	}
	return 0;
}

static bool is_foreign_csv(const char *path)
{
	char start[HEADER_MAX + 1] = "";
	struct stat status;
	ssize_t len;
	int fd;

	if (stat(path, &status) || !S_ISREG(status.st_mode))
		return false;
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	len = read(fd, start, HEADER_MAX);
	close(fd);
	return len > 0 && !csv_is_header_row(start + bom_length(start));
}

static char *unused_name(const char *path)
{
	char *name = new_text("%s.old", path);
	struct stat status;

	for (unsigned int i = 2; !lstat(name, &status); i++) {
		free(name);
		name = new_text("%s.old%u", path, i);
	}
	return name;
}

int move_foreign_csv(const char *path)
{
	char *real, *aside;
	int err;

	/* What is behind /dev/stdout is the business of whoever opened it. */
	if (!strncmp(path, "/dev/std", 8) || !strncmp(path, "/dev/fd/", 8) ||
	    !is_foreign_csv(path))
		return 0;
	real = realpath(path, NULL);
	if (!real)
		return -errno;
	aside = unused_name(real);
	err = rename(real, aside) ? -errno : 0;
	if (!err)
		complain(
			"file: %s has other columns or separators than ours, as after a spreadsheet saved it; moved it to %s",
			path, aside);
	free(aside);
	free(real);
	return err;
}

static bool save_torn(const char *path, const char *text, size_t len)
{
	int fd = open_to_append(path);
	size_t written = 0;
	bool saved = fd >= 0 && !write_rest(fd, text, len, &written) &&
		     write(fd, "\n", 1) == 1;

	if (fd >= 0)
		close(fd);
	return saved;
}

/*
 * Half a line would stop most readers, and in CSV may pass for a smaller
 * value. It is moved, not erased: the file may not be what the user thinks.
 */
static int move_torn_line(const char *path, int fd, int reader, off_t size)
{
	size_t len = size < TORN_MAX ? size : TORN_MAX;
	char *tail = output_need(malloc(len));
	char *aside = new_text("%s.torn", path);
	bool moved = pread(reader, tail, len, size - len) == (ssize_t)len;
	const char *newline = moved ? memrchr(tail, '\n', len) : NULL;
	size_t torn = newline ? (size_t)(tail + len - newline - 1) : len;

	moved = moved && torn < TORN_MAX &&
		save_torn(aside, tail + len - torn, torn) &&
		!ftruncate(fd, size - torn);
	if (moved)
		complain("file: %s ended in half a line; moved that to %s",
			 path, aside);
	free(aside);
	free(tail);
	return moved || write(fd, "\n", 1) == 1 ? 0 : -errno;
}

int repair_last_line(const char *path, int fd, off_t size)
{
	int reader = open(path, O_RDONLY | O_CLOEXEC);
	int err = 0;
	char last;

	if (reader < 0)
		return 0;
	if (pread(reader, &last, 1, size - 1) == 1 && last != '\n')
		err = move_torn_line(path, fd, reader, size);
	close(reader);
	return err;
}
