// SPDX-License-Identifier: MIT
// A meter's last readout: as values, and byte by byte.

import { get, url } from "./api.js";
import { el, note, sentence, small, table } from "./dom.js";
import { keyText, valueText } from "./format.js";

/** @import { Meter, MeterRecord, Readout, View } from "./types.js" */

export const notRead = () => [note("", "This meter has not given a reading yet.")];

/** @type {(title: string | false, content: HTMLElement) => HTMLElement} */
const sheet = (title, content) => el("section", { class: "card flush" }, title && el("h2", {}, title), content);

/** @param {string} hex */
const spaced = (hex) => el("code", {}, hex.replace(/..\B/g, "$& "));

/** @param {MeterRecord[]} records */
const valueTable = (records) => table("values", ["Quantity", "Key", ">Value"], records.map((record) =>
	el("tr", {}, el("th", { scope: "row" }, keyText(record.key)), el("td", {}, el("code", {}, record.key)),
		el("td", { class: "number" }, valueText(record), small(record.error)))));

/** @type {(view: View, meter: Meter) => Promise<HTMLElement[]>} */
export async function valuesTab({ signal }, meter) {
	if (!meter.time)
		return notRead();
	/** @type {Readout} */
	const readout = await get(url(["meters", meter.name]), signal);
	const now = readout.records.filter((record) => !record.storage);
	const stored = readout.records.filter((record) => record.storage);
	const parts = (readout.warnings ?? []).map((warning) => note("warn", sentence(warning)));

	parts.push(sheet(stored.length > 0 && "Current values", valueTable(now)));
	if (stored.length)
		parts.push(sheet("Stored values", valueTable(stored)));
	if (readout.manufacturer_data)
		parts.push(sheet("The manufacturer's own data", el("p", {}, spaced(readout.manufacturer_data))));
	return parts;
}

/** @type {(view: View, meter: Meter) => Promise<HTMLElement[]>} */
export async function telegramTab({ signal }, meter) {
	if (!meter.time)
		return notRead();
	/** @type {{frame: number, offset: number, bytes: string, field: string, meaning: string}[]} */
	const fields = await get(url(["meters", meter.name, "telegrams"]), signal);
	const frames = [...new Set(fields.map((field) => field.frame))];

	return frames.map((frame) => sheet(frames.length > 1 && `Telegram ${frame} of ${frames.length}`,
		table("bytes", [">At", "Bytes", "Field", "Meaning"], fields.filter((field) => field.frame === frame).map(
			(field) => el("tr", { class: field.field === "data" && "datum" },
				el("td", { class: "number" }, String(field.offset)), el("td", {}, spaced(field.bytes)),
				el("td", {}, field.field), el("td", {}, field.meaning))))));
}
