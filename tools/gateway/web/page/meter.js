// SPDX-License-Identifier: MIT
// The view of one meter: who it is, and the tabs below that.

import { get, keepUpdating, send, url } from "./api.js";
import { badge, card, el, facts, fill, form, note, sentence, showError, small, statusLine } from "./dom.js";
import { STATES, ageText, keyText, meterLink, modelText, problemText, span, valueText } from "./format.js";
import { historyTab } from "./meter-history.js";
import { loggerTab } from "./meter-logger.js";
import { acceptForm, settingsTab } from "./meter-settings.js";
import { telegramTab, valuesTab } from "./meter-values.js";

/** @import { Meter, View } from "./types.js" */

/**
 * @typedef {object} Tab
 * @property {string} title
 * @property {(view: View, meter: Meter) => Promise<HTMLElement[]>} build
 * @property {boolean} [live] it is built anew for each reading
 * @property {(meter: Meter) => boolean} [offered]
 */

const TABS = new Map(/** @type {[string, Tab][]} */ ([
	["values", { title: "Values", build: valuesTab, live: true }],
	["history", { title: "History", build: historyTab }],
	["telegram", { title: "Telegram", build: telegramTab, live: true }],
	["logger", { title: "Logger", build: loggerTab, offered: (meter) => /^EMU/.test(meter.model ?? "") }],
	["settings", { title: "Settings", build: settingsTab }],
]));

const nextSteps = () => el("p", { class: "muted" }, el("a", { href: "#/find" }, "Find"),
	" shows who answers, at which address and rate. The doctor in ", el("a", { href: "#/bus" }, "Bus"), " examines the line.");

/** @param {Meter} meter */
const factsOf = (meter) => facts([
	["Main value", meter.main && valueText(meter.main), small(meter.main && keyText(meter.main.key))],
	["Read", ageText(meter), small(`every ${span(meter.interval_ms / 1000)}`)],
	["Model", modelText(meter), small(meter.manufacturer)],
	["ID", meter.id, small(meter.secondary)],
	["Address", String(meter.address ?? meter.polled_at), small(`on bus ${meter.bus}`)],
]);

/**
 * @param {View} view
 * @param {string} name
 * @param {string} wanted which tab
 */
export async function showMeter(view, name, wanted) {
	const current = TABS.has(wanted) ? wanted : "values";
	const tab = /** @type {Tab} */ (TABS.get(current));
	const [state, about, status] = [el("span"), card(), statusLine()];
	const [problem, content] = [el("div", { class: "stack" }), el("div", { class: "stack" })];
	const tabs = el("nav", { class: "tabs", "aria-label": "This meter" });
	/** @type {string | undefined | null} */
	let shownTime = null;

	async function update() {
		/** @type {Meter} */
		const meter = await get(url(["meters", name, "state"]), view.signal);
		const { tone, text } = STATES[meter.state];

		fill(state, badge(tone, text));
		fill(about, factsOf(meter));
		fill(problem, problemText(meter) && note(tone, sentence(problemText(meter))),
			meter.state === "failing" && nextSteps(), meter.other && acceptForm(meter, status));
		fill(tabs, ...[...TABS].filter(([, { offered }]) => offered?.(meter) ?? true).map(([id, { title }]) =>
			el("a", { href: meterLink(name, id), "aria-current": id === current && "page" }, title)));
		if (shownTime === meter.time || (shownTime && !tab.live))
			return;
		shownTime = meter.time;
		await tab.build(view, meter).then((parts) => fill(content, ...parts), (error) => {
			shownTime = null;
			showError(content, error);
		});
	}

	const readNow = form(status, async () => {
		fill(status, note("", "Reading…"));
		await send("POST", url(["meters", name, "read"])).finally(update);
		fill(status, note("good", `Read at ${new Date().toLocaleTimeString()}.`));
	}, el("button", { class: "primary" }, "Read now"));

	await keepUpdating(2000, view.signal, update);
	return [
		el("div", { class: "row spread head" }, el("div", { class: "row middle" }, el("h1", {}, name), state), readNow),
		status, problem, about, tabs, content,
	];
}
