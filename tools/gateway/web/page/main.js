// SPDX-License-Identifier: MIT
// Shows the view that the address names.

import { get, url } from "./api.js";
import { showBus } from "./bus.js";
import { el, showError } from "./dom.js";
import { showFind } from "./find.js";
import { showMeter } from "./meter.js";
import { showMeters } from "./meters.js";
import { showReport } from "./report.js";

/** @import { Gateway } from "./types.js" */

const VIEWS = new Map([["meters", showMeters], ["find", showFind], ["bus", showBus], ["report", showReport]]);
const main = /** @type {HTMLElement} */ (document.querySelector("main"));
let leave = new AbortController();

/** @param {AbortSignal} signal */
async function build(signal) {
	const [, first, name, tab] = location.hash.split("/").map(decodeURIComponent);
	const current = VIEWS.has(first) ? first : "meters";
	/** @type {Gateway} */
	const gateway = await get(url(["gateway"]), signal);
	const title = gateway.title ?? "M-Bus gateway";
	const show = VIEWS.get(current) ?? showMeters;

	for (const link of document.querySelectorAll("header nav a"))
		link.ariaCurrent = link.getAttribute("href") === `#/${current}` ? "page" : null;
	document.getElementById("title")?.replaceChildren(title);
	document.title = name ? `${name} – ${title}` : title;
	return current === "meters" && name ? showMeter({ gateway, signal }, name, tab) : show({ gateway, signal });
}

async function route() {
	const inTabs = document.activeElement?.closest(".tabs");

	leave.abort();
	leave = new AbortController();
	const { signal } = leave;
	const failure = el("div");
	const parts = await build(signal).catch((error) => {
		showError(failure, error);
		return [failure];
	});

	if (signal.aborted)
		return;
	main.replaceChildren(...parts);
	const tab = inTabs && main.querySelector(".tabs [aria-current]");

	if (!tab)
		scrollTo(0, 0);
	(tab instanceof HTMLElement ? tab : main).focus({ preventScroll: true });
}

addEventListener("hashchange", route);
route();
