// SPDX-License-Identifier: MIT
/* mbusctl tune: the plan, the question, and the report. */

#include <errno.h>
#include <string.h>

#include "common/options/ask.h"
#include "common/options/rates.h"
#include "tune.h"

/* Most meters that fall back to their old rate have done so by then. */
#define FALLBACK_MS (45 * SECOND_MS)
#define OTHER_METER (-ENXIO)
#define SHARED_ADDRESS (-EUSERS)
#define DONE 1
#define RISK "any other master on this bus will lose these meters"

const char *tune_config_path;
bool tune_dry_run;
static const char *to;
static bool yes;

/* clang-format off */
const struct cli_option tune_options[] = {
	{ "config", "tune the meters of this poll configuration, and write their rates into it",
	  "FILE", .value = &tune_config_path },
	{ "to", "the fastest rate that a meter may have; 2400 undoes it all", "RATE", .value = &to },
	{ "dry-run", "show the plan, and change nothing", .flag = &tune_dry_run },
	{ "yes", "do not ask", .flag = &yes, .letter = 'y' },
	{ 0 }
};

static const struct column columns[] = {
	{ "meter", "METER", 16 },
	{ "secondary", "SECONDARY", 16 },
	{ "baud", "FROM", -5 },
	{ "new_baud", "TO", -5 },
	{ "readout_ms", "BEFORE/ms", -9 },
	{ "new_readout_ms", "AFTER/ms", -8 },
	{ "result", "RESULT", 8 },
	{ "note", "NOTE", 0 },
	{ 0 },
};

/* clang-format on */

/* One readout of each meter that could be read. */
struct round {
	size_t meters, moved;
	uint64_t old_ms, new_ms;
};

struct run {
	struct tune_job *job;
	struct output *out;
	int64_t start_ms;
	struct round round;
	int status;
};

int tune_begin(struct tune_job *job)
{
	job->options.dry_run = true;
	return to ? parse_baud(to, &job->options.baud_max) : 0;
}

int tune_check_bus(struct meterbus *bus)
{
	struct meterbus_status status;

	if (!meterbus_rate_is_fixed(bus))
		return 0;
	meterbus_get_status(bus, &status);
	return usage_error(
		"%s keeps its own baud rate, so tuned meters would be out of its reach; use rfc2217:// if the gateway offers it",
		status.name);
}

struct tune_meter *tune_add(struct tune_job *job, const char *name,
			    struct meterbus *bus,
			    const struct meterbus_address *address)
{
	struct tune_meter *meter;

	job->meters = grow_array(job->meters, &job->count, sizeof(*meter));
	meter = &job->meters[job->count - 1];
	snprintf(meter->name, sizeof(meter->name), "%s", name);
	meter->bus = bus;
	meter->address = *address;
	meterbus_get_settings(bus, &meter->settings);
	memset(meter->secondary, 0xff, sizeof(meter->secondary));
	return meter;
}

static void show(struct run *run, const struct tune_meter *meter,
		 const struct meterbus_tuning *tuning, const char *result,
		 const char *note)
{
	struct json_object *row = json_object_new_object();
	char secondary[SECONDARY_TEXT];

	row_add_text(row, "meter", meter->name);
	if (tuning) {
		row_add_text(row, "secondary",
			     secondary_text(tuning->secondary, secondary));
		row_add_number(row, "baud", tuning->old_baud);
		row_add_number(row, "new_baud", tuning->new_baud);
		row_add_number(row, "readout_ms", tuning->old_ms);
		row_add_number(row, "new_readout_ms", tuning->new_ms);
		run->round.meters++;
		run->round.moved += tuning->old_baud != tuning->new_baud;
		run->round.old_ms += tuning->old_ms;
		run->round.new_ms += tuning->new_ms;
	}
	row_add_text(row, "result", result);
	row_add_optional(row, "note", note);
	if (!strcmp(result, "failed"))
		row_add_text(row, "error", note);
	output_put_row(run->out, columns, row);
	/* Nothing is changed that cannot be reported. */
	if (output_flush(run->out))
		stop_requested = 1;
}

static void show_failure(struct run *run, const struct tune_meter *meter,
			 int err)
{
	char text[512], found[SECONDARY_TEXT];

	if (err == OTHER_METER)
		snprintf(text, sizeof(text), "another meter answers, %s",
			 secondary_text(meter->plan.secondary, found));
	else if (err == SHARED_ADDRESS)
		snprintf(
			text, sizeof(text),
			"several meters have this address at %u Bd; name one by its ID",
			meter->plan.old_baud);
	else if (err == -ETIMEDOUT)
		snprintf(
			text, sizeof(text),
			"%s; check the address and the wiring. If a run was cut short, the meter may come back within 10 minutes",
			meterbus_error(meter->bus));
	else
		explain_error(meter->bus, err, text, sizeof(text));
	show(run, meter, NULL, "failed", text);
	complain("meter %s: %s", meter->name, text);
	run->status = worse(run->status, error_status(err));
}

static int call(const struct run *run, const struct tune_meter *meter,
		struct meterbus_tuning *tuning)
{
	meterbus_set_settings(meter->bus, &meter->settings);
	return meterbus_tune(meter->bus, &meter->address, &run->job->options,
			     tuning);
}

static bool goes_on(const struct run *run)
{
	return !stop_requested && run->status != STATUS_NO_BUS;
}

/*
 * Meters that answer in step look like one on a poor cable, except to a search.
 * That is made once for each bus and rate, and kept with the first meter there.
 */
static bool shares_address(struct tune_job *job, const struct tune_meter *meter)
{
	uint32_t baud = meter->plan.old_baud;
	struct tune_meter *first = job->meters;

	if (!baud || meter->address.primary >= METERBUS_ADDRESS_SELECTED)
		return false;
	while (first->bus != meter->bus || first->plan.old_baud != baud)
		first++;
	if (!first->survey.progress.probes) {
		use_rate(meter->bus, baud);
		survey_run(&first->survey, meter->bus);
	}
	return survey_at(&first->survey, meter->address.primary) > 1;
}

/* Returns how many meters there is work on. */
static size_t plan(struct run *run)
{
	size_t planned = 0;

	for (size_t i = 0; i < run->job->count && goes_on(run); i++) {
		struct tune_meter *meter = &run->job->meters[i];
		char note[320];

		meter->err = call(run, meter, &meter->plan);
		if (!meter->err &&
		    !meterbus_address_matches(meter->secondary,
					      meter->plan.secondary))
			meter->err = OTHER_METER;
		snprintf(note, sizeof(note), "%s; to be called back",
			 meterbus_error(meter->bus));
		if (meter->err == -ETIMEDOUT && !tune_dry_run &&
		    shares_address(run->job, meter))
			meter->err = SHARED_ADDRESS;
		if (!meter->err) {
			show(run, meter, &meter->plan, "planned",
			     meter->plan.new_baud > meter->plan.old_baud ?
				     "at best" :
				     "");
		} else if (meter->err == -ETIMEDOUT && !tune_dry_run) {
			show(run, meter, NULL, "planned", note);
		} else {
			if (meter->err != -EINTR)
				show_failure(run, meter, meter->err);
			continue;
		}
		planned++;
	}
	for (size_t i = 0; i < run->job->count; i++)
		survey_free(&run->job->meters[i].survey);
	return planned;
}

static void describe(const struct meterbus_tuning *tuning, char *note,
		     size_t size)
{
	int len = snprintf(note, size, "%s%s",
			   tuning->follows ? "follows any rate" : "",
			   tuning->follows && tuning->limit ? "; " : "");

	if (tuning->limit)
		snprintf(note + len, size - len, "%s at %u Bd",
			 tuning->limit == METERBUS_LIMIT_FAULTS ?
				 "faults" :
				 "another meter has its address",
			 tuning->limit_baud);
}

static void tune_one(struct run *run, struct tune_meter *meter, bool last_try)
{
	int64_t wait_ms = run->start_ms + FALLBACK_MS - monotonic_ms();
	struct tune_job *job = run->job;
	struct meterbus_tuning tuning;
	char note[96];
	int err;

	job->options.wait_ms = wait_ms > 0 ? wait_ms : 0;
	/* A slow rate that it was given tells where to call it back to. */
	if (!meter->err && (meter->plan.old_baud < meter->settings.baud ||
			    meter->settings.baud >= 2400)) {
		meter->settings.mask |= N_MBUS_SET_BAUD;
		meter->settings.baud = meter->plan.old_baud;
	}
	err = call(run, meter, &tuning);
	if (err == -ETIMEDOUT && meter->err && !last_try)
		return;
	meter->err = DONE;
	if (err) {
		if (err != -EINTR)
			show_failure(run, meter, err);
		return;
	}
	if (job->store)
		run->status = worse(run->status,
				    job->store(job, meter, tuning.new_baud));
	describe(&tuning, note, sizeof(note));
	show(run, meter, &tuning,
	     tuning.new_baud == tuning.old_baud ? "kept" : "verified", note);
}

/*
 * A missing meter may fall back while it is still selected, and would then take
 * another's command. So those come first, and once more last for the slow ones.
 */
static void carry_out(struct run *run)
{
	static const int turns[] = { -ETIMEDOUT, 0, -ETIMEDOUT };
	struct tune_job *job = run->job;

	job->options.dry_run = false;
	run->round = (struct round){ 0 };
	for (size_t turn = 0; turn < ARRAY_SIZE(turns); turn++)
		for (size_t i = 0; i < job->count && goes_on(run); i++)
			if (job->meters[i].err == turns[turn])
				tune_one(run, &job->meters[i], turn);

	if (run->round.meters)
		complain(
			"%zu of %zu meters changed their rate; a round took %.1f s before, and takes %.1f s now",
			run->round.moved, job->count,
			(double)run->round.old_ms / 1000,
			(double)run->round.new_ms / 1000);
	if (stop_requested)
		complain(
			"interrupted; run the same command again for the rest");
}

int tune_run(struct tune_job *job, enum format format)
{
	struct run run = {
		job, output_open(stdout, format), monotonic_ms(), { 0 }, 0
	};
	size_t planned = plan(&run);
	int refused = 0;

	if (goes_on(&run) && run.round.meters)
		complain(
			"a round of %zu meter%s takes %.1f s now, and at best %.1f s afterwards",
			run.round.meters, run.round.meters == 1 ? "" : "s",
			(double)run.round.old_ms / 1000,
			(double)run.round.new_ms / 1000);
	if (!goes_on(&run) || !planned) {
		complain("%snothing was changed",
			 stop_requested ? "interrupted; " : "");
	} else if (tune_dry_run) {
		complain(
			"nothing was changed; leave out --dry-run to carry out this plan");
	} else {
		refused = yes ? 0 : ask_to_go_on(RISK);
		if (!refused)
			carry_out(&run);
	}

	if (stop_requested)
		run.status = worse(run.status, STATUS_FAILED);
	return worse(worse(run.status, refused), output_close(run.out));
}
