// SPDX-License-Identifier: MIT
// The view that checks the buses against the list, as mbusctl verify does.

import { url } from "./api.js";
import { el } from "./dom.js";
import { joined, labelsText, mainText, meterLink, modelText, naturally, valueText } from "./format.js";
import { askJob, jobPanel } from "./job.js";
import { reworded } from "./messages.js";
import { badge, card, checkbox, heading, row, sheet, small, spreadsheets, stack, table } from "./parts.js";
import { choose, chosen } from "./store.js";

/** @import { Child } from "./dom.js" */
/** @import { Tone } from "./parts.js" */
/** @import { Checked, Gateway, Job } from "./types.js" */

/** @type {Map<string, [Tone, string]>} problems first */
const RESULTS = new Map([["missing", ["bad", "Missing"]], ["other", ["bad", "Another meter"]],
	["unlisted", ["warn", "Not in the list"]], ["warning", ["warn", "Warning"]], ["ok", ["good", "OK"]]]);

/** @param {Checked} meter */
const rank = (meter) => [...RESULTS.keys()].indexOf(meter.result);

/** @param {Job<Checked>} job */
const result = (job) => joined(...[...RESULTS].reverse().map(([word, [, text]]) => {
	const count = job.rows.filter((meter) => meter.result === word).length;

	return count && `${text}: ${count}`;
})) || "There is no meter, in the list or on the bus.";

/** @param {Checked} meter */
const checkedRow = (meter) => el("tr", {},
	el("th", { scope: "row" }, meter.name ? el("a", { href: meterLink(meter.name) }, meter.name) : "–",
		small(labelsText(meter.labels))),
	el("td", {}, modelText(meter), small(meter.id)),
	el("td", { class: "number" }, meter.main && valueText(meter.main), meter.main && small(mainText(meter.main))),
	el("td", {}, typeof meter.address === "number" && `Address ${meter.address}`, small(meter.baud && `${meter.baud} Bd`)),
	el("td", {}, badge(...RESULTS.get(meter.result) ?? ["", meter.result]),
		small(reworded(meter.note || meter.status?.join(", ") || "")),
		small(meter.similar && `A similar ID answers: ${meter.similar}`)));

/** @type {(gateway: Gateway, bus: string) => Child} */
function busSection(gateway, bus) {
	const address = url(["buses", bus, "verify"]);
	const answer = askJob(address);
	const search = chosen("search") !== "no";
	/** @type {Checked[]} */
	const rows = answer.data && !answer.data.outdated ? [...answer.data.rows] : [];

	rows.sort((a, b) => rank(a) - rank(b) || naturally(a.name ?? a.id ?? "", b.name ?? b.id ?? ""));
	return stack(card(gateway.buses.length > 1 && el("h2", {}, `Bus ${bus}`), jobPanel({
		address, answer, start: "Check the bus", result, request: { search },
		controls: [checkbox("Also search for meters that are not listed", search, (on) => choose({ search: on ? "" : "no" }))],
	})),
	rows.length && sheet(table("checks folds", ["Name", "Model", ">Main value", "Answers at", "Result"], rows.map(checkedRow))));
}

/** @param {Gateway} gateway */
export function checkView(gateway) {
	const buses = [...gateway.buses].sort(naturally);
	const jobs = buses.map((bus) => askJob(url(["buses", bus, "verify"])).data);

	return [
		heading("h1", "Check the list", "Reads each listed meter once. The record shows that the installation is complete."),
		jobs.every((job) => job?.state === "done" && !job.outdated) &&
			row(spreadsheets((format) => url(["verify.csv"], { format }))),
		...buses.map((bus) => busSection(gateway, bus)),
	];
}
