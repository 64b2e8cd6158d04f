// SPDX-License-Identifier: MIT
// The view of the buses: load, counters, and the doctor's findings.

import { url } from "./api.js";
import { el } from "./dom.js";
import { counted, naturally } from "./format.js";
import { askJob, jobPanel } from "./job.js";
import { capitalised, reworded, sentence } from "./messages.js";
import { answered, badge, card, code, facts, heading, note, small, stack } from "./parts.js";
import { LIVE_MS, ask, gatewayAnswer } from "./store.js";
import { span } from "./time.js";

/** @import { Bus, Finding, Gateway, Job } from "./types.js" */
/** @import { Tone } from "./parts.js" */

/** The counters that are no errors, and what the others count. */
const TRAFFIC = ["requests", "telegrams", "acks", "echo"];
const MEANINGS = new Map([
	["retries", "requests repeated"], ["silence", "nothing heard"], ["garbled", "no good answer"],
	["parity", "wrong parity bit"], ["framing", "no stop bit"], ["break", "line held low"],
	["overrun", "lost by the port"], ["checksum", "wrong checksum"], ["length", "wrong length"],
	["truncation", "frame cut short"], ["noise", "stray bytes"], ["late", "after the window"],
	["busy", "line never quiet"], ["stalls", "port did not send"],
]);

/** @type {Record<Finding["severity"], [Tone, string]>} */
const SEVERITIES = { ok: ["good", "OK"], note: ["warn", "Note"], problem: ["bad", "Problem"] };

/** @param {Bus} bus */
const connection = (bus) =>
	gatewayAnswer().error ? badge("", "Unknown") : bus.up ? badge("good", "Connected") : badge("bad", "Not connected");

/** @param {Bus} bus */
const overviewCard = (bus) => card(
	el("div", { class: "row middle" }, el("h2", {}, `Bus ${bus.name}`), connection(bus), bus.device && code(bus.device)),
	bus.error && note("bad", sentence(bus.error)),
	bus.load_percent > 100 && note("warn", "The bus cannot keep the schedule. Lengthen the intervals, or raise the baud rate."),
	facts([
		["Load", `${bus.load_percent}%`,
			el("progress", { "max": "100", "value": String(bus.load_percent), "aria-label": "Load" })],
		["Meters", String(bus.meters)],
		["Reading all takes", span(bus.round_ms / 1000)],
		["Readings skipped", String(bus.skipped), small("for lack of time")],
	]));

/** @param {Bus} bus */
function countersCard(bus) {
	const counters = (/** @type {boolean} */ traffic) => facts(Object.entries(bus.counters)
		.filter(([name]) => TRAFFIC.includes(name) === traffic)
		.map(([name, count]) => [capitalised(name), String(count), small(MEANINGS.get(name))]));

	return card(el("h2", {}, "Traffic"), counters(true),
		heading("h2", "Errors", "A search makes many by design: silence, garbled answers and broken characters."),
		counters(false));
}

/** @type {(job: Job<Finding>, bus: Bus) => string} */
function result(job, bus) {
	const problems = job.rows.filter((row) => row.severity === "problem").length;
	const has = (/** @type {string} */ name) => job.rows.some((row) => row.diagnosis === name);

	if (problems)
		return `${counted(problems, "problem")} found.`;
	if (bus.failing)
		return `It found nothing then, but there is no reading from ${counted(bus.failing, "meter")} now.`;
	if (has("addresses") && !has("other_baud") && !has("meters_in_part"))
		return "No problem found.";
	return has("meters") ? "The listed meters answer. Not all of the bus was examined." :
		"Nothing wrong in the part that was examined.";
}

/** @param {Finding} row */
const finding = (row) => el("div", { class: "finding" }, badge(...SEVERITIES[row.severity]),
	el("p", {}, reworded(row.finding), small(reworded(row.advice ?? ""))));

/** @param {Bus} bus */
function doctorCard(bus) {
	const address = url(["buses", bus.name, "doctor"]);
	const answer = askJob(address);

	return card(heading("h2", "Doctor",
		"Looks at the converter, the line and the meters, failing ones first. It takes half a minute, and changes no meter."),
	jobPanel({ address, answer, start: "Examine the bus", result: (job) => result(job, bus) }),
	stack(!answer.data?.outdated && answer.data?.rows.map(finding)));
}

/** @param {Gateway} gateway */
export const busView = (gateway) => [
	el("h1", {}, gateway.buses.length > 1 ? "Buses" : "Bus"),
	answered(ask(url(["buses"]), LIVE_MS), (/** @type {Bus[]} */ buses) => [...buses].sort((a, b) => naturally(a.name, b.name))
		.flatMap((bus) => [overviewCard(bus), doctorCard(bus), countersCard(bus)])),
];
