/* SPDX-License-Identifier: MIT */
/*
 * Finds items by name. A tree starts as NULL, and the first member of each item
 * is its name, a const char *. tdestroy() with free() frees items and names.
 */
#ifndef GATEWAY_NAME_TREE_H
#define GATEWAY_NAME_TREE_H

#include <search.h>

/* NULL if there is none. */
void *name_tree_find(void *const *tree, const char *name);
/* If there is none, this adds one of @size bytes, all zero but for its name. */
void *name_tree_get(void **tree, const char *name, size_t size);
/* Frees @item too. */
void name_tree_remove(void **tree, void *item);

#endif
