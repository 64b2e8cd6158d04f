// SPDX-License-Identifier: MIT
/* The examination of a bus. */

#include "common/output/findings.h"
#include "handlers.h"
#include "job.h"

#define FINDINGS_MAX 256
/* Far more than there is time for. */
#define EXPECTED_MAX 1000

struct examination {
	struct web_job job;
	struct meterbus_expected meters[EXPECTED_MAX];
	size_t count;
};

static void expect(struct examination *examination, const struct meter *meter)
{
	const struct meter_config *config = meter->config;

	if (examination->count < EXPECTED_MAX)
		examination->meters[examination->count++] =
			(struct meterbus_expected){ config->name,
						    config->decoding.address,
						    meter_settings(meter) };
}

/* The meters that are polled on the bus, the failing ones first. */
static bool prepare(struct web_request *request, struct web_job *job)
{
	const struct snapshot *shot = web_snapshot(request);

	for (int failing = 1; failing >= 0; failing--) {
		for (size_t i = 0; i < shot->meter_count; i++) {
			const struct meter *meter = &shot->meters[i];

			if (&job->config->buses[meter->config->bus] ==
				    job->bus &&
			    !meter->failure == !failing)
				expect((struct examination *)job, meter);
		}
	}
	return true;
}

static void tell(const struct meterbus_finding *finding, void *context)
{
	web_job_add_row(context, finding);
}

static int run(struct web_job *job, struct meterbus *bus)
{
	const struct examination *examination = (struct examination *)job;
	const struct meterbus_diagnose_options options = {
		tell, job, examination->meters,
		.meter_count = examination->count
	};

	return meterbus_diagnose(bus, &options);
}

static struct json_object *row(struct web_request *request, struct web_job *job,
			       size_t index, size_t count)
{
	const struct meterbus_finding *findings = job->rows;

	(void)request;
	(void)count;
	return finding_to_json(&findings[index]);
}

void web_doctor(struct web_request *request)
{
	static const char *const members[] = { NULL };
	static const struct web_job_kind kind = {
		.size = sizeof(struct examination),
		.row_size = sizeof(struct meterbus_finding),
		.rows_max = FINDINGS_MAX,
		.members = members,
		.prepare = prepare,
		.run = run,
		.row = row,
	};

	web_job_serve(request, &kind);
}
