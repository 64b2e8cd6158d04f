/* SPDX-License-Identifier: MIT */
/* The files that a configuration names, and whether they can be used. */
#ifndef GATEWAY_PATHS_H
#define GATEWAY_PATHS_H

#include "keys.h"

/* For a mistake about @path: notes whether that is for want of the file. */
void config_blame_file(struct loader *loader, const char *path);
/* Whether the folder is there, in which @path would be made. */
bool config_has_folder(const char *path);
/* Checks that an output's file can be written, if it exists. */
void config_check_writable(struct loader *loader, const char *path);

#endif
