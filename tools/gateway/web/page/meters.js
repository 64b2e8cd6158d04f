// SPDX-License-Identifier: MIT
// The view of all meters.

import { url } from "./api.js";
import { el } from "./dom.js";
import { counted, joined, labelsText, mainText, meterLink, modelText, naturally, problemText, stateOf,
	valueText } from "./format.js";
import { openAlerts } from "./notices.js";
import { answered, badge, heading, inAddress, muted, sheet, small, table } from "./parts.js";
import { LIVE_MS, ask, chosen, gatewayAnswer } from "./store.js";
import { agoText } from "./time.js";

/** @import { Child, Part } from "./dom.js" */
/** @import { Gateway, Meter } from "./types.js" */

/** @type {(meter: Meter, toldAt: number) => string} */
export const ageText = (meter, toldAt) =>
	meter.age_s !== undefined ? agoText(meter.age_s, toldAt) : meter.state === "disabled" ? "–" : "never";

/** @type {(meter: Meter, toldAt: number, withBus: boolean) => Part} */
function meterRow(meter, toldAt, withBus) {
	const { tone, text } = stateOf(meter);
	const where = [meter.manufacturer, meter.id, withBus && `on ${meter.bus}`].filter(Boolean).join(" ");

	return el("tr", { key: meter.name, class: tone === "good" && "ok" },
		el("th", { scope: "row" }, el("a", { href: meterLink(meter.name) }, meter.name), small(labelsText(meter.labels))),
		el("td", {}, modelText(meter) || `Address ${meter.polled_at}`, small(where)),
		el("td", { class: "number" }, meter.main && valueText(meter.main), meter.main && small(mainText(meter.main))),
		el("td", {}, ageText(meter, toldAt)),
		el("td", {}, badge(tone, text), small(problemText(meter).split("; ")[0])));
}

/** @type {(child: Child) => string} */
const textOf = (child) => typeof child === "string" ? child : child ? child.children.map(textOf).join(" ") : "";

/** @param {string} text */
const folded = (text) => text.toLowerCase().replace(/\s+/g, " ").trim();

/**
 * The rows that show the words of the filter: those that have them as they were typed, if there are any.
 * @param {Meter[]} meters
 * @param {Part[]} rows one for each
 */
function filtered(meters, rows) {
	const wanted = folded(chosen("filter"));

	if (!wanted)
		return rows;
	const texts = meters.map((meter, i) => folded([textOf(rows[i]), meter.secondary, meter.polled_at, meter.bus,
		modelText({ medium: meter.medium }), stateOf(meter).troubled ? "with a problem problems" : "",
		meter.state === "waiting" ? "not read yet" : ""].join(" | ")));
	const exact = rows.filter((_, i) => texts[i].includes(wanted));

	return exact.length ? exact : rows.filter((_, i) => wanted.split(" ").every((word) => texts[i].includes(word)));
}

/** @type {(gateway: Gateway, meters: Meter[]) => string} */
function summary(gateway, meters) {
	const count = (/** @type {string} */ state) => meters.filter((meter) => meter.state === state).length;
	const troubled = meters.filter((meter) => stateOf(meter).troubled).length;
	const isWell = !troubled && !count("waiting") && !openAlerts(gateway).length && !gatewayAnswer().error;

	return joined(counted(meters.length, "meter"), troubled && `${troubled} with a problem`,
		count("waiting") && `${count("waiting")} not read yet`, count("disabled") && `${count("disabled")} out of service`,
		isWell && "all well");
}

const noMeters = () => [el("h1", {}, "Meters"), el("section", { class: "card empty" }, el("h2", {}, "No meters yet"),
	muted("Search the bus, and give each meter that answers a name."),
	el("a", { class: "button primary", href: "#/find" }, "Find meters"))];

/** @param {Gateway} gateway */
export function metersView(gateway) {
	const answer = ask(url(["meters"]), LIVE_MS);

	return [answered(answer, (/** @type {Meter[]} */ all) => {
		const meters = [...all].sort((a, b) => stateOf(a).rank - stateOf(b).rank || naturally(a.name, b.name));
		const rows = filtered(meters, meters.map((meter) => meterRow(meter, answer.at, gateway.buses.length > 1)));

		return !meters.length ? noMeters() : [
			el("div", { class: "row spread" },
				heading("h1", "Meters", joined(summary(gateway, meters), rows.length < meters.length && `${rows.length} shown`)),
				el("input", { "type": "search", "placeholder": "Name, ID or state", "aria-label": "Filter",
					...inAddress("filter") })),
			sheet(table("meters folds", ["Name", "Model", ">Main value", "Read", "State"], rows),
				!rows.length && muted("No meter fits the filter.")),
		];
	})];
}
