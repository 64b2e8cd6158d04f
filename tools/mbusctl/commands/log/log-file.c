// SPDX-License-Identifier: MIT
/*
 * The file that a logger is fetched into. No text in it is ever changed: half a
 * last line is completed, once it is seen to be the start of the right one.
 */

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base.h"
#include "common/output/log-rows.h"
#include "log-file.h"
#include "text/unicode.h"

#define CSV_START "secondary,"
#define JSON_START "{\"secondary\":"

static int refuse(const struct log_file *file, const char *why)
{
	complain("%s: %s; it is left as it is, so name a new file", file->path,
		 why);
	return STATUS_FAILED;
}

static int system_error(const struct log_file *file)
{
	complain("%s: %s", file->path,
		 errno == EWOULDBLOCK ? "another program is writing to it" :
					strerror(errno));
	return STATUS_FAILED;
}

/* A spreadsheet may have rewritten the times, or cut the seconds off. */
static bool take_entry(struct log_file *file, const char *secondary,
		       const char *index, const char *time)
{
	struct meterbus_log_mark *mark;
	unsigned long number = 0;
	size_t len = time ? strlen(time) : 0;

	if (!secondary || strlen(secondary) != SECONDARY_TEXT - 1 ||
	    (index && !text_to_number(index, &number)) ||
	    (len ? len != (index ? 16 : 19) || time[4] != '-' ||
			     time[10] != 'T' :
		   !index))
		return false;
	file->marks = grow_array(file->marks, &file->count, sizeof(*mark));
	mark = &file->marks[file->count - 1];
	mark->index = number;
	snprintf(mark->time, sizeof(mark->time), "%s", len ? time : "");
	snprintf(file->secondary, sizeof(file->secondary), "%s", secondary);
	return true;
}

static bool read_csv_entry(struct log_file *file, char *line)
{
	const char *secondary = strsep(&line, ",");
	const char *index = strstr(file->first, ",index,") ?
				    strsep(&line, ",") :
				    NULL;

	return take_entry(file, secondary, index, strsep(&line, ","));
}

static const char *member(struct json_object *row, const char *key)
{
	return json_object_get_string(json_object_object_get(row, key));
}

static bool read_json_entry(struct log_file *file, const char *line)
{
	struct json_object *row = json_tokener_parse(line);
	bool good = json_object_is_type(row, json_type_object) &&
		    take_entry(file, member(row, "secondary"),
			       member(row, "index"), member(row, "time"));

	json_object_put(row);
	return good;
}

static bool could_start(const char *text, const char *start)
{
	return !strncmp(text, start, strnlen(text, strlen(start)));
}

/* Takes the format from @begin, which is the first line or the start of it. */
static int check_start(struct log_file *file, const char *begin,
		       bool format_given)
{
	enum format format = *begin == '{' ? FORMAT_JSON : FORMAT_CSV;

	if (!*begin ||
	    !could_start(begin, format == FORMAT_JSON ? JSON_START : CSV_START))
		return refuse(
			file,
			"this is no log as mbusctl writes it (a spreadsheet may have changed its commas or quotes)");
	if (format_given && format != file->format)
		return refuse(file, "it is in the other format");
	file->format = format;
	return 0;
}

/*
 * Reads a line into @file->fragment, and returns whether it has its end. A line
 * that is too long, or has NUL bytes within it, is @damaged. NUL bytes at the very
 * end are not: a file system may have stored a new size, but not the new data.
 */
static bool read_line(struct log_file *file, FILE *stream, bool *damaged)
{
	char *line = file->fragment;
	off_t zeros = 0;
	size_t len = 0;
	int c;

	*damaged = false;
	while ((c = getc_unlocked(stream)) != EOF && c != '\n') {
		*damaged |= c && (zeros || len == LOG_LINE_MAX - 1);
		if (*damaged && !*file->first)
			break;
		zeros += !c;
		if (c && !*damaged)
			line[len++] = (char)c;
	}
	line[len] = '\0';
	memmove(line, line + bom_length(line), len + 1 - bom_length(line));
	*damaged |= zeros && c != EOF;
	if (zeros && c == EOF)
		file->zeros_at = ftello(stream) - zeros;
	return c == '\n';
}

/*
 * Every entry is read, since after a jump of the clock the last one alone does not
 * say where to go on. Lines that are no entries are passed over, except the last.
 */
static int read_entries(struct log_file *file, FILE *stream, bool format_given)
{
	char *line = file->fragment;
	bool good = true, damaged;

	while (read_line(file, stream, &damaged)) {
		bool bare_lf = !strchr(line, '\r');

		line[strcspn(line, "\r")] = '\0';
		if (!*file->first) {
			if (check_start(file, damaged ? "" : line,
					format_given))
				return STATUS_FAILED;
			memcpy(file->first, line, LOG_LINE_MAX);
			file->bare_lf = bare_lf;
		}
		if (!*line && !damaged)
			continue;
		memcpy(file->last, line, strlen(line) + 1);
		good = !damaged && (file->format == FORMAT_JSON ?
					    read_json_entry(file, line) :
					    !strcmp(line, file->first) ||
						    read_csv_entry(file, line));
	}
	if (ferror(stream))
		return system_error(file);
	if (!*file->first && *line && check_start(file, line, format_given))
		return STATUS_FAILED;
	if (damaged)
		return refuse(file, "its last line is damaged");
	return good ? 0 :
		      refuse(file,
			     "its last entry is not as mbusctl writes it (a spreadsheet may have changed the times)");
}

int log_file_open(struct log_file *file, const char *path,
		  const struct cli *cli)
{
	const char *suffix = strrchr(path, '.') ?: "";
	bool json = cli->format_given ? cli->format == FORMAT_JSON :
					strstr(suffix, "json") != NULL;
	struct stat about;
	FILE *stream;
	int status;

	*file = (struct log_file){
		.path = path,
		.fd = open(path, O_RDWR | O_APPEND | O_CLOEXEC),
		.format = json ? FORMAT_JSON : FORMAT_CSV,
		.zeros_at = -1,
	};
	if (cli->format_given && cli->format == FORMAT_TABLE)
		return usage_error("a log file is CSV or JSON, not a table");
	if (file->fd < 0)
		return errno == ENOENT ? 0 : system_error(file);
	if (flock(file->fd, LOCK_EX | LOCK_NB) || fstat(file->fd, &about))
		return system_error(file);
	if (!S_ISREG(about.st_mode))
		return usage_error(
			"%s is no regular file; without --output the log goes to stdout",
			path);
	stream = fopen(path, "re");
	if (!stream)
		return system_error(file);
	status = read_entries(file, stream, cli->format_given);
	fclose(stream);
	return status;
}

/* The line of @row, after a header if there is to be one. To free(). */
static char *render(const struct log_file *file, const struct column *columns,
		    struct json_object *row, bool header)
{
	struct output *out = output_open_text(file->format, header);
	char *text, *cr;

	output_row(out, columns, row);
	text = output_close_text(out);
	cr = file->bare_lf ? strchr(text, '\r') : NULL;
	if (cr)
		memmove(cr, cr + 1, strlen(cr));
	return text;
}

static bool same_keys(struct json_object *row, const char *line)
{
	struct json_object *old = json_tokener_parse(line);
	bool same = json_object_is_type(old, json_type_object);

	if (same)
		json_object_object_del(old, LOG_SUMMER_KEY);
	same = same &&
	       json_object_object_length(old) == json_object_object_length(row);
	json_object_object_foreach(row, key, value)
		same = same && json_object_object_get_ex(old, key, &value);
	json_object_put(old);
	return same;
}

int log_file_check(struct log_file *file, const struct column *columns,
		   struct json_object *row)
{
	char *text = render(file, columns, row, true);
	bool same;

	text[strcspn(text, "\r\n")] = '\0';
	same = !*file->first ||
	       (file->format == FORMAT_JSON ? same_keys(row, file->last) :
					      !strcmp(text, file->first));
	free(text);
	if (!same)
		return refuse(file,
			      "it has other columns than the logger has now");
	if (file->zeros_at < 0)
		return 0;
	complain(
		"%s ends with NUL bytes, as after a power cut; going on from the text before them",
		file->path);
	return ftruncate(file->fd, file->zeros_at) ? system_error(file) : 0;
}

bool log_file_continues(const struct log_file *file,
			const struct column *columns, struct json_object *row)
{
	char *text = render(file, columns, row, !*file->first);
	bool continues = !strncmp(text, file->fragment, strlen(file->fragment));

	free(text);
	return continues;
}

static int append(struct log_file *file, const char *text)
{
	if (file->fd < 0) {
		file->fd = open(file->path,
				O_WRONLY | O_APPEND | O_CREAT | O_EXCL |
					O_CLOEXEC,
				0666);
		if (file->fd < 0 || flock(file->fd, LOCK_EX | LOCK_NB))
			return system_error(file);
	}
	return dprintf(file->fd, "%s", text) < 0 ? system_error(file) : 0;
}

int log_file_add(struct log_file *file, const struct column *columns,
		 struct json_object *row)
{
	char *text = render(file, columns, row, !*file->first);
	size_t there = strlen(file->fragment);
	int status;

	if (strncmp(text, file->fragment, there) != 0) {
		complain(
			"%s: its last line is incomplete, and not the start of the next entry; delete that line, or name a new file",
			file->path);
		status = STATUS_FAILED;
	} else {
		status = append(file, text + there);
	}
	if (!*file->first)
		snprintf(file->first, LOG_LINE_MAX, "%.*s",
			 (int)strcspn(text, "\r\n"), text);
	file->fragment[0] = '\0';
	free(text);
	return status;
}

int log_file_close(struct log_file *file)
{
	int status = 0;

	free(file->marks);
	if (file->fd < 0)
		return 0;
	if (fsync(file->fd) && errno != EINVAL)
		status = system_error(file);
	close(file->fd);
	return status;
}
