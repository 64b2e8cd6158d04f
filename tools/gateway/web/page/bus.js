// SPDX-License-Identifier: MIT
// The view of the buses: load, counters, and the doctor's findings.

import { get, keepUpdating, url } from "./api.js";
import { badge, card, el, facts, fill, note, sentence, small } from "./dom.js";
import { capitalised, counted, span } from "./format.js";
import { jobPanel } from "./job.js";

/** @import { Bus, Finding, Job, View } from "./types.js" */
/** @import { Child, Tone } from "./dom.js" */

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

/** @param {[string, number][]} counters */
function counterFacts(counters) {
	const list = facts(counters.map(([name, count]) => [capitalised(name), String(count), small(MEANINGS.get(name))]));

	counters.forEach(([, count], i) => list.children[i].classList.toggle("zero", !count));
	return list;
}

/** @type {(bus: Bus) => Child[]} */
function overview(bus) {
	return [
		el("div", { class: "row middle" }, el("h2", {}, `Bus ${bus.name}`),
			bus.up ? badge("good", "Connected") : badge("bad", "Not connected"), el("code", {}, bus.device)),
		bus.error && note("bad", sentence(bus.error)),
		bus.load_percent > 100 &&
			note("warn", "The bus cannot keep the schedule. Lengthen the intervals, or raise the baud rate."),
		facts([
			["Load", `${bus.load_percent}%`,
				el("progress", { max: "100", value: String(bus.load_percent), "aria-label": "Load" })],
			["Meters", String(bus.meters)],
			["Reading all takes", span(bus.round_ms / 1000)],
			["Readings skipped", String(bus.skipped), small("for lack of time")],
		]),
	];
}

/** @type {(bus: Bus) => Child[]} */
function counterParts(bus) {
	const counters = Object.entries(bus.counters);

	return [
		el("h2", {}, "Traffic"), counterFacts(counters.filter(([name]) => TRAFFIC.includes(name))),
		el("div", {}, el("h2", {}, "Errors"),
			small("A search makes many by design: silence, garbled answers and broken characters.")),
		counterFacts(counters.filter(([name]) => !TRAFFIC.includes(name))),
	];
}

/** @param {Job<Finding>} job */
function outcome(job) {
	const problems = job.rows.filter((row) => row.severity === "problem").length;

	return problems ? `${counted(problems, "problem")} found.` : "No problem found.";
}

/** @type {(signal: AbortSignal, bus: string) => Promise<HTMLElement>} */
async function doctorCard(signal, bus) {
	const findings = el("div", { class: "stack" });
	const show = (/** @type {Job<Finding>} */ job) => fill(findings, ...job.rows.map((row) =>
		el("div", { class: "finding" }, badge(...SEVERITIES[row.severity]), el("p", {}, row.finding, small(row.advice)))));
	const panel = await jobPanel({ signal, address: url(["buses", bus, "doctor"]), start: "Examine the bus", outcome, show });

	return card(el("div", {}, el("h2", {}, "Doctor"), el("p", { class: "muted" },
		"Looks at the converter, the line and the addresses. It takes half a minute, and changes no meter.")),
	panel.element, findings);
}

/** @param {View} view */
export async function showBus({ gateway, signal }) {
	const cards = new Map(gateway.buses.map((name) => [name, { top: card(), bottom: card() }]));

	await keepUpdating(2000, signal, async () => {
		for (const bus of /** @type {Bus[]} */ (await get(url(["buses"]), signal))) {
			const own = cards.get(bus.name);

			if (own) {
				fill(own.top, ...overview(bus));
				fill(own.bottom, ...counterParts(bus));
			}
		}
	});
	const parts = [...cards].map(async ([name, { top, bottom }]) => [top, await doctorCard(signal, name), bottom]);

	return [el("h1", {}, cards.size > 1 ? "Buses" : "Bus"), ...(await Promise.all(parts)).flat()];
}
