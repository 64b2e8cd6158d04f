// SPDX-License-Identifier: MIT
// Times and days in the history's zone, wherever the browser is.

import { gatewayAnswer } from "./store.js";

export const HOUR_MS = 3600000;
export const DAY_MS = 24 * HOUR_MS;

/** @type {Map<string, Intl.DateTimeFormat>} */
const clocks = new Map();

/** @param {string} timeZone UTC stands in for one that the browser does not know */
function clockOf(timeZone) {
	// The Swedish form is that of ISO 8601.
	const make = (/** @type {string} */ name) =>
		new Intl.DateTimeFormat("sv-SE", { timeZone: name, dateStyle: "short", timeStyle: "medium" });
	let clock = clocks.get(timeZone);

	try {
		clock ??= make(timeZone);
	} catch {
		clock = make("UTC");
	}
	clocks.set(timeZone, clock);
	return clock;
}

/** The zone in which the page shows times. */
export const zone = () => clockOf(gatewayAnswer().data?.timezone ?? "UTC").resolvedOptions().timeZone;

/** @type {(time: string | number, inZone?: string) => string} "2026-01-31 23:00:05" */
export const secondText = (time, inZone) => clockOf(inZone ?? gatewayAnswer().data?.timezone ?? "UTC").format(new Date(time));

/** @type {(time: string | number, inZone?: string) => string} "2026-01-31 23:00" */
export const minuteText = (time, inZone) => secondText(time, inZone).slice(0, -3);

/** The gateway's day, which is right even where the browser's clock is not. */
export const today = () => secondText(gatewayAnswer().data?.time ?? Date.now()).slice(0, 10);

/** @type {(day: string, days: number) => string} */
export const daysFrom = (day, days) => new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);

/** @type {(day: string, months: number) => string} the first day of the month that is so many later */
export const monthsFrom = (day, months) =>
	new Date(Date.UTC(Number(day.slice(0, 4)), Number(day.slice(5, 7)) - 1 + months)).toISOString().slice(0, 10);

/** @param {number} seconds roughly */
export function span(seconds) {
	if (seconds < 90)
		return `${Math.round(seconds * 10) / 10} s`;
	if (seconds < 90 * 60)
		return `${Math.round(seconds / 60)} min`;
	return seconds < 48 * 3600 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

/**
 * An age goes on growing while the gateway does not answer.
 * @param {number} seconds as the gateway told it
 * @param {number} toldAt
 */
export const agoText = (seconds, toldAt) => `${span(seconds + Math.max(0, Math.floor((Date.now() - toldAt) / 1000)))} ago`;
