/* SPDX-License-Identifier: MIT */
/*
 * INI text as sections and keys with their lines: the poller's configuration,
 * meter descriptions and the simulator's buses. This prints nothing and
 * allocates nothing. Its cost is linear.
 */
#ifndef TEXT_INI_FILE_H
#define TEXT_INI_FILE_H

#include "unicode.h"

/* The texts that the functions get are parts of the one that is parsed. */
struct ini_file {
	/*
	 * "[meter flat 1]" has the kind "meter"; a name may be empty. Both are
	 * NULL after a mistake in a header.
	 */
	void (*section)(struct ini_file *file, const char *kind,
			const char *name);
	/* @key is in lower case, with _ for - and for a space. */
	void (*key)(struct ini_file *file, const char *key, char *value);
	void (*mistake)(struct ini_file *file, const char *text);
	/*
	 * Optional: is shown each line that is neither header nor comment, and
	 * returns whether it has taken it, say as a continuation.
	 */
	bool (*take_line)(struct ini_file *file, char *line, bool indented);
	size_t line_max; /* in bytes, without a comment */
	/* A key is all that stands before the = sign, just as it is written. */
	bool literal_keys;
	bool stop; /* any of the functions may set it */

	unsigned int line;
	/*
	 * For key(): what followed " #" in a value without quotes, or NULL. It
	 * is cut off as a comment, but may be meant as in "Block #2".
	 */
	const char *remark;
	const char *comment; /* likewise, what followed " ;" */
};

/*
 * Makes all line ends LF and all spaces plain, in place, and masks control
 * characters, so that the @len bytes of @text are safe to show.
 */
void ini_tidy(char *text, size_t len);
/* Cuts the spaces off both ends. */
char *ini_trim(char *text);
/* Takes @text apart in place. */
void ini_parse_text(struct ini_file *file, char *text);
/* For key(): makes the remark a part of @value again. */
void ini_keep_remark(struct ini_file *file, char *value);

#endif
