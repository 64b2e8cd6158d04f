// SPDX-License-Identifier: MIT
/*
 * Tells the bytes in a line from its labels. A line has runs of hex bytes, with
 * other words between them. A run counts if a frame starts in it, if it goes on
 * with a frame from an earlier line, or if it is too long to be a label.
 */
#include <ctype.h>
#include <string.h>

#include "layers.h"

#define LIBMBUS_REPRINT "Dumping M-Bus frame"

/* The longest label: an ID in four words, or a secondary address in one. */
#define LABEL_WORDS_MAX 4
#define LABEL_BYTES_MAX 8

struct run {
	const char *text, *end;
	size_t len; /* bytes, in lines->bytes */
	size_t words;
	bool first; /* no word but a timestamp comes before it */
	bool last; /* no word comes after it */
	bool broken; /* it ends in a word that starts like a byte */
	bool framed; /* it has a byte that may start a frame */
	bool unpadded; /* it has bytes of one digit */
	char half_byte;
};

static bool in_word(char c)
{
	return isalnum((uint8_t)c) || c == '_';
}

static const char *next_word(const char *text)
{
	while (*text && !in_word(*text))
		text++;
	return text;
}

static const char *word_end(const char *text)
{
	while (in_word(*text))
		text++;
	return text;
}

static bool in_frame(const struct lines *lines)
{
	return lines->frames->len && !lines->frames->skipping;
}

/*
 * Whether a word of one digit, which ends at @end, is a byte without its leading
 * zero. At either end of a line it may also be a label, or half a wrapped byte.
 */
static bool lacks_zero(const struct lines *lines, const struct run *run,
		       const char *end)
{
	if (run->unpadded || (in_frame(lines) && lines->unpadded))
		return true;
	return *end && run->words && run->words == run->len &&
	       (run->framed || in_frame(lines));
}

/* Adds the word at run->end to @run. False if the run ends with that. */
static bool add_word(struct lines *lines, struct run *run)
{
	const char *word = run->end, *end = word_end(word), *digits = word;
	size_t count = 0;
	bool whole;

	if (word[0] == '0' && (word[1] == 'x' || word[1] == 'X'))
		digits += 2;
	else if (word[0] == 'x' && word[-1] == '\\')
		digits++;
	while (hex_digit(digits[count]) >= 0)
		count++;
	/* 0x680x1F is two words. */
	if (digits != word && count == 3 && tolower(digits[3]) == 'x')
		end = digits + --count;
	whole = digits + count == end ||
		(count == 2 && digits + 3 == end && tolower(digits[2]) == 'h');

	if (whole && count == 1 &&
	    (digits != word || lacks_zero(lines, run, end))) {
		run->unpadded |= digits == word;
		lines->bytes[run->len++] = hex_digit(*digits);
		count = 0;
	} else if (!whole || !count || count % 2) {
		if (whole && count && !*end)
			run->half_byte = end[-1];
		run->broken = !run->half_byte && (count || end - word == 2);
		/* Keep the start of a long word, to say where it went wrong. */
		if (count < 8 && !(run->half_byte && in_frame(lines)))
			return false;
		whole = false;
	}
	for (size_t i = 0; i + 1 < count; i += 2)
		lines->bytes[run->len++] = hex_byte(digits + i);
	run->framed |= run->len && (lines->bytes[run->len - 1] == START_LONG ||
				    lines->bytes[run->len - 1] == START_SHORT);
	run->words++;
	run->end = end;
	return whole;
}

static size_t stamp_at(const struct lines *lines, const char *word)
{
	size_t len;

	/* Neither the middle of 68:12:12:68, nor its end on a line of its own. */
	if (strchr(":.-", word[-1]) && in_word(word[-2]))
		return 0;
	len = stamp_len(word);
	if (len && in_frame(lines) && !*next_word(word + len) &&
	    (strspn(word, "0123456789:") >= len ||
	     (word[2] == '.' && strspn(word, "0123456789.") >= len &&
	      len <= strlen("99.99.99"))))
		return 0;
	return len;
}

/* Whether @gap, up to @next, only parts two bytes. */
static bool is_separator(const char *gap, const char *next, bool after_long)
{
	size_t len = next - gap;

	if (len == 1 && *gap == ' ')
		return true;
	/* After a whole frame in one word, a comma starts another column. */
	if (strspn(gap, after_long ? " " : SEPARATORS) < len)
		return false;
	return !memmem(gap, len, ": ", 2) && !memmem(gap, len, "- ", 2) &&
	       !memmem(gap, len, ". ", 2);
}

/* Reads the run at @text, a word. It is empty if that is no hex. */
static void read_run(struct lines *lines, const char *text, struct run *run)
{
	*run = (struct run){ .text = text, .end = text };
	for (;;) {
		const char *word = run->end, *next;
		size_t before = run->len;

		if (!add_word(lines, run))
			break;
		next = next_word(run->end);
		if (!*next ||
		    !is_separator(run->end, next,
				  run->len - before > LABEL_BYTES_MAX) ||
		    (word != text && next[-1] == ' ' && stamp_len(next)) ||
		    (word == text && stamp_at(lines, next)))
			break;
		run->end = next;
	}
	run->last = run->half_byte || !*next_word(run->end);
}

/*
 * Whether @run is exactly one frame, and so no part of a frame that is
 * still open. The data of that may hold a frame, too, but hardly in a line of
 * its own that is shorter or longer than the one before.
 */
static bool stands_alone(const struct lines *lines, const struct run *run)
{
	return run->len > 1 && run->len != lines->last_len &&
	       !meterbus_frame_fault(lines->bytes, run->len);
}

static void feed(struct lines *lines, const struct run *run, size_t from)
{
	const uint8_t *bytes = lines->bytes;

	if (from == run->len)
		return;
	if (stands_alone(lines, run))
		frames_end(lines->frames);
	for (size_t i = from; i < run->len; i++) {
		uint8_t marks = lines->reprint ? MARK_REPRINT : 0;

		if (i == from && (lines->after_stop || bytes[i] == START_LONG ||
				  (run->len == 1 && bytes[i] == START_ACK)))
			marks |= MARK_FRESH;
		if (i + 1 == run->len && run->broken)
			marks |= MARK_BROKEN;
		frames_add(lines->frames, bytes[i], marks, &lines->place);
	}
	lines->after_stop = bytes[run->len - 1] == STOP;
	lines->last_len = run->len;
	lines->half_byte = run->half_byte;
	lines->unpadded = in_frame(lines) && (lines->unpadded || run->unpadded);
}

/* Where in @run the first frame starts, or its length. */
static size_t find_frame(const struct lines *lines, const struct run *run)
{
	const uint8_t *bytes = lines->bytes;
	size_t at = 0;

	if (run->len == 1 && bytes[0] == START_ACK && run->last)
		return 0;
	while (at < run->len && !starts_frame(bytes + at, run->len - at))
		at++;
	while (at && at < run->len && bytes[at - 1] == START_ACK)
		at--;
	return at;
}

/* Whether @len bytes start or end as a frame does, and are no ID. */
static bool may_be_remnant(const uint8_t *bytes, size_t len)
{
	bool is_id = len == LABEL_WORDS_MAX;

	for (size_t i = 0; i < len; i++)
		is_id &= bytes[i] >> 4 < 10 && (bytes[i] & 0xf) < 10;
	return len > 1 && !is_id &&
	       (bytes[0] == START_LONG || bytes[len - 1] == STOP);
}

/* Before a frame, a few bytes in the same run are a number that labels it. */
static size_t label_len(const struct lines *lines, const struct run *run,
			size_t frame_at)
{
	if (frame_at > LABEL_BYTES_MAX)
		return 0;
	/* A number in one word, or a few in words of their own. */
	if (run->words == run->len && (frame_at > LABEL_WORDS_MAX ||
				       may_be_remnant(lines->bytes, frame_at)))
		return 0;
	return in_frame(lines) ? 0 : frame_at;
}

/* For a run in which no frame starts. */
static bool is_data(const struct lines *lines, const struct run *run)
{
	uint8_t first = lines->bytes[0];

	if (run->words > LABEL_WORDS_MAX || run->len > LABEL_BYTES_MAX)
		return true;
	if (!run->last)
		return run->broken && run->first &&
		       (in_frame(lines) || first == START_LONG);
	if (in_frame(lines) || (run->first && run->words > 1))
		return true;
	if (run->first)
		return (first == START_LONG || first == START_SHORT) &&
		       run->len != 4 && run->len != LABEL_BYTES_MAX;
	return run->words == run->len &&
	       (first == START_LONG ||
		(first == START_SHORT && run->words > 1));
}

static void read_runs(struct lines *lines, const char *text)
{
	struct run run, best = { 0 };
	/* The values in XML, which libmbus prints, are no damaged frames. */
	bool xml = *text == '<' && strstr(text, "</");
	bool first = true, fed = false;

	while (*(text = next_word(text))) {
		size_t frame_at, stamp = stamp_at(lines, text);

		if (stamp) {
			text += stamp;
			continue;
		}
		read_run(lines, text, &run);
		run.first = first;
		first = false;
		text = run.len ? run.end : word_end(text);

		frame_at = find_frame(lines, &run);
		if (xml && !starts_frame(lines->bytes, run.len))
			continue;
		if (frame_at < run.len) {
			feed(lines, &run, label_len(lines, &run, frame_at));
			fed = true;
		} else if (run.len >= best.len && run.len &&
			   is_data(lines, &run)) {
			best = run;
		}
	}
	if (!fed && best.len) {
		read_run(lines, best.text, &run);
		feed(lines, &run, 0);
	}
}

/* The string that @member starts in a line of JSON, or NULL. */
static char *json_string(char *text, const char *member)
{
	text = strstr(text, member);
	if (!text)
		return NULL;
	text += strlen(member);
	text += strspn(text, " :");
	return *text == '"' ? text + 1 : NULL;
}

static char *json_data(char *text)
{
	return *text == '{' ? json_string(text, "\"data\"") : NULL;
}

static int64_t time_of(char *text)
{
	const char *time = json_data(text) ? json_string(text, "\"time\"") :
					     text + strspn(text, "[\"");

	return time ? stamp_time_ms(time) : 0;
}

/* Returns the part of the line that may have bytes in hex. */
static char *cut_to_data(struct lines *lines, char *text)
{
	char *data = json_data(text);

	if (data) {
		*strchrnul(data, '"') = '\0';
		return data;
	}
	text = trim_prompt(text);
	trim_joiners(text, in_frame(lines));
	trim_comment(text);
	return text;
}

static bool read_literals(struct lines *lines, const char *text)
{
	struct run run = { 0 };

	run.len = literal_strings(text, in_frame(lines) && lines->in_strings,
				  lines->bytes);
	if (run.len)
		lines->in_strings = true;
	else
		run.len = literal_decimals(text, lines->bytes);
	feed(lines, &run, 0);
	lines->in_strings &= in_frame(lines);
	return run.len;
}

/* A listing of xxd, hexdump -C or od: an offset, bytes, and those as text. */
static bool read_listing(struct lines *lines, char *text)
{
	size_t digits = strspn(text, HEX_DIGITS);
	const char *gap = text[digits] == ':' ? "  " : "   ";
	char *data = text + digits;
	struct run run;

	if (digits >= 4 && strspn(text, "0") == digits && !in_frame(lines) &&
	    (*data == ':' || *data == ' '))
		lines->offset_digits = digits;
	if (!digits || digits != lines->offset_digits ||
	    (*data && *data != ':' && *data != ' '))
		return false;

	data += strspn(data, ": ");
	data[strcspn(data, "|>")] = '\0';
	if (strstr(data, gap))
		*strstr(data, gap) = '\0';
	read_run(lines, data, &run);
	if (!run.len && *data)
		return false;
	feed(lines, &run, 0);
	return true;
}

void lines_add(struct lines *lines, char *text)
{
	char half_byte = lines->half_byte;
	struct run run;

	lines->half_byte = 0;
	if (half_byte && in_frame(lines) && hex_digit(*text) >= 0) {
		read_run(lines, text, &run);
		if (!starts_frame(lines->bytes, run.len))
			*--text = half_byte;
	}
	text += strspn(text, " ");
	if (!*text) {
		lines->after_stop = true;
		return;
	}
	lines->place.time_ms = time_of(text);
	lines->reprint = strstr(text, LIBMBUS_REPRINT);
	if (is_comment(text) || read_literals(lines, text))
		return;
	text = cut_to_data(lines, text);
	if (!read_listing(lines, text))
		read_runs(lines, text);
}
