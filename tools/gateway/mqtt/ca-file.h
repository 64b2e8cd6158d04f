/* SPDX-License-Identifier: MIT */
/* Whether a file holds certificates as the TLS library wants them. */
#ifndef GATEWAY_CA_FILE_H
#define GATEWAY_CA_FILE_H

/* What is wrong with it, or NULL. */
const char *ca_file_fault(const char *path);

#endif
