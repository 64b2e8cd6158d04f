// SPDX-License-Identifier: MIT
// The view of what was consumed in a period.

import { get, url } from "./api.js";
import { card, choice, el, fill, form, labelled, note, small, statusLine, table } from "./dom.js";
import { amount, capitalised, dayText, keyText, meterLink } from "./format.js";

/** @import { Exact, ReportRow, View } from "./types.js" */

const ROWS_MAX = 1000;

export const noHistory = () => note("", "The gateway keeps no history. Give the configuration a section ",
	el("code", {}, "[history]"), " with ", el("code", {}, "path = history.db"), ".");

/** @param {string | null} time in the history's zone */
const timeText = (time) => time?.slice(0, 16).replace("T", " ");

/** @param {ReportRow} row whose end is the midnight after its last day */
function periodCell({ from, to }) {
	const first = from.slice(0, 10);
	const last = new Date(Date.parse(to.slice(0, 10)) - 1).toISOString().slice(0, 10);

	return el("td", {}, el("time", {}, first), ...first === last ? [] : [" to ", el("time", {}, last)]);
}

/** @param {ReportRow} row */
function reportRow(row) {
	/** @type {(value: Exact | null, time: string | null) => HTMLElement} */
	const number = (value, time) =>
		el("td", { class: "number" }, value === null ? "–" : amount(value, row.unit), small(timeText(time)));

	return el("tr", {},
		el("th", { scope: "row" }, el("a", { href: meterLink(row.name, "history") }, row.name), small(keyText(row.key ?? ""))),
		periodCell(row), number(row.start, row.start_time), number(row.end, row.end_time),
		number(row.consumption, null), el("td", {}, small(capitalised(row.notes.join("; ")))));
}

/** @param {View} view */
export async function showReport({ gateway, signal }) {
	const title = el("h1", {}, "Report");

	if (!gateway.history)
		return [title, noHistory()];
	const today = dayText(new Date());
	const from = el("input", { type: "date", required: true, value: `${today.slice(0, 8)}01` });
	const to = el("input", { type: "date", required: true, value: today });
	const by = choice([["", "Whole period"], ["day", "Day"], ["month", "Month"], ["year", "Year"]]);
	const [status, result] = [statusLine(), el("div", { class: "stack" })];

	async function load() {
		const query = { from: from.value, to: to.value, by: by.value };
		/** @type {(format: string, text: string) => HTMLElement} */
		const download = (format, text) =>
			el("a", { class: "button", href: url(["report"], { ...query, format }), download: true }, text);
		const files = el("div", { class: "row" }, download("csv", "Download CSV"),
			download("csv-semicolon", "CSV with ; and decimal comma"));

		// They may fit into an answer where the rows below do not.
		fill(result, files);
		/** @type {ReportRow[]} */
		const rows = await get(url(["report"], query), signal);

		if (!rows.length)
			return fill(result, note("", "The history has no counter in this period."));
		return fill(result, files,
			rows.length > ROWS_MAX && note("", `These are the first ${ROWS_MAX} of ${rows.length} rows. The CSV has all.`),
			el("section", { class: "card flush" }, table("report folds",
				["Meter", "Period", ">Start", ">End", ">Consumption", "Notes"], rows.slice(0, ROWS_MAX).map(reportRow))));
	}

	const controls = form(status, load, labelled("From", from), labelled("To", to), labelled("By", by),
		el("button", { class: "primary" }, "Show"));

	controls.dispatchEvent(new Event("submit", { cancelable: true }));
	return [title, card(controls), status, result];
}
