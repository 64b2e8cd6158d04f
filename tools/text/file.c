// SPDX-License-Identifier: MIT
/* A whole file in memory. */

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "file.h"

char *read_whole_file(const char *path, size_t max, size_t *len)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	char *data = fd < 0 ? NULL : malloc(max + 1);
	ssize_t got = data ? 1 : -1;
	int err;

	for (*len = 0; got > 0 && *len <= max; *len += got > 0 ? got : 0)
		got = read(fd, data + *len, max + 1 - *len);
	err = got < 0 ? errno : EFBIG;
	if (fd >= 0)
		close(fd);
	if (!got) {
		data[*len] = '\0';
		return data;
	}
	free(data);
	errno = err;
	return NULL;
}
