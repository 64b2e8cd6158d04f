// SPDX-License-Identifier: MIT
/* A dump that comes from a file or a pipe. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base.h"
#include "dump.h"

int dump_read_file(const char *path, const struct dump_handler *handler,
		   bool (*wanted)(void *context))
{
	int fd = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) :
				     dup(STDIN_FILENO);
	uint8_t buffer[32768];
	struct dump *dump;
	struct stat info;
	ssize_t len;
	int err;

	if (fd < 0)
		return -errno;
	if (isatty(fd))
		complain("paste the hex dump, and end it with Ctrl-D");
	dump = output_need(
		dump_open(handler, !fstat(fd, &info) && S_ISREG(info.st_mode)));
	do {
		len = read(fd, buffer, sizeof(buffer));
		err = len < 0 ? -errno : 0;
	} while (len > 0 && dump_feed(dump, buffer, len) &&
		 wanted(handler->context));
	dump_close(dump);
	close(fd);
	return err;
}

char *dump_place_text(const char *name, const struct dump_place *place,
		      char text[PLACE_TEXT])
{
	snprintf(text, PLACE_TEXT, "%s, %s %" PRIu64, name,
		 place->binary ? "offset" : "line", place->at);
	return text;
}
