// SPDX-License-Identifier: MIT
// One request to the gateway.

const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;

/** For what takes the bus or the history. Everything else is answered from memory, and gets QUICK_MS. */
export const SLOW_MS = 180000;
export const QUICK_MS = 8000;

/** @param {string} text JSON, whose numbers must keep every digit */
const parseExactly = (text) => JSON.parse(text.replace(STRING_OR_NUMBER, (token) =>
	token.startsWith("\"") || String(Number(token)) === token ? token : `{"digits":"${token}"}`));

/** A request that failed. */
export class Failure extends Error {
	/**
	 * @param {string} message
	 * @param {number} status 0 if there was no answer
	 * @param {string} [meter] the name in the row that is wrong
	 */
	constructor(message, status, meter) {
		super(message);
		this.status = status;
		this.meter = meter;
	}
}

/** @param {Record<string, string>} query empty values are left out */
export function queryText(query) {
	const text = new URLSearchParams(Object.entries(query).filter(([, value]) => value)).toString();

	return text && `?${text}`;
}

/**
 * The address of something in the API. It is relative, so the page works below any path of a proxy.
 * @param {string[]} parts
 * @param {Record<string, string>} query
 */
export function url(parts, query = {}) {
	// fetch() refuses an address with the password that the user may have typed into this one.
	const base = location.origin + location.pathname.replace(/[^/]*$/, "");

	return `${base}api/${parts.map(encodeURIComponent).join("/")}${queryText(query)}`;
}

/**
 * @param {string} address
 * @param {number} limitMs
 * @param {RequestInit} options
 * @param {AbortController} stop
 * @returns {Promise<{data: any, total: number}>} with the number of all rows, where the answer has only some
 */
export async function request(address, limitMs, options = {}, stop = new AbortController()) {
	const timer = setTimeout(() => stop.abort(), limitMs);
	let response, text;

	try {
		response = await fetch(address, { ...options, signal: stop.signal });
		text = await response.text();
	} catch {
		const advice = options.method ? "; once it is back, see whether it has done this" : "";

		throw new Failure(`the gateway does not answer${advice}`, 0);
	} finally {
		clearTimeout(timer);
	}
	const data = response.headers.get("Content-Type")?.includes("json") ? parseExactly(text) : undefined;

	if (!response.ok || !data)
		throw new Failure(data?.error ?? `the gateway answers with status ${response.status}`, response.status, data?.name);
	return { data, total: Number(response.headers.get("X-Total-Count")) };
}

/** @type {(method: string, address: string, body?: object) => Promise<any>} a Blob goes as it is, all else as JSON */
export const send = async (method, address, body) => (await request(address, SLOW_MS, body instanceof Blob ?
	{ method, body } : { method, body: JSON.stringify(body), headers: { "Content-Type": "application/json" } })).data;
