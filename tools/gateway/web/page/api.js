// SPDX-License-Identifier: MIT
// Talks to the gateway.

import { fill, sentence } from "./dom.js";

const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

/** @param {string} text JSON, whose numbers must keep every digit */
const parseExactly = (text) => JSON.parse(text.replace(STRING_OR_NUMBER, (token) =>
	token.startsWith("\"") || String(Number(token)) === token ? token : `{"digits":"${token}"}`));

/** @param {string} why what is shown is not being updated; "" if it is */
function showStale(why) {
	const banner = /** @type {HTMLElement} */ (document.getElementById("offline"));

	banner.hidden = !why;
	fill(banner, why && `${sentence(why)} What you see may be old.`);
}

/**
 * The address of something in the API. It is relative, so the page works below any path of a proxy.
 * @param {string[]} parts
 * @param {Record<string, string>} query empty values are left out
 */
export function url(parts, query = {}) {
	const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value)).toString();
	// fetch() refuses an address with the password that the user may have typed into this one.
	const base = location.origin + location.pathname.replace(/[^/]*$/, "");

	return `${base}api/${parts.map(encodeURIComponent).join("/")}${search && "?"}${search}`;
}

/**
 * @param {string} address
 * @param {RequestInit} options
 * @returns {Promise<any>}
 */
async function call(address, options) {
	let response, text;

	try {
		response = await fetch(address, options);
		text = await response.text();
	} catch (error) {
		if (options.signal?.aborted)
			throw error;
		throw new Error("the gateway does not answer", { cause: error });
	}
	const body = response.headers.get("Content-Type")?.includes("json") ? parseExactly(text) : text;

	if (!response.ok)
		throw new Error(body.error ?? `the gateway answers with status ${response.status}`);
	return body;
}

/** @type {(address: string, signal: AbortSignal) => Promise<any>} */
export const get = (address, signal) => call(address, { signal });

/** @type {(method: string, address: string, body?: object) => Promise<any>} */
export const send = (method, address, body) =>
	call(address, { method, body: body && JSON.stringify(body), headers: { "Content-Type": "application/json" } });

/**
 * Runs an update now, and again after each pause while the view is open and in sight.
 * Only a failure of the first is passed on: a later one may be a gateway that restarts.
 * @param {number} pauseMs
 * @param {AbortSignal} signal
 * @param {() => Promise<unknown>} update
 */
export async function keepUpdating(pauseMs, signal, update) {
	const again = async () => {
		if (signal.aborted)
			return;
		if (!document.hidden)
			await update().then(() => showStale(""), (error) => signal.aborted || showStale(error.message));
		setTimeout(again, pauseMs);
	};

	await update();
	signal.addEventListener("abort", () => showStale(""));
	setTimeout(again, pauseMs);
}
