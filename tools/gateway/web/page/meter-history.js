// SPDX-License-Identifier: MIT
// A meter's past: a plot of any value, and its consumption.

import { get, url } from "./api.js";
import { card, choice, el, fill, labelled, note, showError, statusLine } from "./dom.js";
import { dayText, isNumber, keyText } from "./format.js";
import { notRead } from "./meter-values.js";
import { Plot } from "./plot.js";
import { noHistory } from "./report.js";

/** @import { Exact, Meter, Readout, ReportRow, View } from "./types.js" */

const DAY_MS = 86400000;

/**
 * A card with a plot that follows its controls.
 * @param {string} title
 * @param {Plot} plot
 * @param {Record<string, HTMLSelectElement>} controls by their labels
 * @param {(status: HTMLElement) => Promise<unknown>} draw
 */
function plotCard(title, plot, controls, draw) {
	const row = el("div", { class: "row" }, ...Object.entries(controls).map(([text, select]) => labelled(text, select)));
	const status = statusLine();
	let drawn = Promise.resolve();
	// In turn, so that a slow answer cannot paint over a later one.
	const redraw = () => {
		drawn = drawn.then(() => fill(status)).then(() => draw(status)).then(() => {}, (error) => {
			plot.say("");
			showError(status, error);
		});
	};

	row.addEventListener("change", redraw);
	redraw();
	return card(el("div", { class: "row spread" }, el("h2", {}, title), row), plot.element, status);
}

/** @type {(keys: string[], meter: Meter) => HTMLSelectElement} */
function keyChoice(keys, meter) {
	const select = choice(keys.map((key) => [key, keyText(key)]));

	if (meter.main && keys.includes(meter.main.key))
		select.value = meter.main.key;
	return select;
}

/** @type {(signal: AbortSignal, meter: Meter, readout: Readout) => HTMLElement} */
function valueCard(signal, meter, readout) {
	const key = keyChoice(readout.records.filter((record) => isNumber(record.value) || record.unit).map(
		(record) => record.key), meter);
	const days = choice([["1", "24 hours"], ["7", "7 days"], ["31", "31 days"], ["366", "A year"]]);
	const plot = new Plot(signal);

	days.value = "7";
	return plotCard("Readings", plot, { Value: key, Period: days }, async () => {
		const from = new Date(Date.now() - Number(days.value) * DAY_MS).toISOString();
		/** @type {{time: string, value: Exact, unit: string}[]} */
		const series = await get(url(["meters", meter.name, "series"], { key: key.value, from }), signal);
		const unit = series.at(-1)?.unit;

		if (unit === undefined)
			return plot.say("The history has no such value in this period.");
		return plot.line(keyText(key.value), unit, series.filter((point) => point.unit === unit).map(
			(point) => [Date.parse(point.time), point.value]));
	});
}

/** @param {string} by */
function lastPeriods(by) {
	const now = new Date();
	const from = by === "day" ? new Date(now.getTime() - 30 * DAY_MS) : new Date(now.getFullYear() - 1, now.getMonth());

	return { from: dayText(from), to: dayText(now) };
}

/** @type {(signal: AbortSignal, meter: Meter, keys: string[]) => HTMLElement} */
function consumptionCard(signal, meter, keys) {
	const key = keyChoice(keys, meter);
	const by = choice([["day", "Day"], ["month", "Month"]]);
	const plot = new Plot(signal);

	return plotCard("Consumption", plot, { Counter: key, By: by }, async (status) => {
		const query = { name: meter.name, key: key.value, by: by.value, ...lastPeriods(by.value) };
		/** @type {Intl.DateTimeFormatOptions} */
		const style = by.value === "day" ? { day: "numeric", month: "short" } : { month: "short", year: "numeric" };
		/** @type {ReportRow[]} */
		const rows = await get(url(["report"], query), signal);

		if (rows.every((row) => row.consumption === null))
			return plot.say("Consumption needs two readings of this period.");
		if (rows.some((row) => row.consumption !== null && row.notes.length))
			fill(status, el("p", { class: "muted" }, "A grey bar has a note, such as a period that is not over."));
		return plot.bars(keyText(key.value), rows[0].unit, rows.map((row) => ({
			label: new Date(`${row.from.slice(0, 10)}T12:00`).toLocaleDateString([], style),
			value: row.consumption,
			notes: row.notes,
		})));
	});
}

/** @type {(view: View, meter: Meter) => Promise<HTMLElement[]>} */
export async function historyTab({ gateway, signal }, meter) {
	if (!gateway.history)
		return [noHistory()];
	if (!meter.time)
		return notRead();
	/** @type {[Readout, ReportRow[]]} */
	const [readout, counters] = await Promise.all([get(url(["meters", meter.name]), signal),
		get(url(["report"], { name: meter.name, ...lastPeriods("month") }), signal)]);
	const keys = [...new Set(counters.map((row) => row.key))].filter(Boolean);

	return [valueCard(signal, meter, readout), keys.length ? consumptionCard(signal, meter, keys) :
		note("", "The history has no counter of this meter.")];
}
