// SPDX-License-Identifier: MIT
/*
 * Whether a file holds certificates in PEM, and each of them whole. libmosquitto
 * looks only when it connects, and which TLS library it has is not ours to know.
 */

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "ca-file.h"
#include "common/text/text-file.h"

#define BASE64 \
	"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
/* In DER a certificate is a sequence with a length of one byte or of two. */
#define DER_SHORT 0x3081
#define DER_LONG 0x3082
#define HEAD_DIGITS 6

struct block {
	size_t digits;
	uint64_t head; /* the bits of the first digits */
	bool damaged;
};

static bool is_mark(const char *line, const char *mark)
{
	return !strncmp(line, mark, strlen(mark)) &&
	       strstr(line, " CERTIFICATE-----");
}

static void add_digits(struct block *block, const char *line)
{
	static const char digits[] = BASE64;

	for (; *line; line++) {
		const char *digit = strchr(digits, *line);

		if (!digit)
			block->damaged |= !strchr("= \t\r\n", *line);
		else if (block->digits++ < HEAD_DIGITS)
			block->head = block->head << 6 | (digit - digits);
	}
}

static bool is_whole(const struct block *block)
{
	uint32_t head = block->head >> (6 * HEAD_DIGITS - 32);
	size_t bytes = block->digits * 6 / 8;

	if (block->damaged)
		return false;
	if (head >> 16 == DER_SHORT)
		return bytes >= 3 + (head >> 8 & 0xff);
	return head >> 16 == DER_LONG && bytes >= 4 + (head & 0xffff);
}

static const char *judge(FILE *file)
{
	bool inside = false, found = false;
	struct block block = { 0 };
	char line[256];

	/* Counted in lines, since a device may have neither end nor position. */
	for (size_t i = 0; fgets(line, sizeof(line), file); i++) {
		if (i > TEXT_FILE_MAX / 32)
			return "it is too long for a file of certificates";
		if (!inside) {
			inside = is_mark(line + bom_length(line),
					 "-----BEGIN ");
			block = (struct block){ 0 };
		} else if (!is_mark(line, "-----END ")) {
			add_digits(&block, line);
		} else if (is_whole(&block)) {
			found = true;
			inside = false;
		} else {
			break;
		}
	}
	if (ferror(file))
		return strerror(errno);
	if (inside)
		return "a certificate in it is damaged or cut short";
	return found ? NULL :
		       "it holds no certificate; expected PEM, with a line -----BEGIN CERTIFICATE-----";
}

const char *ca_file_fault(const char *path)
{
	FILE *file = fopen(path, "re");
	const char *fault = file ? judge(file) : strerror(errno);

	if (file)
		fclose(file);
	return fault;
}
