// SPDX-License-Identifier: MIT
/* A configuration, from its file to its last user. */

#include <errno.h>
#include <search.h>
#include <stdarg.h>
#include <stdlib.h>

#include "list.h"
#include "paths.h"

#define LINE_MAX_BYTES 8192
#define MISTAKES_SHOWN 20

const char *config_keep(struct config *config, char *text)
{
	config->texts = grow_array(config->texts, &config->text_count,
				   sizeof(text));
	config->texts[config->text_count - 1] = text;
	return text;
}

static void tell(const struct loader *loader, unsigned int line,
		 const char *text, const char *more)
{
	if (line)
		complain("%s: %s %u: %s%s", loader->path,
			 loader->in_list ? "row" : "line", line, text, more);
	else
		complain("%s: %s%s", loader->path, text, more);
}

void config_warn(struct loader *loader, unsigned int line, const char *text,
		 const char *advice)
{
	char *warning = new_text("warning: %s", text);

	if (++loader->warnings <= MISTAKES_SHOWN && !loader->options.mistake)
		tell(loader, line, warning, advice);
	else if (loader->warnings <= MISTAKES_SHOWN && loader->in_list &&
		 loader->options.warnings)
		fprintf(loader->options.warnings, "row %u: %s%s\n", line, text,
			advice);
	free(warning);
}

void config_mistake(struct loader *loader, unsigned int line,
		    const char *format, ...)
{
	char text[768];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	if (loader->lenient) {
		config_warn(loader, line, text,
			    "; the cell is not used as a setting");
		return;
	}
	if (++loader->mistakes > MISTAKES_SHOWN) {
		loader->file.stop = true;
		return;
	}
	if (loader->options.mistake && loader->mistakes > 1)
		return;
	if (loader->options.mistake_row)
		*loader->options.mistake_row = loader->in_list ? line : 0;
	if (loader->options.mistake)
		snprintf(loader->options.mistake, CONFIG_MISTAKE_TEXT, "%s%s",
			 loader->in_list ? "" : "in the configuration: ", text);
	else
		tell(loader, line, text, "");
}

void config_speak_of_list(struct loader *loader, bool in_list)
{
	loader->in_list = in_list;
	loader->path = loader->config->path;
	if (in_list)
		loader->path = loader->options.list ?:
				       config_list_path(loader->config);
}

static void take_section(struct ini_file *file, const char *kind,
			 const char *name)
{
	config_open_section((struct loader *)file, kind, name);
}

static void take_key(struct ini_file *file, const char *key, char *value)
{
	config_take_key((struct loader *)file, key, value);
}

static void take_mistake(struct ini_file *file, const char *text)
{
	mistake((struct loader *)file, "%s", text);
}

static bool has_output(const struct config *config)
{
	for (size_t i = 0; i < SECTION_COUNT; i++)
		if (config->sections[i].settings &&
		    section_rows[i].section->output &&
		    !section_rows[i].section->always_runs)
			return true;
	return false;
}

static void warn_of_idle_filling(struct loader *loader)
{
	const struct config *config = loader->config;
	bool fills = false;

	for (size_t i = 0; i < config->meter_count; i++)
		fills |= config->meters[i].pace.fill_from_logger;
	config_speak_of_list(loader, false);
	if (fills && !config->sections[SECTION_OF_history].settings)
		config_warn(loader, 0, "fill_from_logger has no effect",
			    " without a section [history]");
}

static void finish(struct loader *loader)
{
	struct config *config = loader->config;

	if (!has_output(config))
		config_open_section(loader, "file", "");
	for (size_t i = 0; i < SECTION_COUNT; i++) {
		const struct section *section = section_rows[i].section;

		loader->file.line = config->sections[i].line;
		loader->kind = section_rows[i].kind;
		loader->settings = config->sections[i].settings;
		if (loader->settings && section->finish &&
		    (section->for_readers || !loader->options.to_read))
			section->finish(loader);
	}
	if (!loader->mistakes || !config_list_path(config))
		config_finish_meters(loader);
	warn_of_idle_filling(loader);
}

struct config *config_load(const char *path, const struct cli *cli)
{
	return config_load_with(path, cli, &(struct config_options){ 0 });
}

struct config *config_load_with(const char *path, const struct cli *cli,
				const struct config_options *options)
{
	static const struct key no_keys[] = { { 0 } };
	struct loader loader = {
		.file.section = take_section,
		.file.key = take_key,
		.file.mistake = take_mistake,
		.file.line_max = LINE_MAX_BYTES,
		.path = path,
		.cli = cli,
		.options = *options,
		.config = output_need(calloc(1, sizeof(struct config))),
		.keys = no_keys,
	};
	char *text = load_text_file(path);

	config_get(loader.config);
	if (text)
		ini_parse_text(&loader.file, text);
	else
		config_mistake(&loader, 0, "%s", text_file_error(errno));
	free(text);
	config_blame_file(&loader, path);
	loader.config->cli = cli;
	loader.config->path = value_copy(&loader, path);

	/* What is missing may only follow from a mistake already reported. */
	if (!loader.mistakes)
		finish(&loader);
	config_finish_profiles(&loader);
	if (!loader.mistakes)
		return loader.config;
	config_put(loader.config);
	return NULL;
}

struct config *config_get(struct config *config)
{
	config->users++;
	return config;
}

void config_put(struct config *config)
{
	if (!config || --config->users)
		return;
	for (size_t i = 0; i < config->text_count; i++)
		free(config->texts[i]);
	for (size_t i = 0; i < SECTION_COUNT; i++)
		free(config->sections[i].settings);
	for (size_t i = 0; i < config->meter_count; i++)
		free(config->meters[i].labels);
	tdestroy(config->meter_names, free);
	free(config->labels);
	free(config->texts);
	free(config->meters);
	free(config->buses);
	free(config);
}
