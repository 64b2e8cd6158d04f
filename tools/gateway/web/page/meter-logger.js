// SPDX-License-Identifier: MIT
// The data logger inside an EMU, as a plot and as a file.

import { url } from "./api.js";
import { el } from "./dom.js";
import { keyText } from "./format.js";
import { askJob, jobPanel } from "./job.js";
import { answered, card, download, inAddress, labelled, muted, note, row, select } from "./parts.js";
import { linePlot } from "./plot.js";
import { ask, choose, chosen, draft, setDraft } from "./store.js";
import { daysFrom, today } from "./time.js";

/** @import { Child } from "./dom.js" */
/** @import { Job, Meter } from "./types.js" */

/** @type {(meter: Meter, job: string) => Child} */
const entriesCard = (meter, job) => card(answered(ask(url(["meters", meter.name, "logger"], { job })),
	(/** @type {Job<Record<string, any>>} */ { rows, channels = [] }) => {
		const { key, unit } = channels.find((channel) => channel.key === chosen("channel")) ?? channels[0];
		const dated = rows.filter(({ time }) => time);

		return [
			row(labelled("Channel",
				select({ ...inAddress("channel"), value: key }, channels.map((one) => [one.key, keyText(one.key)]))),
				download("Download CSV", url(["meters", meter.name, "logger.csv"], { job }))),
			// The meter's clock has no zone, and UTC shifts nothing.
			dated.length ? linePlot(keyText(key), unit, "UTC", rows, () => dated.map((entry) =>
				/** @type {[number, any]} */ ([Date.parse(`${entry.time}Z`), entry[key]])).sort((a, b) => a[0] - b[0])) :
				note("", "No entry has a valid time."),
		];
	}));

/** @param {Meter} meter */
export function loggerTab(meter) {
	// Each fetch has a number, so that one user's does not take the place of another's.
	const key = `logger ${meter.name}`;
	const own = chosen("job", draft(key));
	const answer = askJob(url(["meters", meter.name, "logger"], { job: own, rows: "no" }));
	const { state, count, outdated } = answer.data ?? {};
	const job = String(answer.data?.job ?? "");
	const request = { from: chosen("from", daysFrom(today(), -1)), to: chosen("to", today()) };

	return [
		card(muted("The meter keeps these entries itself, with the times of its own clock."), jobPanel({
			address: url(["meters", meter.name, "logger"], { job: state === "running" ? job : "" }),
			answer, request, start: "Fetch entries",
			controls: [labelled("From", el("input", { type: "date", max: request.to, ...inAddress("from", request.from) })),
				labelled("To", el("input", { type: "date", ...inAddress("to", request.to) }))],
			started: (fetch) => {
				setDraft(key, String(fetch.job));
				choose({ job: String(fetch.job) });
			},
			result: ({ from, to }) => count ? `Entries fetched: ${count}, from ${from ?? "the first"} to ${to ?? "the last"}.` :
				"No entry in these days. Is the meter's clock right?",
		}), own && state === "none" && note("", "The gateway no longer has those entries. Fetch them again.")),
		count && state !== "running" && !outdated && entriesCard(meter, job),
	];
}
