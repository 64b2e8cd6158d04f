// SPDX-License-Identifier: MIT
// What stands above every view: that the gateway does not answer, and what is wrong with the installation.

import { url } from "./api.js";
import { el } from "./dom.js";
import { counted, meterLink } from "./format.js";
import { sentence } from "./messages.js";
import { LIVE_MS, ask, gatewayAnswer } from "./store.js";
import { minuteText, secondText } from "./time.js";

/** @import { Alert, Gateway } from "./types.js" */

const ALERTS_SHOWN = 3;
const OF_METERS = ["silent", "status", "replaced", "leak"];

export function outagePart() {
	const { data, error } = gatewayAnswer();

	return error && el("p", { id: "offline", role: "alert" }, sentence(error.message),
		data && ` What you see is from ${secondText(data.time)}.`, " The page keeps trying.");
}

/**
 * The open alerts, and before them each trouble that is too young to be one.
 * @param {Gateway} gateway
 * @returns {Alert[]}
 */
export function openAlerts(gateway) {
	/** @type {Alert[]} */
	const alerts = ask(url(["alerts"]), LIVE_MS).data ?? [];
	const troubles = gateway.troubles.map(({ bus, output, error }) => bus ?
		{ alert: "bus", name: bus, message: `bus ${bus} is not connected: ${error}` } :
		{ alert: "output", name: output, message: `${output}: ${error}` });

	return [...troubles.filter((trouble) => !alerts.some(({ alert, name }) => alert === trouble.alert && name === trouble.name)),
		...alerts.filter(({ alert }) => !OF_METERS.includes(alert)), ...alerts.filter(({ alert }) => OF_METERS.includes(alert))];
}

/** @param {Alert} alert */
const alertLine = ({ alert, name, message, time }) => el("p", {}, sentence(message),
	time && el("span", { class: "muted" }, " Since ", el("time", {}, minuteText(time)), ". "),
	name && OF_METERS.includes(alert) && el("a", { href: meterLink(name) }, "Show the meter"));

/** @param {Gateway} gateway */
export function alertsPart(gateway) {
	const lines = openAlerts(gateway).map(alertLine);
	const more = lines.slice(ALERTS_SHOWN);

	return lines.length && el("section", { "id": "alerts", "aria-label": "Alerts", "role": "status" },
		lines.slice(0, ALERTS_SHOWN),
		more.length && el("details", {}, el("summary", {}, counted(more.length, "more alert")), more));
}
