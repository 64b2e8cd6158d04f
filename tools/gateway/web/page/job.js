// SPDX-License-Identifier: MIT
// Starts, follows and stops a long task on a bus. It goes on when the user leaves the view.

import { get, keepUpdating, send } from "./api.js";
import { el, fill, form, note, sentence, showError, statusLine } from "./dom.js";
import { span } from "./format.js";

/** @import { Job } from "./types.js" */

/** @param {Job<unknown>} job */
function progressText(job) {
	const parts = [job.percent !== undefined && `${job.percent}%`, span(job.elapsed_s ?? 0),
		job.waiting ? "waiting while meters are polled" : job.baud && `at ${job.baud} Bd`];

	return parts.filter(Boolean).join(" · ");
}

/**
 * @template Row
 * @param {object} options
 * @param {AbortSignal} options.signal
 * @param {string} options.address
 * @param {string} options.start the button's text
 * @param {HTMLElement[]} [options.controls]
 * @param {() => object} [options.request]
 * @param {(job: Job<Row>) => string} options.outcome what to say when it has ended
 * @param {(job: Job<Row>) => unknown} options.show
 * @param {boolean} [options.bulky] its rows are fetched only at the end
 */
export async function jobPanel({ signal, address, start, controls = [], request, outcome, show, bulky }) {
	const [status, result] = [statusLine(), statusLine()];
	const go = el("button", { class: "primary" }, start);
	const stop = el("button", { type: "button" }, "Stop");
	const bar = el("progress", { max: "100", "aria-label": "Progress" });
	const text = el("p", { class: "muted" });
	const progress = el("div", {}, bar, text);
	let running = true;

	/** @param {Job<Row>} job */
	async function take(job) {
		const focused = document.activeElement === go || document.activeElement === stop;

		running = job.state === "running";
		go.hidden = running;
		stop.hidden = progress.hidden = !running;
		if (focused)
			(running ? stop : go).focus();
		if (job.percent === undefined)
			bar.removeAttribute("value");
		else
			bar.value = job.percent;
		fill(text, progressText(job));
		fill(result, job.error && note("bad", sentence(job.error)),
			job.state === "stopped" && note("warn", `Stopped before the end. ${outcome(job)}`),
			job.state === "done" && note("", outcome(job)));
		await show(job);
	}

	async function refresh() {
		const job = await get(bulky ? `${address}?rows=no` : address, signal);

		await take(bulky && job.count && job.state !== "running" ? await get(address, signal) : job);
	}

	stop.addEventListener("click", () => send("DELETE", address).catch((error) => showError(status, error)));
	await keepUpdating(700, signal, async () => running && refresh());
	const begin = async () => take(await send("POST", address, request?.() ?? {}));
	const element = el("div", { class: "stack" }, form(status, begin, ...controls, go, stop), status, progress, result);

	return { refresh, element };
}
