/* SPDX-License-Identifier: MIT */
/* The result of one meter's turn, as it goes to the outputs. */
#ifndef GATEWAY_READING_H
#define GATEWAY_READING_H

#include "clocks.h"
#include "gateway/config/config.h"

/*
 * It keeps the telegrams, a twentieth of the size of their JSON, and each
 * output decodes them. Only its atomic members change, so threads share it.
 */
struct reading {
	atomic_uint users;
	int64_t time_ms; /* since 1970 */
	int64_t taken_ms; /* by monotonic_ms() */
	struct clocks clocks; /* all zero unless it has just been read */
	const char *name;
	const char *error; /* NULL if there are telegrams */
	const char *warnings; /* one after the other, up to an empty one */
	unsigned int max_telegrams; /* that were asked for; 0 for all */
	struct decoding decoding;
	/* Its row in the history; -1 if it is not queued there, 0 until it is stored. */
	atomic_llong stored_as;
	atomic_ullong stored_in; /* that file's inode */
	atomic_bool delivered; /* by the output whose queue the history is */
	size_t frames_len;
	uint8_t frames[];
};

struct reading *reading_new(const struct meter_config *meter,
			    const struct meterbus_readout *readout);
/* From whole frames, one after the other. */
struct reading *reading_new_frames(const struct meter_config *meter,
				   const uint8_t *frames, size_t len,
				   int64_t time_ms);
/* The same with @warnings: one after the other, up to an empty one. */
struct reading *reading_new_stored(const struct meter_config *meter,
				   const uint8_t *frames, size_t len,
				   int64_t time_ms, const char *warnings);
struct reading *reading_new_failure(const struct meter_config *meter,
				    const char *error);
/* Both take NULL. */
struct reading *reading_get(struct reading *reading);
void reading_put(struct reading *reading);

/* Empties @readout, and gives it the key and the profile. */
void decoding_apply(const struct decoding *decoding,
		    struct meterbus_readout *readout);
void reading_decode(const struct reading *reading,
		    struct meterbus_readout *readout);

#endif
