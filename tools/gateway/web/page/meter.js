// SPDX-License-Identifier: MIT
// The view of one meter: who it is, and the tabs below that.

import { send, url } from "./api.js";
import { el } from "./dom.js";
import { labelsText, mainText, meterLink, modelText, problemText, stateOf, valueText } from "./format.js";
import { sentence } from "./messages.js";
import { historyTab } from "./meter-history.js";
import { loggerTab } from "./meter-logger.js";
import { settingsTab } from "./meter-settings.js";
import { telegramTab, valuesTab } from "./meter-values.js";
import { ageText } from "./meters.js";
import { answered, badge, card, facts, form, muted, note, small, status } from "./parts.js";
import { LIVE_MS, ask, outcome, path } from "./store.js";
import { minuteText, secondText, span } from "./time.js";

/** @import { Child } from "./dom.js" */
/** @import { Gateway, Meter } from "./types.js" */

/** @type {{id: string, title: string, view: (meter: Meter, gateway: Gateway) => Child[]}[]} */
const TABS = [
	{ id: "values", title: "Values", view: valuesTab },
	{ id: "history", title: "History", view: historyTab },
	{ id: "telegram", title: "Telegram", view: telegramTab },
	{ id: "logger", title: "Logger", view: loggerTab },
	{ id: "settings", title: "Settings", view: settingsTab },
];

const WAITING_MS = 500;

const nextSteps = () => muted(el("a", { href: "#/find" }, "Find"),
	" shows who answers, at which address and rate. The doctor under ", el("a", { href: "#/bus" }, "Bus"), " examines the line.");

/** @type {(meter: Meter, toldAt: number) => Child} */
const factsOf = (meter, toldAt) => facts([
	["Main value", meter.main && valueText(meter.main), meter.main && small(mainText(meter.main))],
	["Read", ageText(meter, toldAt), small(meter.time && minuteText(meter.time)),
		small(meter.state !== "disabled" && `every ${span(meter.interval_ms / 1000)}`)],
	["Model", modelText(meter), small(meter.manufacturer)],
	["ID", meter.id, small(meter.secondary)],
	["Address", String(meter.address ?? meter.polled_at), small(`on bus ${meter.bus}`)],
	["Multiplied by", meter.multiply_by],
]);

/** @param {Meter} meter lets the meter that now answers at this one's address take over its name */
function acceptPart({ name, listed, other, other_name: otherName }) {
	const key = `accept ${name}`;
	const accept = () => send("POST", url(["meters", name, "accept"]), { secondary: other }).then(() => other?.slice(0, 8));

	return [
		other && !otherName && (listed ? form(key, accept, el("button", {}, `Accept ${other.slice(0, 8)} as its replacement`)) :
			note("", `If it was replaced, set "secondary = ${other}" in its section of the configuration, and reload.`)),
		status(key, outcome(key).result && note("good", `Meter ${outcome(key).result} is now “${name}”.`)),
	];
}

/** @type {(meter: Meter, key: string) => Child} what has become of "Read now" */
function readStatus(meter, key) {
	const waitS = meter.read_in_s;

	if (waitS !== undefined || outcome(key).busy)
		return note("", waitS && waitS > 2 ? `The bus is busy with its schedule. The reading comes in about ${span(waitS)}, ` +
			"and will show here." : "Reading…");
	/** @type {Meter | undefined} */
	const asked = outcome(key).result;

	if (!asked)
		return false;
	if (meter.state === "failing" || meter.state === "replaced")
		return note("bad", "It was asked, and gave no reading.");
	// A reading is stored before it shows.
	return !meter.time || (asked.read_in_s !== undefined && asked.time === meter.time) ? note("", "Reading…") :
		note("good", `Read at ${secondText(meter.time).slice(11)}.`);
}

/** @param {Gateway} gateway */
export function meterView(gateway) {
	const [, name, wanted] = path();
	const address = url(["meters", name, "state"]);
	const answer = ask(address, ask(address, LIVE_MS).data?.read_in_s <= 2 ? WAITING_MS : LIVE_MS);
	const key = `read ${name}`;

	return [answered(answer, (/** @type {Meter} */ meter) => {
		const { tone, text } = stateOf(meter);
		const tabs = TABS.filter(({ id }) => id !== "logger" || meter.model?.startsWith("EMU"));
		const tab = tabs.find(({ id }) => id === wanted) ?? tabs[0];

		return [
			el("div", { class: "row spread head" },
				el("div", {}, el("div", { class: "row middle" }, el("h1", {}, name), badge(tone, text)),
					muted(labelsText(meter.labels))),
				meter.state !== "disabled" && form(key, () => send("POST", url(["meters", name, "read"], { wait: "no" })),
					el("button", { class: "primary" }, "Read now"))),
			status(key, readStatus(meter, key)),
			problemText(meter) && note(tone, sentence(problemText(meter))),
			meter.state === "failing" && nextSteps(),
			...acceptPart(meter),
			card(factsOf(meter, answer.at)),
			el("nav", { "class": "tabs", "aria-label": "This meter" }, tabs.map(({ id, title }) =>
				el("a", { "href": meterLink(name, id), "aria-current": id === tab.id && "page" }, title))),
			el("div", { class: "stack", key: tab.id }, tab.view(meter, gateway)),
		];
	})];
}
