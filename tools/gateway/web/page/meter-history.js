// SPDX-License-Identifier: MIT
// A meter's past: a plot of any value, and its consumption.

import { url } from "./api.js";
import { el } from "./dom.js";
import { isNumber, keyText } from "./format.js";
import { reworded } from "./messages.js";
import { answered, button, card, inAddress, labelled, muted, needs, note, row, select, table } from "./parts.js";
import { barLegend, barPlot, linePlot } from "./plot.js";
import { REPORT_HEADINGS, reportRow } from "./report-rows.js";
import { ask, chosen, refresh } from "./store.js";
import { daysFrom, minuteText, monthsFrom, today, zone } from "./time.js";

/** @import { Child, Part } from "./dom.js" */
/** @import { Exact, Gateway, Meter, MeterRecord, ReportRow } from "./types.js" */

/** @type {(title: string, controls: Child[], content: Child) => Child} */
const plotCard = (title, controls, content) =>
	card(el("div", { class: "row spread" }, el("h2", {}, title), row(controls)), content);

/** @type {(name: string, keys: string[], meter: Meter) => string} the key that is chosen, by default that of the main value */
const chosenKey = (name, keys, { main }) =>
	[chosen(name), main?.key, ...main?.sum_of ?? []].find((key) => key && keys.includes(key)) ?? keys[0];

/** @type {(name: string, value: string, keys: string[]) => Part} */
const keySelect = (name, value, keys) => select({ ...inAddress(name), value }, keys.map((key) => [key, keyText(key)]));

/** @type {(meter: Meter, keys: string[]) => Child} */
function valueCard(meter, keys) {
	const key = chosenKey("key", keys, meter);
	const periods = [1, 7, 31, 366];
	// A meter that has long been silent would show nothing in the last week.
	const usual = String(periods.find((days) => days >= 7 && days * 86400 > 2 * (meter.age_s ?? 0)) ?? 366);
	const from = daysFrom(today(), -(Number(chosen("days", usual)) || 7));
	const answer = ask(url(["meters", meter.name, "series"], { key, from, extremes: "yes" }));

	return plotCard("Readings", [
		labelled("Value", keySelect("key", key, keys)),
		labelled("Period", select(inAddress("days", usual),
			[["1", "Since yesterday"], ["7", "7 days"], ["31", "31 days"], ["366", "A year"]])),
	], answered(answer, (/** @type {{time: string, value: Exact, unit: string}[]} */ series) => {
		const last = series.at(-1);

		return !last ? note("", "The history has no such value in this period.") : [
			linePlot(keyText(key), last.unit, zone(), series, () =>
				series.filter(({ unit }) => unit === last.unit).map(({ time, value }) => [Date.parse(time), value])),
			el("div", { class: "row spread" }, muted(`Up to ${minuteText(last.time)}. Times are in ${zone()}.`),
				button("Update", refresh)),
		];
	}));
}

/** @type {(meter: Meter, query: Record<string, string>) => import("./store.js").Answer<ReportRow[]>} */
const askReport = (meter, query) => ask(url(["report"], { name: meter.name, to: today(), sum_tariffs: "yes", ...query }));

/** @type {(meter: Meter, keys: string[]) => Child} */
function consumptionCard(meter, keys) {
	const key = chosenKey("counter", keys, meter);
	const by = chosen("by") === "month" ? "month" : "day";
	const answer = askReport(meter, { by, from: by === "day" ? daysFrom(today(), -30) : monthsFrom(today(), -12) });
	/** @type {Intl.DateTimeFormatOptions} */
	const style = by === "day" ? { day: "numeric", month: "short" } : { month: "short", year: "numeric" };

	return plotCard("Consumption", [
		labelled("Counter", keySelect("counter", key, keys)),
		labelled("By", select(inAddress("by", "day"), [["day", "Day"], ["month", "Month"]])),
	], answered(answer, (all) => {
		const rows = all.filter((one) => one.key === key);

		return rows.every((one) => one.consumption === null) ? note("", "Consumption needs two readings of this period.") : [
			barPlot(keyText(key), rows[0].unit, all, rows.map((one) => ({
				label: new Date(`${one.from.slice(0, 10)}T12:00`).toLocaleDateString([], style),
				value: one.consumption,
				notes: one.notes.map(reworded),
			}))),
			barLegend(),
			el("details", {}, el("summary", {}, "The numbers, and their notes"),
				table("report folds", REPORT_HEADINGS, rows.map(reportRow))),
		];
	}));
}

/** @type {(meter: Meter, gateway: Gateway) => Child[]} */
export function historyTab(meter, gateway) {
	if (!gateway.history)
		return [needs("To keep a history", "[history]", "path = history.db")];
	const readout = meter.time ? ask(url(["meters", meter.name])) : undefined;
	/** @type {MeterRecord[]} */
	const records = readout?.data?.records ?? [];

	// The counters are the history's, so they show also for a name whose present meter has never answered.
	return [answered(askReport(meter, { from: monthsFrom(today(), -12) }), (rows) => {
		const counters = [...new Set(rows.map(({ key }) => key))].filter(Boolean);
		const values = readout ? records.filter(({ value, unit }) => isNumber(value) || unit).map(({ key }) => key) : counters;

		return [values.length && valueCard(meter, values),
			counters.length ? consumptionCard(meter, counters) : note("", "The history has no counter of this meter.")];
	})];
}
