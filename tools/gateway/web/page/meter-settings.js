// SPDX-License-Identifier: MIT
// Changes a meter's row in the meter list, or the meter itself.

import { send, url } from "./api.js";
import { el } from "./dom.js";
import { BAUD_RATES, meterLink, naturally } from "./format.js";
import { capitalised, sentence } from "./messages.js";
import { button, card, facts, form, heading, inDraft, labelled, muted, needs, note, row, select, stack,
	status } from "./parts.js";
import { choose, chosen, draft, forget, outcome, path, setDraft } from "./store.js";

/** @import { Child, Part, Props } from "./dom.js" */
/** @import { Gateway, Meter } from "./types.js" */
/** @typedef {{label: string, value: string, control: (props: Props) => Part}} Field */

/** @type {[unit: string, text: string, ms: number][]} */
const UNITS = [["d", "days", 86400000], ["h", "hours", 3600000], ["min", "minutes", 60000], ["s", "seconds", 1000]];

/** @type {(label: string, value: unknown, props?: Props) => Field} */
const input = (label, value, props) =>
	({ label, value: String(value ?? ""), control: (own) => el("input", { ...props, ...own }) });

/** @type {(label: string, value: unknown, options: import("./parts.js").Option[], props?: Props) => Field} */
const choice = (label, value, options, props) =>
	({ label, value: String(value ?? ""), control: (own) => select({ ...props, ...own }, options) });

/**
 * A form whose fields show what is set, until the user types something else.
 * @param {Meter} meter
 * @param {Field[]} fields
 * @param {string} verb
 * @param {(...values: string[]) => Promise<Child>} action gives what to say
 */
function setting(meter, fields, verb, action) {
	const key = `${verb} ${meter.name}`;
	const keys = fields.map(({ label }) => `${key} ${label}`);
	const isEdited = fields.some(({ value }, i) => draft(keys[i], value) !== value);
	const undo = () => keys.forEach((one) => setDraft(one));
	const unsaved = muted("Not saved yet. ", button("Undo", undo, { class: "plain" }));
	const submit = async () => {
		const said = await action(...fields.map(({ value }, i) => draft(keys[i], value).trim()));

		undo();
		return said;
	};

	return el("div", { class: "setting", oninput: () => forget(key) },
		form(key, submit, row(fields.map(({ label, value, control }, i) => labelled(label, control(inDraft(keys[i], value))))),
			el("button", {}, verb)),
		status(key, outcome(key).busy ? note("", "Working…") : outcome(key).result || (isEdited && unsaved)));
}

/** @type {(meter: Meter, cells: object) => Promise<Child>} */
const save = (meter, cells) => send("PATCH", url(["meters", meter.name]), cells).then(() => note("good", "Saved."));

/** @param {Meter} meter its interval, in the largest unit that it is a whole number of */
function intervalOf({ interval_ms: ms }) {
	const [unit, text, unitMs] = UNITS.find((one) => ms % one[2] === 0) ?? UNITS[UNITS.length - 1];

	return { count: ms / unitMs, unit, text };
}

/** @param {Meter} meter */
function pollingCard(meter) {
	const { count, unit } = intervalOf(meter);

	return card(heading("h2", "In the meter list", "A new name takes the history along."),
		setting(meter, [input("Name", meter.name, { required: true, maxlength: "100" })], "Rename", async (name) => {
			await save(meter, { name });
			if (path()[1] === meter.name)
				location.replace(meterLink(name, "settings"));
			return "";
		}),
		setting(meter, [input("Read every", count, { type: "number", min: "1", step: "any", required: true }),
			choice("Unit", unit, UNITS.map(([value, text]) => [value, text]))], "Set interval",
		(number, word) => save(meter, { interval: `${Number(number)}${word}` })),
		setting(meter, [input("Answer window, in ms", meter.window_ms, { type: "number", min: "0", placeholder: "As the bus" })],
			"Set window", (window) => save(meter, { window })),
		setting(meter, [choice("Read at the rate", meter.baud, [["", "As the bus"], ...BAUD_RATES])], "Set rate",
			(baud) => save(meter, { baud })),
		meter.found_baud && note("warn", `The meter answers at ${meter.found_baud} Bd instead.`),
		setting(meter, [input("Multiply by", meter.multiply_by, { inputmode: "decimal", placeholder: "1" })], "Set factor",
			(factor) => save(meter, { multiply_by: factor })),
		muted("The factor is a transformer's ratio that the meter does not know. It applies to old readings too."));
}

/** @type {(meter: Meter, gateway: Gateway) => Child} */
function labelsCard(meter, gateway) {
	const names = [...gateway.labels].sort(naturally);
	const own = new Map(Object.entries(meter.labels ?? {}));

	return card(heading("h2", "Labels", "Such as the flat or the floor. Report selects by them."),
		names.length && setting(meter, names.map((name) => input(capitalised(name), own.get(name), { maxlength: "250" })),
			"Save labels",
			(...texts) => save(meter, { labels: Object.fromEntries(names.map((name, i) => [name, texts[i]])
				.filter(([name, text]) => text !== (own.get(name) ?? ""))) })),
		setting(meter, [input("New label", "", { required: true, placeholder: "flat" }),
			input("Its value", "", { required: true })],
			"Add label", (name, text) => save(meter, { labels: { [name]: text } })));
}

/** @param {Meter} meter */
function serviceCard(meter) {
	const inService = meter.state !== "disabled";
	const key = `service ${meter.name}`;
	const remove = () => send("DELETE", url(["meters", meter.name])).then(() => location.replace("#/meters"));

	return card(heading("h2", "Service",
		"A meter out of service is not read, and raises no alert. Its history stays, also if it is removed."),
		chosen("remove") ? stack(note("warn", `Remove “${meter.name}” from the meter list, with its labels?`),
			form(key, remove, el("button", { class: "danger" }, "Yes, remove it"),
				button("Cancel", () => choose({ remove: "" })))) :
			form(key, () => save(meter, { enabled: inService ? "no" : "" }),
				el("button", {}, inService ? "Take out of service" : "Put into service"),
				button("Remove…", () => choose({ remove: "yes" }))),
		status(key));
}

/** @param {Meter} meter */
const sectionCard = (meter) => card(
	heading("h2", "Polling", "This meter has a section in the configuration file, which the page never writes."),
	facts([["Read every", `${intervalOf(meter).count} ${intervalOf(meter).text}`],
		["Answer window", meter.window_ms ? `${meter.window_ms} ms` : "As the bus"],
		["Rate", meter.baud ? `${meter.found_baud ?? meter.baud} Bd` : "As the bus"]]));

/** @param {Meter} meter */
function changeCard(meter) {
	/** @type {(name: string, field: Field, verb: string) => Child} */
	const change = (name, field, verb) => meter.settings?.includes(name) && setting(meter, [field], verb, async (value) => {
		/** @type {{result: string, warning?: string}} */
		const done = await send("POST", url(["meters", meter.name, "set"]), { name, value: value || "now" });

		return note(done.warning ? "warn" : "good", done.result === "read back" ? "Done: the meter shows the change." :
			"The meter has acknowledged it, but its readout cannot show it.", done.warning && ` ${sentence(done.warning)}`);
	});
	const rates = meter.rates?.map(String) ?? [];
	const rate = String(meter.found_baud ?? meter.baud);

	return card(heading("h2", "In the meter",
		meter.settings?.length ? "The gateway first makes sure that only this meter answers." :
		"Its settings are offered once it is in service and has answered."),
	change("address", input("Primary address", meter.address, { type: "number", min: "0", max: "250", required: true }),
		"Set address"),
	change("id", input("ID", meter.id, { inputmode: "numeric", pattern: "[0-9]{8}", title: "8 digits", required: true }),
		"Set ID"),
	change("baud", choice("Baud rate", rates.includes(rate) ? rate : "", [["", "Choose…"], ...rates], { required: true }),
		"Set baud rate"),
	change("time", input("Clock, or blank for the gateway's time", "", { type: "datetime-local" }), "Set clock"));
}

/** @type {(meter: Meter, gateway: Gateway) => Child[]} */
export const settingsTab = (meter, gateway) => [
	meter.listed ? pollingCard(meter) : sectionCard(meter),
	meter.listed && labelsCard(meter, gateway),
	gateway.allow_changes ? changeCard(meter) : needs("To change the meter itself from here", "[web]", "allow_changes = yes"),
	meter.listed && serviceCard(meter),
];
