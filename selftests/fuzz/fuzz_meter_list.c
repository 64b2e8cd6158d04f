// SPDX-License-Identifier: MIT
/* The reader of meter lists. A meter that is added to one must be read back. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/list/meter-list.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char path[32], error[METER_LIST_ERROR], value[METER_LIST_CELL];
	int fd = memfd_create("list", 0);
	struct meter_list *list;
	size_t added;

	if (write(fd, data, size) != (ssize_t)size)
		abort();
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	list = meter_list_read(path, error);
	close(fd);
	if (!list)
		return 0;

	for (size_t i = 0; i < meter_list_count(list); i++) {
		meter_list_name(list, i, value);
		meter_list_get(list, i, "secondary", value);
		meter_list_get(list, i, "address", value);
	}
	added = meter_list_add(list);
	meter_list_set(list, added, "bus", "a;\"b,");
	if (!meter_list_get(list, added, "bus", value) &&
	    strcmp(value, "a;\"b,") != 0)
		abort();
	meter_list_free(list);
	return 0;
}
