// SPDX-License-Identifier: MIT
// Changes a meter's row in the meter list, or the meter itself.

import { send, url } from "./api.js";
import { card, choice, el, fill, form, labelled, note, sentence, statusLine } from "./dom.js";
import { meterLink } from "./format.js";

/** @import { Meter, View } from "./types.js" */

export const BAUD_RATES = ["300", "600", "1200", "2400", "4800", "9600", "19200", "38400"];

/**
 * Lets the meter that now answers at this one's address take over its name.
 * @param {Meter} meter
 * @param {Element} status
 */
export function acceptForm(meter, status) {
	if (!meter.listed)
		return note("", `If it was replaced, set "secondary = ${meter.other}" in its section of the configuration, and reload.`);
	return form(status, async () => {
		await send("POST", url(["meters", meter.name, "accept"]), { secondary: meter.other });
		fill(status, note("good", `Meter ${meter.other?.slice(0, 8)} is now “${meter.name}”.`));
	}, el("button", {}, `Accept ${meter.other?.slice(0, 8)} as its replacement`));
}

/**
 * @param {string} label
 * @param {HTMLInputElement | HTMLSelectElement} control
 * @param {string} button
 * @param {(value: string, status: HTMLElement) => Promise<unknown>} action
 */
function setting(label, control, button, action) {
	const status = statusLine();
	const element = form(status, () => action(control.value.trim(), status), labelled(label, control),
		el("button", {}, button), status);

	element.classList.add("setting");
	return element;
}

/** @param {Meter} meter */
function listCard(meter) {
	const address = url(["meters", meter.name]);
	/** @type {(key: string) => (value: string, status: HTMLElement) => Promise<void>} */
	const save = (key) => (value, status) =>
		send("PATCH", address, { [key]: value }).then(() => fill(status, note("good", "Saved.")));

	if (!meter.listed)
		return card(el("h2", {}, "Polling"), el("p", { class: "muted" },
			"This meter has a section in the configuration file, which the page never writes."));
	return card(el("h2", {}, "In the meter list"),
		setting("Name", el("input", { value: meter.name, required: true, maxlength: "100" }), "Rename", async (name) => {
			await send("PATCH", address, { name });
			location.hash = meterLink(name, "settings");
		}),
		el("p", { class: "muted" }, "Earlier readings stay under the name that the meter had then."),
		setting("Read every", el("input", { placeholder: "15min, 1h, 1d", required: true }), "Set interval", save("interval")),
		setting("Wait for an answer", el("input", { placeholder: "500ms", required: true }), "Set window", save("window")));
}

/** @param {Meter} meter */
function changeCard(meter) {
	/** @type {(name: string) => (value: string, status: HTMLElement) => Promise<void>} */
	const change = (name) => async (value, status) => {
		fill(status, note("", "Making sure that only this meter answers, and changing it…"));
		/** @type {{result: string, warning?: string}} */
		const done = await send("POST", url(["meters", meter.name, "set"]), { name, value: value || "now" });

		fill(status, note(done.warning ? "warn" : "good",
			done.result === "read back" ? "Done: the meter shows the change." :
				"The meter has acknowledged it, but its readout cannot show it.",
			done.warning && ` ${sentence(done.warning)}`));
	};
	const address = el("input", { type: "number", min: "0", max: "250", required: true, value: String(meter.address ?? "") });
	const id = el("input", { inputmode: "numeric", pattern: "[0-9]{8}", title: "8 digits",
		required: true, value: meter.id ?? "" });
	const baud = choice([["", "Choose…"], ...BAUD_RATES.map((rate) => /** @type {[string, string]} */ ([rate, rate]))]);

	baud.required = true;
	return card(el("h2", {}, "In the meter"),
		setting("Primary address", address, "Set address", change("address")),
		setting("ID", id, "Set ID", change("id")),
		setting("Baud rate", baud, "Set baud rate", change("baud")),
		setting("Clock, or blank for the gateway's time", el("input", { type: "datetime-local" }), "Set clock", change("time")));
}

/** @type {(view: View, meter: Meter) => Promise<HTMLElement[]>} */
export const settingsTab = async ({ gateway }, meter) => [
	listCard(meter),
	gateway.allow_changes ? changeCard(meter) : note("", "To set a meter's address, ID, baud rate and clock here, add ",
		el("code", {}, "allow_changes = yes"), " to ", el("code", {}, "[web]"), "."),
];
