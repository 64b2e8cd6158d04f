// SPDX-License-Identifier: MIT
// The rows of a report: as a table, and as statements to print.

import { el } from "./dom.js";
import { amount, joined, keyText, labelsText, meterLink, naturally } from "./format.js";
import { capitalised, reworded } from "./messages.js";
import { badge, muted, small, table } from "./parts.js";
import { daysFrom, minuteText, zone } from "./time.js";

/** @import { Child } from "./dom.js" */
/** @import { Exact, ReportRow } from "./types.js" */

export const REPORT_HEADINGS = ["Meter", "Period", ">Start", ">End", ">Consumption", "Notes"];

const SOURCES = new Map([["stored", "stored by the meter"], ["logger", "from its logger"]]);

/** @param {ReportRow} row whose end is the midnight after its last day */
const lastDay = (row) => daysFrom(row.to.slice(0, 10), -1);

/** @type {(first: string, last: string) => Child[]} */
const period = (first, last) => [el("time", {}, first), first !== last && " to ", first !== last && el("time", {}, last)];

/** @param {ReportRow} row */
const tenantText = ({ tenant }) => tenant === undefined ? "" : tenant ?? "No tenant";

/** @param {ReportRow} row */
export function reportRow(row) {
	/** @type {(title: string, value: Exact | null, time: string | null, source?: string) => Child} */
	const boundary = (title, value, time, source = "") => el("td", { "class": "number", "data-title": title },
		value === null ? "–" : amount(value, row.unit), small(time && minuteText(time)), small(SOURCES.get(source)));
	const inDoubt = row.consumption !== null && row.notes.length > 0;

	return el("tr", { class: inDoubt && "doubtful" },
		el("th", { scope: "row" }, el("a", { href: meterLink(row.name, "history") }, row.name),
			small(joined(keyText(row.key ?? ""), row.id)),
			el("small", { class: "screen" }, labelsText(row.labels))),
		el("td", {}, period(row.from.slice(0, 10), lastDay(row)), el("small", { class: "screen" }, tenantText(row))),
		boundary("Start", row.start, row.start_time, row.start_source), boundary("End", row.end, row.end_time, row.end_source),
		el("td", { class: "number" },
			row.consumption === null ? badge("bad", "Unknown") : el("span", {}, amount(row.consumption, row.unit)),
			inDoubt && el("div", {}, badge("warn", "See note"))),
		el("td", {}, small(reworded(row.notes.join("; ")))));
}

/** @type {(title: string, issuer: string, rows: ReportRow[]) => Child} */
function statement(title, issuer, rows) {
	const shared = Object.entries(rows[0].labels ?? {}).filter(([name, text]) =>
		rows.every(({ labels }) => labels?.[name] === text));
	const days = rows.flatMap((row) => [row.from.slice(0, 10), lastDay(row)]).sort();

	return el("section", { class: "statement" },
		el("div", {}, muted(joined("Statement of consumption", issuer)), el("h1", {}, title || "All meters"),
			el("p", {}, period(days[0], days[days.length - 1])), muted(labelsText(Object.fromEntries(shared)))),
		table("report", REPORT_HEADINGS, rows.map(reportRow)), muted(`Times are in ${zone()}.`));
}

/**
 * A page for each value of a label, and within that for each tenant.
 * @param {ReportRow[]} rows
 * @param {string} label or ""
 * @param {string} issuer
 */
export function statements(rows, label, issuer) {
	/** @type {Map<string, ReportRow[]>} */
	const pages = new Map();

	for (const row of rows) {
		const value = label && row.labels?.[label];
		const title = joined(label && (value ? `${capitalised(label)} ${value}` : `No ${label}`), tenantText(row));

		pages.set(title, pages.get(title) ?? []).get(title)?.push(row);
	}
	return [...pages].sort(([a], [b]) => naturally(a, b)).map(([title, own]) => statement(title, issuer, own));
}
