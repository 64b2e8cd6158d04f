// SPDX-License-Identifier: MIT
/* Finds items by name. */

#include <stdlib.h>
#include <string.h>

#include "common/base.h"
#include "name-tree.h"

static int compare_names(const void *a, const void *b)
{
	return strcmp(*(const char *const *)a, *(const char *const *)b);
}

void *name_tree_find(void *const *tree, const char *name)
{
	void **found = tfind(&name, tree, compare_names);

	return found ? *found : NULL;
}

void *name_tree_get(void **tree, const char *name, size_t size)
{
	const char **item = name_tree_find(tree, name);
	size_t name_size = strlen(name) + 1;

	if (item)
		return item;
	/* The name is kept behind the item, in the same block. */
	item = output_need(calloc(1, size + name_size));
	*item = memcpy((char *)item + size, name, name_size);
	output_need(tsearch(item, tree, compare_names));
	return item;
}

void name_tree_remove(void **tree, void *item)
{
	tdelete(item, tree, compare_names);
	free(item);
}
