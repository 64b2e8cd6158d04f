// SPDX-License-Identifier: MIT
/* mbusctl tune --config */

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/list/meter-list.h"
#include "common/text/replace-file.h"
#include "common/options/rates.h"
#include "common/tune/tune.h"
#include "gateway/commands.h"
#include "gateway/config/list.h"
#include "gateway/tune/ini-rate.h"

struct files {
	struct config *config;
	struct meterbus *
		*buses; /* NULL for one that is not needed, or not usable */
	bool written;
};

static const char *file_of(const struct config *config,
			   const struct meter_config *meter)
{
	return meter->listed ? config_list_path(config) : config->path;
}

static int list_write_rate(const char *path, const char *name, uint32_t baud)
{
	char error[METER_LIST_ERROR], text[16];
	uint64_t version = file_version(path);
	struct meter_list *list = meter_list_read(path, error);
	int err = -ESRCH;
	size_t row;

	if (!list)
		return -errno;
	row = meter_list_find(list, name);
	if (row < meter_list_count(list)) {
		snprintf(text, sizeof(text), "%u", baud);
		meter_list_set(list, row, "baud", text);
		err = meter_list_write(list, path, version);
	}
	meter_list_free(list);
	return err;
}

static int store(struct tune_job *job, const struct tune_meter *tuned,
		 uint32_t baud)
{
	const struct meter_config *meter = tuned->context;
	struct files *files = job->context;
	const char *path = file_of(files->config, meter);
	int err;

	meterbus_set_settings(tuned->bus, &meter->pace.settings);
	if (rate_in_use(tuned->bus) == baud)
		return STATUS_OK;
	err = meter->listed ? list_write_rate(path, meter->name, baud) :
			      ini_write_rate(path, meter->name, baud);
	files->written |= !err;
	if (!err)
		return STATUS_OK;
	complain("cannot write %s: %s; give meter %s 'baud = %u' there", path,
		 err == -ESRCH ? "the meter is no longer in it" :
				 strerror(-err),
		 meter->name, baud);
	/* The rest would fare no better. */
	stop_requested |= err != -ESRCH;
	return STATUS_FAILED;
}

/* Before any meter is changed. A file is replaced, which needs its folder too. */
static int check_writable(const char *path)
{
	char *real = realpath(path, NULL);
	bool writable = real && !access(real, W_OK) &&
			!access(dirname(real), W_OK);
	int err = errno;

	free(real);
	return writable ?
		       0 :
		       usage_error(
			       "cannot replace %s: %s; use sudo, or --dry-run",
			       path, strerror(err));
}

/* By its name, or by what the file has as its address. */
static bool is_named(const struct meter_config *meter, const char *word)
{
	const struct meterbus_address *own = &meter->decoding.address;
	struct meterbus_address address;

	if (meterbus_address_parse(word, &address))
		return false;
	if (address.primary != METERBUS_ADDRESS_SELECTED)
		return address.primary == own->primary;
	return (meter->has_secondary &&
		meterbus_address_matches(address.secondary,
					 meter->secondary)) ||
	       (own->primary == address.primary &&
		meterbus_address_matches(address.secondary, own->secondary));
}

static int choose(const struct config *config, int argc, char **argv,
		  bool *chosen)
{
	for (size_t m = 0; m < config->meter_count; m++)
		chosen[m] = !argc && !config->meters[m].disabled;
	for (int i = 0; i < argc; i++) {
		const struct meter_config *named = config_meter(config,
								argv[i]);
		bool any = named;

		if (named)
			chosen[named - config->meters] = true;
		for (size_t m = 0; !named && m < config->meter_count; m++) {
			if (is_named(&config->meters[m], argv[i])) {
				chosen[m] = true;
				any = true;
			}
		}
		if (!any)
			return usage_error(
				"%s has no meter with the name or address '%s'",
				config->path, argv[i]);
	}
	return 0;
}

static int add_bus(struct tune_job *job, size_t index, const bool *chosen)
{
	struct files *files = job->context;
	const struct config *config = files->config;
	struct meterbus **bus = &files->buses[index];

	for (size_t i = 0; i < config->meter_count; i++) {
		const struct meter_config *meter = &config->meters[i];
		const struct cli cli = { .bus = config->buses[index].device };
		struct tune_meter *added;

		if (!chosen[i] || meter->bus != index)
			continue;
		if (!*bus) {
			int status = open_bus(&cli, bus) ?:
							   tune_check_bus(*bus);

			if (status)
				return status;
		}
		meterbus_set_settings(*bus, &meter->pace.settings);
		added = tune_add(job, meter->name, *bus,
				 &meter->decoding.address);
		added->context = meter;
		if (meter->has_secondary)
			memcpy(added->secondary, meter->secondary,
			       sizeof(added->secondary));
	}
	return 0;
}

static int tune_chosen(struct tune_job *job, const bool *chosen,
		       enum format format)
{
	struct files *files = job->context;
	const struct config *config = files->config;
	int status = STATUS_OK;

	for (size_t i = 0; !tune_dry_run && i < config->meter_count; i++)
		if (chosen[i] &&
		    check_writable(file_of(config, &config->meters[i])))
			return STATUS_USAGE;

	catch_stop_signals();
	files->buses = output_need(
		calloc(config->bus_count, sizeof(struct meterbus *)));
	for (size_t i = 0; i < config->bus_count; i++)
		status = worse(status, add_bus(job, i, chosen));
	if (job->count)
		status = worse(status, tune_run(job, format));
	if (files->written)
		complain(
			"the rates are in the configuration; reload a poller that runs with it");

	for (size_t i = 0; i < config->bus_count; i++)
		meterbus_close(files->buses[i]);
	free(files->buses);
	free(job->meters);
	return status;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct files files = { 0 };
	struct tune_job job = { .store = store, .context = &files };
	bool *chosen;
	int status;

	if (!tune_config_path)
		return usage_error("without --config, use 'mbusctl tune'");
	if (tune_begin(&job))
		return STATUS_USAGE;
	files.config = config_load(tune_config_path, cli);
	if (!files.config)
		return STATUS_USAGE;

	chosen = output_need(
		calloc(files.config->meter_count + 1, sizeof(*chosen)));
	status = choose(files.config, argc, argv, chosen) ?:
			 tune_chosen(&job, chosen, cli->format);
	free(chosen);
	config_put(files.config);
	return status;
}

const struct command gateway_tune = {
	.name = "tune",
	.args = TUNE_ARGS,
	.help = "The part of 'mbusctl tune' that works on a configuration; see mbusctl-tune(1).\n",
	.options = { tune_options },
	.run = run,
};
