/* SPDX-License-Identifier: MIT */
/* The options of every command that decodes telegrams. */
#ifndef COMMON_READOUT_OPTIONS_H
#define COMMON_READOUT_OPTIONS_H

#include <meterbus.h>

#include "cli.h"

/* --key, --key-file, --profile and --no-profile */
extern const struct cli_option readout_options[];

/* The command's readout, with those applied: 0, or an exit status after saying why. */
int command_readout(const struct cli *cli, struct meterbus_readout **result);
/* Whether its profile is "auto" only because the format is the table. */
bool profile_is_implied(void);

/* What to try about the readout's error, to go right after it; may be empty. */
const char *readout_advice(void);

/* Each returns NULL, or what is wrong in words that never repeat the key. */
const char *parse_key(const char *text, uint8_t key[METERBUS_KEY_SIZE]);
const char *read_key_file(const char *path, uint8_t key[METERBUS_KEY_SIZE]);

#endif
