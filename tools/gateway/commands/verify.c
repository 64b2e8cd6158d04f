// SPDX-License-Identifier: MIT
/* mbusctl verify */

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/options/lasting-bus.h"
#include "common/options/rates.h"
#include "gateway/commands.h"
#include "gateway/verify/verify.h"

#define ERASE_LINE "\r\033[K"
#define WATCH_US 20000
/* Where no line can be written over, progress comes in so many steps. */
#define PROGRESS_STEPS 5

static bool no_search;

/* clang-format off */
static const struct cli_option options[] = {
	{ "no-search", "only read the listed meters", .flag = &no_search },
	{ 0 }
};

/* clang-format on */

/* Each bus is checked by a thread of its own. */
struct checker {
	struct verify_bus *check;
	struct task task;
	bool reaped;
	int status;
};

static void *check_bus(void *context)
{
	struct checker *checker = context;
	struct verify_bus *check = checker->check;
	const char *device = check->config->buses[check->index].device;
	bool was_attached = false;
	char error[VERIFY_ERROR];
	struct meterbus *bus;
	int err;

	if (!check->search && !verify_meter_count(check))
		return NULL;
	err = open_lasting_bus(device, &was_attached, &bus);
	if (err) {
		explain_open_error(device, err, error, sizeof(error));
		verify_without_bus(check, error);
		checker->status = STATUS_NO_BUS;
		return NULL;
	}
	err = verify_run(check, bus);
	checker->status = err ? error_status(err) : STATUS_OK;
	meterbus_close(bus);
	return NULL;
}

/* The slowest bus that is still at work counts. Returns false if none is. */
static bool describe_progress(struct checker *checkers, size_t count,
			      int *percent, char *text, size_t size)
{
	size_t done = 0, total = 0;
	bool working = false, reading = false;

	*percent = 100;
	for (struct checker *c = checkers; c < checkers + count; c++) {
		c->reaped = c->reaped || task_reap(&c->task);
		done += c->check->meters_done;
		total += verify_meter_count(c->check);
		if (c->reaped)
			continue;
		if (stop_requested)
			task_interrupt(&c->task);
		working = true;
		reading |= !c->check->searching;
		if (c->check->percent < *percent)
			*percent = c->check->percent;
	}
	snprintf(text, size, "%d%%, %zu of %zu listed meters tried%s", *percent,
		 done, total, reading ? "" : "; searching for others");
	return working;
}

static void show_progress(struct checker *checkers, size_t count)
{
	bool on_terminal = isatty(STDERR_FILENO) &&
			   !same_text(getenv("TERM"), "dumb");
	char text[128], shown[128] = "";
	int percent, step = -1;

	while (describe_progress(checkers, count, &percent, text,
				 sizeof(text))) {
		if (on_terminal && strcmp(text, shown) != 0)
			fprintf(stderr, ERASE_LINE "%s", text);
		else if (!on_terminal && percent * PROGRESS_STEPS / 100 > step)
			complain("%s", text);
		step = percent * PROGRESS_STEPS / 100;
		memcpy(shown, text, sizeof(shown));
		usleep(WATCH_US);
	}
	if (on_terminal)
		fputs(ERASE_LINE, stderr);
}

static int check_buses(const struct config *config, struct verify_bus *checks)
{
	struct checker *checkers =
		output_need(calloc(config->bus_count, sizeof(*checkers)));
	int status = STATUS_OK;

	for (size_t i = 0; i < config->bus_count; i++) {
		checks[i].config = config;
		checks[i].index = i;
		checks[i].search = !no_search;
		checkers[i].check = &checks[i];
		task_start(&checkers[i].task, check_bus, &checkers[i]);
	}
	show_progress(checkers, config->bus_count);
	for (size_t i = 0; i < config->bus_count; i++)
		status = worse(status, checkers[i].status);
	free(checkers);
	return status;
}

static void tell_of_bus(const struct verify_bus *check)
{
	const char *name = check->config->buses[check->index].name;
	char rates[64] = "", rate[8];

	if (*check->error)
		complain("bus %s: %s", name, check->error);
	for (uint32_t baud = BAUD_MIN; baud <= BAUD_MAX; baud *= 2) {
		snprintf(rate, sizeof(rate), "%u", baud);
		if (check->unsearched & baud / BAUD_MIN)
			append_item(rates, sizeof(rates), rate);
	}
	if (*rates)
		complain(
			"bus %s: meters also answer at %s Bd, where it was not searched: they are set to that rate, or follow any; 'mbusctl scan --baud all' lists them",
			name, rates);
}

static void print_counts(const struct config *config,
			 const struct verify_record *record, bool complete,
			 bool in_table)
{
	char counts[256] = "", item[48];
	size_t disabled = 0;

	for (size_t i = 0; i < VERIFY_RESULTS; i++) {
		snprintf(item, sizeof(item), "%zu %s", record->totals[i],
			 verify_results[i]);
		if (i != VERIFY_UNLISTED || !no_search)
			append_item(counts, sizeof(counts), item);
	}
	for (size_t i = 0; i < config->meter_count; i++)
		disabled += config->meters[i].disabled;
	snprintf(item, sizeof(item), "%zu disabled and not read", disabled);
	if (disabled)
		append_item(counts, sizeof(counts), item);
	if (no_search)
		append_item(counts, sizeof(counts), "no search for others");
	if (!complete)
		append_item(counts, sizeof(counts),
			    "the check is not complete");
	if (in_table)
		printf("%s%s\n", record->count ? "\n" : "", counts);
	else
		complain("%s", counts);
}

static int verify(const struct config *config, const struct cli *cli)
{
	struct verify_bus *checks =
		output_need(calloc(config->bus_count, sizeof(*checks)));
	int status = check_buses(config, checks);
	struct verify_record record;

	verify_judge(checks, config->bus_count, &record);
	for (size_t i = 0; i < config->bus_count; i++) {
		tell_of_bus(&checks[i]);
		verify_release(&checks[i]);
	}
	free(checks);

	verify_print(cli->out, config, &record);
	print_counts(config, &record, !status, cli->format == FORMAT_TABLE);
	if (!record.count)
		complain("%s has no meter to check", config->path);
	if (!record.count || record.totals[VERIFY_OK] < record.count)
		status = worse(status, STATUS_FAILED);
	verify_record_free(&record);
	return status;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	/* Whoever checks need not be allowed to write the poller's outputs. */
	const struct config_options to_read = { .to_read = true };
	struct config *config;
	int status;

	if (argc != 1)
		return usage_error(
			"verify needs the poller's configuration, as in 'mbusctl verify poll.ini'");
	config = config_load_with(argv[0], cli, &to_read);
	if (!config)
		return STATUS_USAGE;
	catch_stop_signals();
	status = verify(config, cli);
	config_put(config);
	return status;
}

const struct command gateway_verify = {
	.name = "verify",
	.args = "CONFIG",
	.help = "Reads each meter of the poller's configuration once, and searches each bus for\n"
		"others. It changes nothing. The exit status is 0 only if every row is ok.\n"
		"\n"
		"  ok        read whole\n"
		"  warning   read, but it reports a status, or has another rate or address\n"
		"  missing   listed and silent\n"
		"  other     another meter answers at its address\n"
		"  unlisted  on the bus and not in the list\n"
		"\n"
		"  mbusctl verify poll.ini\n"
		"  mbusctl verify poll.ini --spreadsheet >handover.csv\n",
	.options = { options, csv_options },
	.run = run,
};
