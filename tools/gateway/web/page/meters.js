// SPDX-License-Identifier: MIT
// The view of all meters.

import { get, keepUpdating, url } from "./api.js";
import { arrange, badge, el, fill, small, table } from "./dom.js";
import { STATES, ageText, counted, keyText, meterLink, modelText, problemText, valueText } from "./format.js";

/** @import { Meter, View } from "./types.js" */

const byName = new Intl.Collator(undefined, { numeric: true }).compare;

/** Outlasts a look at one meter. */
const filter = el("input", { type: "search", placeholder: "Name, ID or state", "aria-label": "Filter" });

/** @param {string} name */
const newRow = (name) => el("tr", {}, el("th", { scope: "row" }, el("a", { href: meterLink(name) }, name)),
	el("td"), el("td", { class: "number" }), el("td"), el("td"));

/**
 * @param {HTMLTableRowElement} row
 * @param {Meter} meter
 * @param {boolean} withBus
 */
function updateRow(row, meter, withBus) {
	const [, model, value, age, state] = row.cells;
	const where = [meter.manufacturer, meter.id, withBus && `on ${meter.bus}`];

	row.className = meter.state;
	fill(model, modelText(meter) || `Address ${meter.polled_at}`, small(where.filter(Boolean).join(" ")));
	fill(value, meter.main && valueText(meter.main), small(meter.main && keyText(meter.main.key)));
	fill(age, ageText(meter));
	fill(state, badge(STATES[meter.state].tone, STATES[meter.state].text), small(problemText(meter).split("; ")[0]));
}

/** @type {(meter: Meter, words: string[]) => boolean} */
function matches(meter, words) {
	const text = [meter.name, meter.bus, meter.polled_at, meter.secondary, meter.manufacturer, meter.medium,
		meter.model, STATES[meter.state].text, problemText(meter).split("; ")[0]].join(" ").toLowerCase();

	return words.every((word) => text.includes(word));
}

/** @param {Meter[]} meters */
function summary(meters) {
	const troubled = meters.filter((meter) => STATES[meter.state].rank < STATES.ok.rank).length;
	const waiting = meters.filter((meter) => meter.state === "waiting").length;

	return [counted(meters.length, "meter"), troubled && `${troubled} with a problem`,
		waiting && `${waiting} not read yet`, !troubled && !waiting && "all well"].filter(Boolean).join(" · ");
}

/** @param {View} view */
export async function showMeters({ gateway, signal }) {
	const list = table("meters folds", ["Name", "Model", ">Main value", "Read", "State"]);
	const count = el("p", { class: "muted" });
	const nothing = el("p", { class: "muted" }, "No meter fits the filter.");
	const full = el("section", { class: "card flush" }, list, nothing);
	const empty = el("section", { class: "card empty" }, el("h2", {}, "No meters yet"),
		el("p", { class: "muted" }, "Search the bus, and give each meter that answers a name."),
		el("a", { class: "button primary", href: "#/find" }, "Find meters"));
	/** @type {Map<string, HTMLTableRowElement>} */
	const rows = new Map();
	/** @type {Meter[]} */
	let meters = [];

	function draw() {
		const words = filter.value.toLowerCase().split(/\s+/);
		const shown = meters.filter((meter) => matches(meter, words));

		arrange(list.tBodies[0], shown.map((meter) => {
			const row = rows.get(meter.name) ?? newRow(meter.name);

			rows.set(meter.name, row);
			updateRow(row, meter, gateway.buses.length > 1);
			return row;
		}));
		fill(count, meters.length > 0 && summary(meters), shown.length < meters.length && ` · ${shown.length} shown`);
		nothing.hidden = shown.length > 0;
		full.hidden = filter.hidden = !meters.length;
		empty.hidden = !full.hidden;
	}

	filter.addEventListener("input", draw, { signal });
	await keepUpdating(2000, signal, async () => {
		meters = await get(url(["meters"]), signal);
		meters.sort((a, b) => STATES[a.state].rank - STATES[b.state].rank || byName(a.name, b.name));
		draw();
	});
	return [el("div", { class: "row spread" }, el("div", {}, el("h1", {}, "Meters"), count), filter), full, empty];
}
