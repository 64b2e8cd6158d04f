// SPDX-License-Identifier: MIT
// All that the page is drawn from: the address, what was typed, the gateway's answers, and what became of actions.
// A view is a function of these. Each change ends in redraw().

import { Failure, QUICK_MS, SLOW_MS, queryText, request, url } from "./api.js";

/** @import { Gateway } from "./types.js" */

const TICK_MS = 250;
const RETRY_MS = 2000;
export const LIVE_MS = 2000;

let draw = () => {};
let drawDue = false;

/** Draws the page anew before the browser next paints or takes an event. */
export function redraw() {
	if (drawDue)
		return;
	drawDue = true;
	queueMicrotask(() => {
		drawDue = false;
		draw();
	});
}

// The address: #/VIEW/NAME/TAB?CHOICE=VALUE

const choices = () => new URLSearchParams(location.hash.replace(/^[^?]*/, ""));

/** The parts of the address before its choices. */
export const path = () => location.hash.split("?")[0].split("/").slice(1).map((part) => {
	try {
		return decodeURIComponent(part);
	} catch {
		return part;
	}
});

/** @type {(name: string, otherwise?: string) => string} */
export const chosen = (name, otherwise = "") => choices().get(name) || otherwise;

/** @param {Record<string, string>} changes an empty value takes a choice back. Back still leads to the view before. */
export function choose(changes) {
	const query = queryText({ ...Object.fromEntries(choices()), ...changes });

	history.replaceState(history.state, "", `${location.hash.split("?")[0] || "#/meters"}${query}`);
	redraw();
}

// What was typed and is not saved yet. It outlasts a change of view and a reload, where the browser lets it.

/** @type {Map<string, string>} */
const drafts = new Map();
const DRAFTS = `drafts ${location.pathname}`;

/** @param {() => void} use */
function withStorage(use) {
	try {
		use();
	} catch {
		// The user has blocked storage, so drafts last only until a reload.
	}
}

/** @type {(key: string, otherwise?: string) => string} */
export const draft = (key, otherwise = "") => drafts.get(key) ?? otherwise;

/** @type {(key: string, text?: string) => void} without a text, the draft is dropped */
export function setDraft(key, text) {
	if (text === undefined)
		drafts.delete(key);
	else
		drafts.set(key, text);
	withStorage(() => sessionStorage.setItem(DRAFTS, JSON.stringify([...drafts])));
	redraw();
}

// The gateway's answers. One is fetched, and kept up to date, for as long as each drawing asks for it.

/**
 * @template Data
 * @typedef {object} Answer
 * @property {Data} [data] kept while the gateway does not answer, but not once it refuses
 * @property {Failure} [error]
 * @property {number} total
 * @property {number} at when the data came, by Date.now()
 */

/** @typedef {Answer<any> & {everyMs: number, endedAt: number, asked: boolean, stop?: AbortController}} Source */

/** @type {Map<string, Source>} */
const sources = new Map();
const GATEWAY = url(["gateway"]);

/** @type {(address: string, source: Source) => Promise<void>} */
async function load(address, source) {
	const stop = new AbortController();
	const limitMs = source.everyMs < Infinity ? QUICK_MS : SLOW_MS;

	source.stop?.abort();
	source.stop = stop;
	const result = await request(address, limitMs, {}, stop).then(
		(answer) => ({ ...answer, error: undefined, at: Date.now() }),
		(error) => error.status && address !== GATEWAY ? { error, data: undefined } : { error });

	if (source.stop !== stop)
		return;
	const isBack = address === GATEWAY && source.error && !result.error;

	Object.assign(source, result, { stop: undefined, endedAt: performance.now() });
	if (isBack)
		refresh();
	redraw();
}

/** Asks for everything again, and drops answers that are still on their way. */
export const refresh = () => Promise.all([...sources].map(([address, source]) => load(address, source)));

/** @param {string} address its answer, and any that is on its way, are dropped */
function drop(address) {
	const source = /** @type {Source} */ (sources.get(address));

	source.stop?.abort();
	source.stop = undefined;
	sources.delete(address);
}

/** Drops the answers that are not kept up to date, so that the view asks for them anew. */
export function reload() {
	for (const [address, { everyMs }] of sources)
		if (everyMs === Infinity)
			drop(address);
	redraw();
}

/**
 * What the gateway says at an address. Until it has said anything, there is neither data nor an error.
 * @param {string} address
 * @param {number} everyMs how often to ask again
 * @returns {Answer<any>}
 */
export function ask(address, everyMs = Infinity) {
	const known = sources.get(address);
	const source = Object.assign(known ?? { total: 0, at: 0, endedAt: 0 }, { everyMs, asked: true });

	sources.set(address, source);
	if (!known)
		load(address, source);
	return source;
}

/** @type {() => Answer<Gateway>} the one place that knows whether the gateway answers: it does unless this has an error */
export const gatewayAnswer = () => ask(GATEWAY, LIVE_MS);

/** Whether the view still lacks something that it has asked for. */
export const isLoading = () => [...sources.values()].some((source) => !source.data && !source.error);

function tick() {
	for (const [address, source] of document.hidden ? [] : sources) {
		const mayPass = source.error && (!source.error.status || source.error.status >= 500);

		if (!source.stop && performance.now() - source.endedAt >= Math.min(source.everyMs, mayPass ? RETRY_MS : Infinity))
			load(address, source);
	}
}

// Actions

/** @typedef {{busy?: boolean, error?: Failure, result?: any}} Outcome */

/** @type {Map<string, Outcome>} */
const outcomes = new Map();

/** @type {(key: string) => Outcome} */
export const outcome = (key) => outcomes.get(key) ?? {};

/** @param {string} key */
export function forget(key) {
	if (!outcome(key).busy)
		outcomes.delete(key);
	redraw();
}

/**
 * Runs an action, once at a time. Its outcome shows together with what it has changed.
 * @param {string} key
 * @param {() => Promise<unknown>} action
 */
export async function act(key, action) {
	if (outcome(key).busy)
		return;
	outcomes.set(key, { busy: true });
	redraw();
	const end = await action().then((result) => ({ result }),
		(error) => ({ error: error instanceof Failure ? error : new Failure(String(error), 0) }));

	await refresh();
	outcomes.set(key, end);
	redraw();
}

/** @param {() => void} drawPage */
export function start(drawPage) {
	draw = () => {
		for (const source of sources.values())
			source.asked = false;
		drawPage();
		for (const [address, { asked }] of sources)
			if (!asked)
				drop(address);
	};
	withStorage(() => {
		for (const [key, text] of JSON.parse(sessionStorage.getItem(DRAFTS) ?? "[]"))
			drafts.set(key, text);
	});
	addEventListener("hashchange", () => {
		[...outcomes.keys()].forEach(forget);
		redraw();
	});
	setInterval(tick, TICK_MS);
	redraw();
}
