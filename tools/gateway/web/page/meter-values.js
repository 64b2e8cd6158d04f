// SPDX-License-Identifier: MIT
// A meter's last readout: as values, and byte by byte.

import { url } from "./api.js";
import { el } from "./dom.js";
import { dateText, isNumber, keyText, valueText } from "./format.js";
import { sentence } from "./messages.js";
import { answered, code, note, sheet, small, table } from "./parts.js";
import { LIVE_MS, ask } from "./store.js";

/** @import { Child } from "./dom.js" */
/** @import { Meter, MeterRecord, Readout } from "./types.js" */
/** @typedef {{frame: number, offset: number, bytes: string, field: string, meaning: string}} Field */

/** @param {Meter} meter */
const notRead = (meter) => [note("", meter.state === "disabled" ? "This meter is out of service. History has its past." :
	"This meter has not given a reading yet.")];

/** @param {string} hex */
const spaced = (hex) => code(hex.replace(/..\B/g, "$& "));

/** @type {(record: MeterRecord, label: string, ...more: Child[]) => Child} */
const valueRow = (record, label, ...more) => el("tr", {}, el("th", { scope: "row" }, label), el("td", {}, code(record.key)), more,
	el("td", { class: isNumber(record.value) ? "number" : "number text" }, valueText(record), small(record.error)));

/** @param {MeterRecord[]} records a row for each value, also of a series; the latest first, and those without a date last */
const storedRows = (records) => records
	.flatMap((record) => record.series?.map((element) => ({ ...record, ...element })) ?? [record])
	.sort((a, b) => (b.as_of ?? "").localeCompare(a.as_of ?? ""))
	.map((record) => valueRow(record, keyText(record.as_of ? record.key.replace(/_s\d+(?=_|$)/, "") : record.key),
		el("td", {}, el("time", {}, record.as_of ? dateText(record.as_of) : "No date"))));

/** @param {Meter} meter */
export const valuesTab = (meter) => !meter.time ? notRead(meter) : [
	answered(ask(url(["meters", meter.name]), LIVE_MS), (/** @type {Readout} */ readout) => {
		const isStored = (/** @type {MeterRecord} */ record) => record.series || record.as_of || /_s\d+(_|$)/.test(record.key);
		const stored = readout.records.filter(isStored)
			// A date that only dates other values shows beside them.
			.filter((record, _, all) => record.as_of || !all.some((other) => other.as_of === record.value));
		const current = readout.records.filter((record) => !isStored(record)).map((record) =>
			valueRow(record, keyText(record.key)));

		return [
			el("div", { class: "stack" }, readout.warnings?.map((warning) => note("warn", sentence(warning)))),
			current.length && sheet(stored.length && el("h2", {}, "Current values"),
				table("values", ["Quantity", "Key", ">Value"], current)),
			stored.length && sheet(el("h2", {}, "Stored values"),
				table("values", ["Quantity", "Key", "As of", ">Value"], storedRows(stored))),
			readout.manufacturer_data &&
				sheet(el("h2", {}, "The manufacturer's own data"), el("p", {}, spaced(readout.manufacturer_data))),
		];
	}),
];

/** @param {Field} field */
const fieldRow = (field) =>
	el("tr", { class: field.field === "data" && "datum" }, el("td", { class: "number" }, String(field.offset)),
	el("td", {}, spaced(field.bytes)), el("td", {}, field.field), el("td", {}, field.meaning));

/** @param {Meter} meter */
export const telegramTab = (meter) => !meter.time ? notRead(meter) : [
	answered(ask(url(["meters", meter.name, "telegrams"]), LIVE_MS), (/** @type {Field[]} */ fields) => {
		const frames = [...new Set(fields.map((field) => field.frame))];

		return frames.map((frame) => sheet(frames.length > 1 && el("h2", {}, `Telegram ${frame} of ${frames.length}`),
			table("bytes", [">At", "Bytes", "Field", "Meaning"], fields.filter((field) => field.frame === frame).map(fieldRow))));
	}),
];
