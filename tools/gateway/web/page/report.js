// SPDX-License-Identifier: MIT
// The view of what was consumed in a period. The table, the downloads and the print all follow the form.

import { url } from "./api.js";
import { el } from "./dom.js";
import { naturally } from "./format.js";
import { answered, button, card, checkbox, inAddress, labelled, muted, needs, note, row, select, sheet, spreadsheets, table }
	from "./parts.js";
import { REPORT_HEADINGS, reportRow, statements } from "./report-rows.js";
import { ask, choose, chosen, redraw, reload } from "./store.js";
import { daysFrom, monthsFrom, today, zone } from "./time.js";

/** @import { Child, Part } from "./dom.js" */
/** @import { Gateway, Meter, ReportRow } from "./types.js" */

const PAGE_ROWS = 1000;
/** Up to so many rows are all fetched, so that they can be printed. */
const PRINT_ROWS = 10000;
/** Stands in the address for a date that is being typed. */
const NO_DAY = "-";
const FLAT = /^(flat|apartment|unit|dwelling|wohnung|whg|we$|(nutz|wohn)?einheit)/i;

let printing = false;

/** @param {boolean} now */
function setPrinting(now) {
	printing = now;
	redraw();
}

addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
matchMedia("print").addEventListener("change", (event) => setPrinting(event.matches));

/** @param {Record<string, string>} changes */
const change = (changes) => choose({ ...changes, page: "" });

/** @param {Gateway} gateway the request that the form stands for */
const queryOf = (gateway) => ({
	from: chosen("from", monthsFrom(today(), 0)),
	to: chosen("to", today()),
	by: chosen("by"),
	sort: "name",
	name: chosen("name"),
	where: chosen("label") && chosen("value") && `${chosen("label")}=${chosen("value")}`,
	stored: chosen("stored") === "no" ? "" : "yes",
	counters: chosen("counters") === "all" ? "all" : "main",
	sum_tariffs: chosen("tariffs") === "each" ? "" : "yes",
	tenancies: gateway.tenancies && chosen("tenants") !== "no" ? "yes" : "",
});

/** @type {(query: Record<string, string>) => {field: string, text: string} | undefined} */
function mistakeIn(query) {
	const field = ["from", "to"].find((name) => !/^(19[7-9]|2\d\d)\d-\d\d-\d\d$/.test(query[name]));

	if (field)
		return { field, text: `Enter a whole date under “${field === "to" ? "To" : "From"}”.` };
	return query.from > query.to ? { field: "to", text: "“From” is later than “To”." } : undefined;
}

/** @type {(query: Record<string, string>) => Child} */
function periodForm(query) {
	const [month, year] = [monthsFrom(today(), 0), `${today().slice(0, 4)}-01-01`];
	/** @type {(label: string, name: string) => Child} */
	const day = (label, name) => labelled(label, el("input", {
		"type": "date", "required": true, "aria-invalid": mistakeIn(query)?.field === name && "true",
		"value": query[name] === NO_DAY ? "" : query[name], "oninput": (event) =>
			change({ [name]: event.target.value || NO_DAY }),
	}));
	/** @type {(text: string, from: string, to: string) => Child} */
	const preset = (text, from, to) =>
		button(text, () => change({ from, to }), { "aria-pressed": String(query.from === from && query.to === to) });
	const onsubmit = (/** @type {Event} */ event) => {
		event.preventDefault();
		reload();
	};

	return el("form", { class: "row", onsubmit }, day("From", "from"), day("To", "to"),
		labelled("By", select(inAddress("by", "", { page: "" }),
			[["", "Whole period"], ["day", "Day"], ["month", "Month"], ["year", "Year"]])),
		el("button", { class: "primary" }, "Show"),
		row(preset("This month", month, today()), preset("Last month", monthsFrom(month, -1), daysFrom(month, -1)),
			preset("Last year", monthsFrom(year, -12), daysFrom(year, -1))));
}

/** @type {(gateway: Gateway, query: Record<string, string>) => Child[]} */
function selection(gateway, query) {
	/** @type {Meter[]} */
	const meters = ask(url(["meters"])).data ?? [];
	/** @type {(name: string, all: string, values: (string | undefined)[], also?: Record<string, string>) => Part} */
	const among = (name, all, values, also) => select(inAddress(name, "", { ...also, page: "" }),
		[["", all], ...[...new Set([...values, chosen(name)])].flatMap((value) => value || []).sort(naturally)]);
	/** @type {(text: string, on: string, name: string, ifOn: string, ifOff: string) => Child} */
	const option = (text, on, name, ifOn, ifOff) => checkbox(text, Boolean(on), (now) => change({ [name]: now ? ifOn : ifOff }));

	return [
		row(labelled("Meter", among("name", "All meters", meters.map(({ name }) => name))),
			gateway.labels.length && labelled("Label", among("label", "Any", gateway.labels, { value: "" })),
			chosen("label") && labelled("Value", among("value", "Any", meters.map(({ labels }) => labels?.[chosen("label")])))),
		row(option("Use stored values", query.stored, "stored", "", "no"),
			option("Sum tariffs", query.sum_tariffs, "tariffs", "", "each"),
			option("All counters", chosen("counters"), "counters", "all", ""),
			gateway.tenancies && option("Cut at each move", query.tenancies, "tenants", "", "no")),
	];
}

/** @param {Gateway} gateway the label whose values get a page each in print, or "" */
function pageLabel(gateway) {
	const usual = gateway.labels.find((label) => FLAT.test(label)) ?? chosen("label");
	const label = chosen("per", usual);

	return gateway.labels.includes(label) ? label : "";
}

/** @type {(page: number, total: number) => Child} */
function pager(page, total) {
	const turn = (/** @type {number} */ to) => () => choose({ page: to > 1 ? String(to) : "" });

	return el("div", { class: "row middle" }, button("Previous", turn(page - 1), { disabled: page === 1 }),
		button("Next", turn(page + 1), { disabled: page * PAGE_ROWS >= total }),
		muted(`Rows ${(page - 1) * PAGE_ROWS + 1} to ${Math.min(page * PAGE_ROWS, total)} of ${total}`));
}

/** @type {(gateway: Gateway, query: Record<string, string>) => Child[]} */
function results(gateway, query) {
	const page = Math.max(1, parseInt(chosen("page")) || 1);
	/** @type {(number: number) => import("./store.js").Answer<ReportRow[]>} */
	const askPage = (number) =>
		ask(url(["report"], { ...query, offset: String((number - 1) * PAGE_ROWS), limit: String(PAGE_ROWS) }));
	const { total } = askPage(1);
	/** @type {ReportRow[]} */
	const all = [];

	// One after the other: a browser has only six connections, and the gateway's sign of life needs one.
	for (let next = 1; total <= PRINT_ROWS && all.length < total && askPage(next).data?.length; next++)
		all.push(...askPage(next).data ?? []);
	const whole = total > 0 && all.length === total;

	if (printing)
		return whole ? statements(all, pageLabel(gateway), gateway.title ?? "") :
			[note("warn", `There is nothing to print: the report is empty, still loading, or longer than ${PRINT_ROWS} rows.`)];
	return [
		row(spreadsheets((format) => url(["report"], { ...query, format })),
			gateway.labels.length &&
				labelled("Print a page for each", select({ ...inAddress("per"), value: pageLabel(gateway) || "-" },
				[...[...gateway.labels].sort(naturally), ["-", query.tenancies ? "tenant" : "(all on one)"]])),
			button("Print", () => print(),
				{ disabled: !whole, title: total > PRINT_ROWS && `Select at most ${PRINT_ROWS} rows.` })),
		total > PAGE_ROWS && pager(page, total),
		answered(askPage(page), (rows) => !rows.length ? note("", "The history has no such counter in this period.") :
			[sheet(table("report folds", REPORT_HEADINGS, rows.map(reportRow))), muted(`Times are in ${zone()}.`)]),
	];
}

/** @param {Gateway} gateway */
export function reportView(gateway) {
	if (!gateway.history)
		return [el("h1", {}, "Report"), needs("To keep a history", "[history]", "path = history.db")];
	const query = queryOf(gateway);
	const mistake = mistakeIn(query);

	return [
		el("div", { class: "stack screen" }, el("h1", {}, "Report"), card(periodForm(query), selection(gateway, query))),
		el("div", { class: "stack results" }, mistake ? note("bad", mistake.text) : results(gateway, query)),
	];
}
