// SPDX-License-Identifier: MIT
/* What mbusctl report says, for the page and for other programs. */

#include "past.h"

#if WITH_HISTORY

#include <stdlib.h>
#include <string.h>

#include "gateway/config/keys.h"
#include "gateway/config/list.h"
#include "gateway/history/report/report.h"

/* clang-format off */
static const struct form {
	const char *name;
	enum format format;
	bool semicolons;
	bool spreadsheet;
} forms[] = {
	{ "json",			FORMAT_JSON,	false,	false },
	{ "csv",			FORMAT_CSV,	false,	false },
	{ "csv-semicolon",		FORMAT_CSV,	true,	false },
	{ "spreadsheet",		FORMAT_CSV,	false,	true },
	{ "spreadsheet-semicolon",	FORMAT_CSV,	true,	true },
};

/* clang-format on */

struct order {
	const struct form *form;
	struct history_query query;
	struct report_options options;
	char **names;
};

static enum MHD_Result take_repeated(void *context, enum MHD_ValueKind kind,
				     const char *name, const char *value)
{
	struct order *order = context;
	struct history_query *query = &order->query;

	(void)kind;
	if (value && *value && !strcmp(name, "name")) {
		order->names = grow_array(order->names, &query->name_count,
					  sizeof(*order->names));
		order->names[query->name_count - 1] = (char *)value;
		query->names = order->names;
	} else if (value && *value && !strcmp(name, "where")) {
		history_query_where(query, value);
	}
	return MHD_YES;
}

static bool take_flag(struct web_request *request, const char *name, bool *flag)
{
	const char *text = web_argument(request, name) ?: "no";

	*flag = means_yes(text);
	return *flag || means_no(text) ||
	       web_refuse(request, MHD_HTTP_BAD_REQUEST,
			  "%s: expected yes or no", name);
}

/* @flag is set by the word @on. */
static bool take_choice(struct web_request *request, const char *name,
			const char *off, const char *on, bool *flag)
{
	const char *text = web_argument(request, name) ?: off;

	*flag = !strcmp(text, on);
	return *flag || !strcmp(text, off) ||
	       web_refuse(request, MHD_HTTP_BAD_REQUEST,
			  "%s: expected %s or %s", name, off, on);
}

static bool take_count(struct web_request *request, const char *name,
		       size_t *count)
{
	unsigned long value = 0;
	bool valid = text_to_number(web_argument(request, name) ?: "0", &value);

	*count = value;
	return valid || web_refuse(request, MHD_HTTP_BAD_REQUEST,
				   "%s: expected a number of rows", name);
}

static bool take_form(struct web_request *request, const struct form **form)
{
	const char *name = web_argument(request, "format") ?: "json";

	for (*form = forms; *form < forms + ARRAY_SIZE(forms); ++*form)
		if (!strcmp((*form)->name, name))
			return true;
	return web_refuse(
		request, MHD_HTTP_BAD_REQUEST,
		"format: expected json, csv, csv-semicolon, spreadsheet or spreadsheet-semicolon");
}

static bool take_order(struct web_request *request, struct order *order)
{
	struct report_options *options = &order->options;
	bool tenancies = false;

	order->query = (struct history_query){
		.key = web_argument(request, "key"),
		.from = web_argument(request, "from"),
		.to = web_argument(request, "to"),
		.last = web_argument(request, "last"),
		.by = web_argument(request, "by"),
		.of_page = true,
	};
	MHD_get_connection_values(request->connection, MHD_GET_ARGUMENT_KIND,
				  take_repeated, order);
	options->tenant = web_argument(request, "tenant");
	if (!take_flag(request, "tenancies", &tenancies))
		return false;
	if (tenancies || options->tenant)
		options->tenancies =
			config_tenancies_path(request->shot.config);
	return take_form(request, &order->form) &&
	       take_flag(request, "stored", &options->stored) &&
	       take_flag(request, "sum_tariffs", &options->sum_tariffs) &&
	       take_choice(request, "counters", "all", "main",
			   &options->main_counters) &&
	       take_choice(request, "sort", "list", "name",
			   &options->by_name) &&
	       take_count(request, "offset", &options->offset) &&
	       take_count(request, "limit", &options->limit);
}

/* Makes an array of JSON lines. The last line's comma is replaced at the end. */
static ssize_t join_lines(void *file, const char *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++)
		putc_unlocked(bytes[i] == '\n' ? ',' : bytes[i], file);
	return ferror(file) ? 0 : (ssize_t)len;
}

static int end_array(void *file)
{
	if (ftello(file) > 1)
		fseeko(file, -1, SEEK_CUR);
	fputs("]\n", file);
	return 0;
}

static FILE *begin_array(FILE *file)
{
	static const cookie_io_functions_t calls = { .write = join_lines,
						     .close = end_array };

	fputc('[', file);
	return output_need(fopencookie(file, "w", calls));
}

static void name_download(struct web_request *request,
			  const struct report_summary *summary)
{
	char from[CALENDAR_TEXT], to[CALENDAR_TEXT], *name;

	report_period_text(summary->from_ms, summary->to_ms, from, to);
	name = new_text("consumption-%s-%s", from, to);
	for (char *at = name; (at = strpbrk(at, " :"));)
		*at = *at == ' ' ? 'T' : '-';
	web_begin_csv(request, name);
	free(name);
}

/* A file holds the answer, since a report may be larger than the memory. */
static int answer(struct web_request *request, struct history *history,
		  const struct order *order)
{
	bool json = order->form->format == FORMAT_JSON;
	FILE *file = web_begin_file(request, WEB_JSON, "report");
	struct report_summary summary;
	struct output *out;
	char total[24];
	int status;

	if (!file)
		return STATUS_OK;
	if (json)
		file = begin_array(file);
	out = output_open(file, order->form->format);
	output_csv_style(out, order->form->spreadsheet,
			 order->form->semicolons);
	status = history_report(history, &order->query, &order->options, out,
				&summary);
	/* web_end() tells of a full disk. */
	if (output_close(out))
		status = STATUS_OK;
	if (json)
		fclose(file);
	snprintf(total, sizeof(total), "%zu", summary.rows);
	if (json)
		web_add_header(request, "X-Total-Count", total);
	else if (!status)
		name_download(request, &summary);
	return status;
}

void web_get_report(struct web_request *request)
{
	struct history *history = web_open_history(request);
	struct order order = { 0 };

	if (history)
		web_close_history(request, history,
				  take_order(request, &order) ?
					  answer(request, history, &order) :
					  STATUS_OK);
	free(order.query.where);
	free(order.names);
}

#else

void web_get_report(struct web_request *request)
{
	web_refuse_without_history(request);
}

#endif
