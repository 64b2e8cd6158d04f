// SPDX-License-Identifier: MIT
/* Who lived in which flat, from a spreadsheet. */

#include <stdlib.h>
#include <string.h>

#include "common/list/meter-list.h"
#include "common/list/words.h"
#include "gateway/config/labels.h"
#include "gateway/history/calendar.h"
#include "tenancies.h"

#define OVERLAPS_SHOWN 5

enum field_of_tenancy {
	TENANT,
	FROM,
	TO,
	FLAT,
	FIELDS,
};

static const struct list_kind kind = {
	.naming_keys = { [TENANT] = "tenant", [FROM] = "from", [TO] = "to" },
	.headings = "flat,tenant,from,to or Wohnung;Mieter;Einzug;Auszug",
	.rows = "tenancies",
};

struct reader {
	struct history *history;
	const char *path;
	struct meter_list *list;
	struct tenancies *tenancies;
	bool found[FIELDS];
	size_t columns[FIELDS];
	char titles[FIELDS][METER_LIST_CELL];
	char cells[FIELDS][METER_LIST_CELL];
};

/* Returns FIELDS for a column that is not used. */
static size_t field_of(const struct reader *reader, const char *title)
{
	const struct config *config = reader->history->config;
	char word[WORD_MAX];
	const char *key = words_key(words_fold(title, word));
	size_t label = label_find(config, label_of_key(title) ?: title);

	for (size_t field = 0; field < FLAT; field++)
		if (!strcmp(key, kind.naming_keys[field]))
			return field;
	if (label == config->label_count)
		return FIELDS;
	reader->tenancies->label = label;
	return FLAT;
}

static int find_columns(struct reader *reader)
{
	char title[METER_LIST_CELL], known[LABELS_TEXT];

	for (size_t i = 0; i < meter_list_width(reader->list); i++) {
		size_t field = field_of(
			reader, meter_list_title(reader->list, i, title));

		if (field == FIELDS)
			continue;
		if (reader->found[field])
			return store_wrong(
				reader->history,
				"%s: expected one column %s%s, but '%s' and '%s' both are; rename one of them",
				reader->path,
				field == FLAT ? "with the name of a label" :
						"for ",
				field == FLAT ? "" : kind.naming_keys[field],
				reader->titles[field], title);
		reader->found[field] = true;
		reader->columns[field] = i;
		stpcpy(reader->titles[field], title);
	}
	if (!reader->found[TENANT] || !reader->found[FROM] ||
	    !reader->found[TO])
		return store_wrong(
			reader->history,
			"%s: expected the columns tenant, from and to, or Mieter, Einzug and Auszug",
			reader->path);
	if (!reader->found[FLAT])
		return store_wrong(
			reader->history,
			"%s: expected a column with the name of a label; %s",
			reader->path,
			labels_text(reader->history->config, known));
	return STATUS_OK;
}

/* Three numbers with one kind of mark between them. Returns the mark, or 0. */
static char split_date(const char *text, int numbers[3], size_t digits[3])
{
	char mark = text[strspn(text, "0123456789")];

	for (int i = 0; i < 3; i++) {
		digits[i] = strspn(text, "0123456789");
		if (!digits[i] || digits[i] > 4)
			return 0;
		numbers[i] = (int)strtol(text, NULL, 10);
		text += digits[i];
		if (i < 2 && (!mark || *text++ != mark))
			return 0;
		/* As in "14. 2. 2025". */
		text += i < 2 && *text == ' ';
	}
	/* A spreadsheet may add midnight to a date. */
	if (*text && (!strchr(" T", *text) || text[1 + strspn(text + 1, "0:")]))
		return 0;
	return mark;
}

/* The start of that day. Returns NULL, or what is wrong. */
static const char *parse_day(const char *text, int64_t *day_ms)
{
	static const char expected[] =
		"expected a date such as 2025-02-14 or 14.02.2025";
	int n[3] = { 0 }, year, month, day;
	size_t digits[3] = { 0 };
	char mark = split_date(text, n, digits), iso[40];
	bool year_first = digits[0] == 4, month_first = false;
	enum period named;

	if (!mark || !strchr(year_first ? "-/" : "./", mark) ||
	    (!year_first && digits[2] != 4 && digits[2] != 2))
		return expected;
	if (mark == '/' && !year_first) {
		if (digits[2] != 4 ||
		    (n[0] <= 12 && n[1] <= 12 && n[0] != n[1]))
			return "that date could be read in two ways; write it as 2025-02-14 or 14.02.2025";
		month_first = n[1] > 12;
	}
	year = year_first ? n[0] : n[2];
	month = month_first ? n[0] : n[1];
	day = year_first ? n[2] : month_first ? n[1] : n[0];
	/* German spreadsheets save 14.02.25. The century is that of POSIX. */
	if (!year_first && digits[2] == 2)
		year += year < 69 ? 2000 : 1900;
	snprintf(iso, sizeof(iso), "%04d-%02d-%02d", year, month, day);
	return calendar_parse(iso, day_ms, &named) ? NULL :
						     "there is no such day";
}

static void take_cell(size_t column, const char *value, void *context)
{
	struct reader *reader = context;

	for (size_t field = 0; field < FIELDS; field++)
		if (reader->columns[field] == column)
			stpcpy(reader->cells[field], value);
}

static int refuse_cell(const struct reader *reader, unsigned int row,
		       size_t field, const char *why)
{
	const char *cell = reader->cells[field];

	return store_wrong(reader->history, "%s: row %u: %s%s%s: %s",
			   reader->path, row, reader->titles[field],
			   *cell ? " " : "", cell, why);
}

static int take_row(struct reader *reader, size_t index)
{
	int64_t days_ms[] = { [FROM] = -ALL_TIME_MS, [TO] = ALL_TIME_MS };
	unsigned int row = meter_list_row(reader->list, index);
	struct tenancies *tenancies = reader->tenancies;

	memset(reader->cells, 0, sizeof(reader->cells));
	meter_list_cells(reader->list, index, take_cell, reader);
	if (!*reader->cells[FLAT])
		return refuse_cell(reader, row, FLAT, "expected a value");
	if (!*reader->cells[TENANT])
		return refuse_cell(
			reader, row, TENANT,
			"expected a name; time without a tenant needs no row");
	for (size_t field = FROM; field <= TO; field++) {
		const char *cell = reader->cells[field];
		const char *wrong = *cell ? parse_day(cell, &days_ms[field]) :
					    NULL;

		if (wrong)
			return refuse_cell(reader, row, field, wrong);
	}
	if (days_ms[TO] < days_ms[FROM])
		return refuse_cell(reader, row, TO,
				   "the tenancy ends before it begins");

	tenancies->at = grow_array(tenancies->at, &tenancies->count,
				   sizeof(*tenancies->at));
	tenancies->at[tenancies->count - 1] = (struct tenancy){
		.flat = new_text("%s", reader->cells[FLAT]),
		.tenant = new_text("%s", reader->cells[TENANT]),
		.from_ms = days_ms[FROM],
		.to_ms = *reader->cells[TO] ?
				 calendar_next(days_ms[TO], PERIOD_DAY) :
				 ALL_TIME_MS,
		.row = row,
	};
	return STATUS_OK;
}

static int compare_tenancies(const void *a, const void *b)
{
	const struct tenancy *x = a, *y = b;

	return label_compare(x->flat, y->flat)				     ?:
		       (x->from_ms > y->from_ms) - (x->from_ms < y->from_ms) ?:
		       (x->row > y->row) - (x->row < y->row);
}

static int refuse_overlaps(const struct reader *reader)
{
	const struct tenancies *tenancies = reader->tenancies;
	const struct tenancy *longest = tenancies->at;
	char text[512] = "", item[96];
	size_t count = 0;

	for (size_t i = 1; i < tenancies->count; i++) {
		const struct tenancy *next = &tenancies->at[i];
		bool same_flat = label_is_same(longest->flat, next->flat);
		bool swap = longest->row > next->row;

		if (same_flat && next->from_ms < longest->to_ms &&
		    ++count <= OVERLAPS_SHOWN) {
			snprintf(item, sizeof(item),
				 "row %u and row %u (%.24s %.24s)",
				 (swap ? next : longest)->row,
				 (swap ? longest : next)->row,
				 reader->titles[FLAT], next->flat);
			append_item(text, sizeof(text), item);
		}
		if (!same_flat || next->to_ms > longest->to_ms)
			longest = next;
	}
	if (!count)
		return STATUS_OK;
	return store_wrong(
		reader->history,
		"%s: tenancies overlap in %s%s; both days are included, so the next begins a day after one ends",
		reader->path, text, count > OVERLAPS_SHOWN ? " and more" : "");
}

int tenancies_read(struct history *history, const char *path,
		   struct tenancies *tenancies)
{
	struct reader reader = { history, path, .tenancies = tenancies };
	char error[METER_LIST_ERROR];
	int status;

	*tenancies = (struct tenancies){ 0 };
	reader.list = meter_list_read_as(&kind, path, error);
	if (!reader.list)
		return store_wrong(history, "%s: %s", path, error);
	status = find_columns(&reader);
	for (size_t i = 0; !status && i < meter_list_count(reader.list); i++)
		status = take_row(&reader, i);
	meter_list_free(reader.list);
	if (status || !tenancies->count)
		return status;
	qsort(tenancies->at, tenancies->count, sizeof(*tenancies->at),
	      compare_tenancies);
	return refuse_overlaps(&reader);
}

void tenancies_release(struct tenancies *tenancies)
{
	for (size_t i = 0; i < tenancies->count; i++) {
		free(tenancies->at[i].flat);
		free(tenancies->at[i].tenant);
	}
	free(tenancies->at);
}

struct tenancies tenancies_of(const struct tenancies *tenancies,
			      const char *flat)
{
	struct tenancies own = { tenancies->label, NULL, 0 };
	size_t low = 0, high = tenancies->count;

	if (!flat || !tenancies->count)
		return own;
	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (label_compare(tenancies->at[middle].flat, flat) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	own.at = tenancies->at + low;
	while (low + own.count < tenancies->count &&
	       label_is_same(own.at[own.count].flat, flat))
		own.count++;
	return own;
}

void tenancies_check_flats(const struct tenancies *tenancies,
			   const struct config *config, const char *path,
			   void (*warn)(const char *text))
{
	bool *has_meter = output_need(calloc(tenancies->count + 1, 1));

	for (size_t i = 0; i < config->meter_count; i++) {
		struct tenancies own = tenancies_of(
			tenancies,
			label_value(&config->meters[i], tenancies->label));

		if (own.count)
			memset(has_meter + (own.at - tenancies->at), true,
			       own.count);
	}
	for (size_t i = 0; i < tenancies->count; i++) {
		const struct tenancy *tenancy = &tenancies->at[i];
		char *text;

		if (has_meter[i])
			continue;
		text = new_text(
			"%s: row %u: no meter has %s '%s', so %s gets no rows",
			path, tenancy->row, config->labels[tenancies->label],
			tenancy->flat, tenancy->tenant);
		warn(text);
		free(text);
	}
	free(has_meter);
}
