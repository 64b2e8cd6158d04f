// SPDX-License-Identifier: MIT
// Starts, follows and stops a long task on a bus. It goes on when the user leaves the view.

import { send } from "./api.js";
import { el } from "./dom.js";
import { joined } from "./format.js";
import { sentence } from "./messages.js";
import { answered, form, note, small, status } from "./parts.js";
import { LIVE_MS, ask } from "./store.js";
import { agoText, minuteText, span } from "./time.js";

/** @import { Child } from "./dom.js" */
/** @import { Answer } from "./store.js" */
/** @import { Job } from "./types.js" */

const RUNNING_MS = 700;

/**
 * A job that has ended is asked for too: another user may start one, and its results may cease to hold.
 * @param {string} address
 * @returns {Answer<Job<any>>}
 */
export const askJob = (address) => ask(address, ask(address, LIVE_MS).data?.state === "running" ? RUNNING_MS : LIVE_MS);

/** @param {Job<unknown>} job */
const progress = (job) => el("div", {},
	el("progress", { "max": "100", "value": job.percent?.toString(), "aria-label": "Progress" }),
	el("p", { class: "muted" }, joined(job.percent !== undefined && `${job.percent}%`, span(job.elapsed_s ?? 0),
		job.waiting ? "waiting while meters are polled" : job.baud && `at ${job.baud} Bd`)));

/** @type {(job: Job<unknown>, toldAt: number, result: string) => Child} */
function ending(job, toldAt, result) {
	const when = job.time && small(`Ended ${minuteText(job.time)}, ${agoText(job.age_s ?? 0, toldAt)}`);

	if (!when)
		return false;
	if (job.error)
		return note("bad", sentence(job.error), when);
	if (job.outdated)
		return note("warn", `The last results no longer hold: ${job.outdated}.`, when);
	return job.state === "stopped" ? note("warn", "Stopped before the end, so the results are not complete.", when) :
		note("", result, when);
}

/**
 * @template Row
 * @param {object} options
 * @param {string} options.address
 * @param {Answer<Job<Row>>} options.answer
 * @param {string} options.start the button's text
 * @param {Child[]} [options.controls]
 * @param {object} [options.request]
 * @param {(job: Job<Row>) => void} [options.started]
 * @param {(job: Job<Row>) => string} options.result what to say when it is done
 */
export const jobPanel = ({ address, answer, start, controls = [], request = {}, started, result }) => answered(answer, (job) => {
	const running = job.state === "running";
	const action = () => running ? send("DELETE", address) : send("POST", address, request).then(started);

	return [
		form(address, action, controls, el("button", { class: !running && "primary" }, running ? "Stop" : start)),
		status(address, ending(job, answer.at, result(job))),
		running && progress(job),
	];
});
