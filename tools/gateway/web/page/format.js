// SPDX-License-Identifier: MIT
// Values, keys and times for people. Numbers stay digits; only a plot takes doubles.

/** @import { Exact, Identity, Meter, MeterRecord } from "./types.js" */
/** @import { Tone } from "./dom.js" */

/** @type {Map<string, string>} */
const SYMBOLS = new Map([["m3", "m³"], ["m3/h", "m³/h"], ["degC", "°C"], ["degF", "°F"], ["deg", "°"]]);

/** The prefix and its power of ten: one for each unit, so that values can be compared at a glance. */
const PREFIXES = new Map(/** @type {[string, [string, number]][]} */ ([
	...["Wh", "varh", "VAh", "W", "var", "VA"].map((unit) => [unit, ["k", 3]]),
	["J", ["G", 9]], ["J/h", ["M", 6]], ["cal", ["M", 6]],
]));

/** @param {Exact} number */
const digitsOf = (number) => typeof number === "number" ? String(number) : number.digits;

/** @type {(value: unknown) => value is Exact} */
export const isNumber = (value) => typeof value === "number" || (value instanceof Object && "digits" in value);

/** @param {string} unit */
export const unitText = (unit) => (PREFIXES.get(unit)?.[0] ?? "") + (SYMBOLS.get(unit) ?? unit);

/** @type {(number: Exact, unit: string) => number} in the unit of unitText() */
export const plotted = (number, unit) => Number(digitsOf(number)) / 10 ** (PREFIXES.get(unit)?.[1] ?? 0);

/** @param {string} text a number. A comma between thousands would read as a decimal one in much of the world. */
export const grouped = (text) => text.replace(/^-?\d{5,}/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, "\u202f"));

/** @type {(number: Exact, unit: string) => string} */
export function amount(number, unit) {
	const parts = /^(-?)(\d+)(?:\.(\d+))?$/.exec(digitsOf(number));

	if (!parts)
		return `${digitsOf(number)} ${unit}`.trim();
	if (unit === "s" && typeof number === "number" && number && number % 3600 === 0)
		return amount(number / 3600, "h");
	const places = PREFIXES.get(unit)?.[1] ?? 0;
	const padded = parts[2].padStart(places + 1, "0");
	const whole = padded.slice(0, padded.length - places);
	const moved = padded.slice(whole.length);
	const fraction = parts[3] ? moved + parts[3] : moved.replace(/0+$/, "");

	// A number without a unit is often a serial number.
	return `${parts[1]}${unit ? grouped(whole) : whole}${fraction && "."}${fraction}${unit && "\u00a0"}${unitText(unit)}`;
}

/** @param {MeterRecord} record */
export function valueText({ value, unit, quantity }) {
	if (isNumber(value))
		return amount(value, unit);
	return value === null ? "–" : quantity.startsWith("date") ? value.replace("T", " ") : value;
}

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {string} key "active_energy_import_l1_t2" gives "Active energy import L1, tariff 2" */
export const keyText = (key) => capitalised(key
	.replace(/_t(\d+)(?=_|$)/, ",_tariff_$1")
	.replace(/_s(\d+)(?=_|$)/, ",_stored_$1")
	.replace(/_u(\d+)(?=_|$)/, ",_subunit_$1")
	.replace(/_l(\d)(?=[_,]|$)/g, "_L$1")
	.replaceAll("_", " "));

/** @param {number} seconds */
export function span(seconds) {
	if (seconds < 90)
		return `${Math.round(seconds * 10) / 10} s`;
	if (seconds < 90 * 60)
		return `${Math.round(seconds / 60)} min`;
	return seconds < 48 * 3600 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

/** @param {Meter} meter */
export const ageText = (meter) => meter.age_s === undefined ? "never" : `${span(meter.age_s)} ago`;

/** @param {Date} date its day in the browser's zone, as the API takes it */
export const dayText = (date) => new Date(date.getTime() - date.getTimezoneOffset() * 60000).toISOString().slice(0, 10);

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** @param {Identity} meter */
export const modelText = (meter) => meter.model ?? capitalised([meter.medium, meter.medium && "meter"].join(" ").trim());

/** @type {Record<Meter["state"], {rank: number, tone: Tone, text: string}>} */
export const STATES = {
	replaced: { rank: 0, tone: "bad", text: "Another meter" },
	failing: { rank: 0, tone: "bad", text: "No reading" },
	warning: { rank: 1, tone: "warn", text: "Warning" },
	waiting: { rank: 2, tone: "", text: "Waiting" },
	ok: { rank: 2, tone: "good", text: "OK" },
};

/** @param {Meter} meter what is wrong with it, or "" */
export function problemText(meter) {
	if (meter.other)
		return `Meter ${meter.other.slice(0, 8)} answers in its place; its values are not published`;
	// The rest of that advice is for the command line.
	return capitalised(meter.error?.replace(/, or try --.*/, "") ?? meter.status?.join(", ") ?? "");
}

/** @type {(name: string, tab?: string) => string} */
export const meterLink = (name, tab) => `#/meters/${encodeURIComponent(name)}${tab ? `/${tab}` : ""}`;
