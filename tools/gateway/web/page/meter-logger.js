// SPDX-License-Identifier: MIT
// The data logger inside an EMU, as a plot and as a file.

import { url } from "./api.js";
import { card, choice, el, fill, labelled, showError, statusLine } from "./dom.js";
import { dayText, keyText } from "./format.js";
import { jobPanel } from "./job.js";
import { Plot } from "./plot.js";

/** @import { Job, Meter, View } from "./types.js" */
/** @typedef {Job<Record<string, any>>} Fetch */

/** @type {(view: View, meter: Meter) => Promise<HTMLElement[]>} */
export async function loggerTab({ signal }, meter) {
	const address = url(["meters", meter.name, "logger"]);
	const from = el("input", { type: "date", value: dayText(new Date(Date.now() - 86400000)) });
	const to = el("input", { type: "date", value: dayText(new Date()) });
	const [plot, status, head] = [new Plot(signal), statusLine(), el("div", { class: "row" })];
	const entries = card(head, plot.element, status);

	/** @param {Fetch} job */
	function show({ rows, channels = [] }) {
		entries.hidden = !rows.length;
		if (entries.hidden)
			return;
		const channel = choice(channels.map(({ key }) => [key, keyText(key)]));
		const draw = () => {
			const { key, unit } = channels[channel.selectedIndex];
			/** @type {[number, any][]} */
			const points = rows.filter((row) => row.time).map((row) => [Date.parse(row.time), row[key]]);

			if (points.length)
				plot.line(keyText(key), unit, points.sort((a, b) => a[0] - b[0])).catch((error) => showError(status, error));
			else
				plot.say("No entry has a valid time.");
		};

		channel.addEventListener("change", draw);
		fill(status);
		head.replaceChildren(labelled("Channel", channel),
			el("a", { class: "button", href: `${address}.csv`, download: true }, "Download CSV"));
		draw();
	}

	const panel = await jobPanel({
		signal, address, start: "Fetch entries", bulky: true, show,
		controls: [labelled("From", from), labelled("To", to)],
		request: () => ({ from: from.value, to: to.value }),
		outcome: (job) => job.count ? `Entries fetched: ${job.count}.` : "No entry in these days. Is the meter's clock right?",
	});

	return [card(el("p", { class: "muted" }, "The meter keeps these entries itself, with the times of its own clock."),
		panel.element), entries];
}
