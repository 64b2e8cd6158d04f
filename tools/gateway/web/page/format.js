// SPDX-License-Identifier: MIT
// Values, keys and states for people. Numbers stay digits; only a plot takes doubles.

import { capitalised, reworded } from "./messages.js";
import { gatewayAnswer } from "./store.js";

/** @import { Exact, Identity, Meter, MeterRecord } from "./types.js" */
/** @import { Tone } from "./parts.js" */

/** @type {Map<string, string>} */
const SYMBOLS = new Map([["m3", "m³"], ["m3/h", "m³/h"], ["degC", "°C"], ["degF", "°F"], ["deg", "°"],
	["m3/d", "m³/day"], ["month", "months"], ["year", "years"]]);

/** The prefix and its power of ten: one for each unit, so that values can be compared at a glance. */
const PREFIXES = new Map(/** @type {[string, [string, number]][]} */ ([
	...["Wh", "varh", "VAh", "W", "var", "VA"].map((unit) => [unit, ["k", 3]]),
	["J", ["G", 9]], ["J/h", ["M", 6]], ["cal", ["M", 6]],
]));

/** @param {Exact} number */
export const digitsOf = (number) => typeof number === "number" ? String(number) : number.digits;

/** @type {(value: unknown) => value is Exact} */
export const isNumber = (value) => typeof value === "number" || (value instanceof Object && "digits" in value);

/** @param {string} unit */
export const unitText = (unit) => (PREFIXES.get(unit)?.[0] ?? "") + (SYMBOLS.get(unit) ?? unit);

/** @type {(number: Exact, unit: string) => number} in the unit of unitText() */
export const plotted = (number, unit) => Number(digitsOf(number)) / 10 ** (PREFIXES.get(unit)?.[1] ?? 0);

/** @param {string} text a number. A comma between thousands would read as a decimal one in much of the world. */
export const grouped = (text) => text.replace(/^-?\d{5,}/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, "\u202f"));

/** @param {number} seconds whole ones. A meter that counts hours shows hours, however many. */
function duration(seconds) {
	if (seconds % 3600 === 0)
		return amount(seconds / 3600, "h");
	const days = Math.floor(seconds / 86400);
	/** @type {[number, string][]} */
	const parts = [[days, days === 1 ? "day" : "days"], [Math.floor(seconds / 3600) % 24, "h"],
		[Math.floor(seconds / 60) % 60, "min"], [seconds % 60, "s"]];

	return parts.filter(([count]) => count).map(([count, word]) => `${count}\u00a0${word}`).join(" ");
}

/** @type {(number: Exact, unit: string) => string} */
export function amount(number, unit) {
	const parts = /^(-?)(\d+)(?:\.(\d+))?$/.exec(digitsOf(number));

	if (!parts)
		return `${digitsOf(number)} ${unit}`.trim();
	if (unit === "s" && Number.isSafeInteger(number) && Number(number) >= 60)
		return duration(Number(number));
	const places = PREFIXES.get(unit)?.[1] ?? 0;
	const padded = parts[2].padStart(places + 1, "0");
	const whole = padded.slice(0, padded.length - places);
	const moved = padded.slice(whole.length);
	const fraction = parts[3] ? moved + parts[3] : moved.replace(/0+$/, "");

	// A number without a unit is often a serial number.
	return `${parts[1]}${unit ? grouped(whole) : whole}${fraction && "."}${fraction}${unit && "\u00a0"}${unitText(unit)}`;
}

/** @param {string} date as a meter gives it, with X for "every" */
export const dateText = (date) => date.replace("T", " ").replace(/^XXXX-(.*)/, "$1, every year");

/** @param {Pick<MeterRecord, "value" | "unit" | "quantity">} record */
export function valueText({ value, unit, quantity }) {
	if (isNumber(value))
		return amount(value, unit);
	return value === null ? "–" : quantity.startsWith("date") ? dateText(value) : value;
}

/** @type {[string, string][]} a part of a key, and its words. The unit shows beside the value. */
const KEY_WORDS = [
	["(\\d+)$", "_($1)"],
	["(?:j|j_h|j_per_h|cal|degf|months|years)", ""], ["t(\\d+)", ",_tariff_$1"], ["s(\\d+)", ",_stored_$1"],
	["u(\\d+)", ",_subunit_$1"], ["l(\\d)", "_L$1"], ["max", ",_maximum"], ["min", ",_minimum"],
	["x([0-9a-f]+)", ",_code_$1"],
];
const KEY_RULES = KEY_WORDS.map(([part, words]) => ({ part: new RegExp(`_${part}(?=[_,]|$)`, "g"), words }));

/** @param {string} key "active_energy_import_l1_t2" gives "Active energy import L1, tariff 2" */
export const keyText = (key) => capitalised(KEY_RULES.reduce((text, { part, words }) => text.replace(part, words), key)
	.replace(/^date_time/, "date_and_time").replace(/^manufacturer_specific/, "manufacturer's_own_value")
	.replace(/^on_time/, "time_switched_on").replaceAll("_", " "));

/** @param {MeterRecord} main what a main value is */
export const mainText = (main) => main.as_of ? `${keyText(main.key.replace(/_s\d+/, ""))} as of ${dateText(main.as_of)}` :
	keyText(main.key) + (main.sum_of ? ", all tariffs" : "");

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** @param {unknown[]} parts those that are false or empty are left out */
export const joined = (...parts) => parts.filter(Boolean).join(" · ");

/** Puts "Flat 2" before "Flat 10". */
export const naturally = new Intl.Collator(undefined, { numeric: true }).compare;

/** @param {Record<string, string>} labels */
export const labelsText = (labels = {}) => joined(...Object.entries(labels).map(([name, text]) => text && `${name}: ${text}`));

/** @param {Identity} meter */
export const modelText = ({ model, medium = "" }) =>
	model ?? capitalised(/^$|allocator|detector|sensor|logger|converter/.test(medium) ? medium : `${medium} meter`);

/** @type {Record<Meter["state"] | "unplugged" | "unknown", {rank: number, tone: Tone, text: string}>} problems first */
const STATES = {
	replaced: { rank: 0, tone: "bad", text: "Another meter" },
	failing: { rank: 0, tone: "bad", text: "No reading" },
	unplugged: { rank: 0, tone: "bad", text: "No bus" },
	warning: { rank: 1, tone: "warn", text: "Warning" },
	waiting: { rank: 2, tone: "", text: "Waiting" },
	ok: { rank: 2, tone: "good", text: "OK" },
	unknown: { rank: 2, tone: "", text: "Unknown" },
	disabled: { rank: 3, tone: "", text: "Out of service" },
};

/** @param {Meter} meter how it stands now, which its last turn alone does not tell */
export function stateOf(meter) {
	const { data, error } = gatewayAnswer();
	const unplugged = meter.state !== "disabled" && data?.troubles.some((trouble) => trouble.bus === meter.bus);
	const state = STATES[unplugged ? "unplugged" : meter.state];

	return { ...error ? STATES.unknown : state, rank: state.rank, troubled: state.rank < STATES.ok.rank };
}

/** @param {Meter} meter what is wrong with it, or "" */
export function problemText(meter) {
	if (meter.other_name)
		return `The meter of “${meter.other_name}” answers in its place; its values are not published here`;
	if (meter.other)
		return `Meter ${meter.other.slice(0, 8)} answers in its place; its values are not published`;
	return reworded(meter.error ?? (meter.state === "warning" && meter.status?.join(", ") || ""));
}

/** @type {(name: string, tab?: string) => string} */
export const meterLink = (name, tab) => `#/meters/${encodeURIComponent(name)}${tab ? `/${tab}` : ""}`;

export const BAUD_RATES = ["300", "600", "1200", "2400", "4800", "9600", "19200", "38400"];
