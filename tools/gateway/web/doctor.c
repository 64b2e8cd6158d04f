// SPDX-License-Identifier: MIT
/* The examination of a bus. */

#include <errno.h>

#include "common/diagnosis/diagnosis.h"
#include "handlers.h"
#include "job.h"

#define FINDINGS_MAX 64

static void tell(const struct finding *finding, void *context)
{
	web_job_add_row(context, finding);
}

static int run(struct web_job *job, struct meterbus *bus)
{
	struct diagnosis diagnosis = { .bus = bus,
				       .tell = tell,
				       .context = job };
	int err = diagnosis_run(&diagnosis);

	/* A diagnosis takes an interrupted search for one that had no time. */
	return job->bus_job.stop ? -EINTR : err;
}

static struct json_object *row(struct web_request *request, struct web_job *job,
			       size_t index, size_t count)
{
	const struct finding *findings = job->rows;

	(void)request;
	(void)count;
	return finding_to_json(&findings[index]);
}

void web_doctor(struct web_request *request)
{
	static const char *const members[] = { NULL };
	static const struct web_job_kind kind = {
		.size = sizeof(struct web_job),
		.row_size = sizeof(struct finding),
		.rows_max = FINDINGS_MAX,
		.members = members,
		.run = run,
		.row = row,
	};

	web_job_serve(request, &kind);
}
