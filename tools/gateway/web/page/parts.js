// SPDX-License-Identifier: MIT
// What the views are made of.

import { el } from "./dom.js";
import { sentence } from "./messages.js";
import { act, choose, chosen, draft, gatewayAnswer, outcome, setDraft } from "./store.js";

/** @import { Child, Part, Props } from "./dom.js" */
/** @import { Answer } from "./store.js" */
/** @typedef {(Child | Child[])[]} Children */
/** @typedef {"" | "good" | "warn" | "bad"} Tone */
/** @typedef {string | [value: string, text: string]} Option */

/** @param {Children} children */
export const card = (...children) => el("section", { class: "card" }, ...children);

/** @param {Children} children a card without margins, for a table */
export const sheet = (...children) => el("section", { class: "card flush" }, ...children);

/** @param {Children} children */
export const stack = (...children) => el("div", { class: "stack" }, ...children);

/** @param {Children} children */
export const row = (...children) => el("div", { class: "row" }, ...children);

/** @param {Children} children */
export const muted = (...children) => el("p", { class: "muted" }, ...children);

/** @param {Child[]} children */
export const small = (...children) => children.some(Boolean) && el("small", {}, ...children);

/** @param {string} text */
export const code = (text) => el("code", {}, text);

/** @type {(tag: string, title: string, about: Child) => Part} */
export const heading = (tag, title, about) => el("div", {}, el(tag, {}, title), muted(about));

/** @type {(tone: Tone, ...children: Child[]) => Part} */
export const note = (tone, ...children) => el("p", { class: `note ${tone}` }, ...children);

/** @type {(tone: Tone, text: string) => Part} */
export const badge = (tone, text) => el("span", { class: `badge ${tone}` }, text);

/** @type {(purpose: string, section: string, line: string) => Part} what the configuration lacks */
export const needs = (purpose, section, line) =>
	note("", `${purpose}, put `, code(line), " into the section ", code(section), " of the configuration.");

/** @param {[term: string, ...value: Child[]][]} pairs those without a value are left out */
export const facts = (pairs) => el("dl", { class: "facts" }, pairs.map(([term, ...value]) => value[0] &&
	el("div", { class: value[0] === "0" && "zero" }, el("dt", {}, term), el("dd", {}, ...value))));

/**
 * @param {string} kind its classes
 * @param {(string | false)[]} headings those of numbers start with ">"
 * @param {Child[]} rows
 */
export function table(kind, headings, rows) {
	const cells = headings.map((text) =>
		text && el("th", { scope: "col", class: text.startsWith(">") && "number" }, text.replace(/^>/, "")));

	return el("table", { class: kind }, el("thead", {}, el("tr", {}, cells)), el("tbody", {}, rows));
}

/**
 * A view of an answer once it has come, or else why there is none.
 * @template Data
 * @param {Answer<Data>} answer
 * @param {(data: Data) => Child | Child[]} view
 * @returns {Part}
 */
export function answered({ data, error }, view) {
	// The notice at the top speaks for all.
	const failure = error && !gatewayAnswer().error && note("bad", sentence(error.message));

	return stack(failure, data ? view(data) : !failure && muted("Loading…"));
}

/** @type {(text: string, control: Part) => Part} */
export const labelled = (text, control) => el("label", {}, text, control);

/** @type {(props: Props, options: Option[]) => Part} */
export const select = (props, options) => el("select", props, options.map((option) => {
	const [value, text] = typeof option === "string" ? [option, option] : option;

	return el("option", { value, key: value }, text);
}));

/** @type {(name: string, otherwise?: string, also?: Record<string, string>) => Props} for a control that the address keeps */
export const inAddress = (name, otherwise, also) => ({
	value: chosen(name, otherwise),
	oninput: (event) => choose({ [name]: event.target.value, ...also }),
});

/** @type {(key: string, otherwise?: string) => Props} for a control whose text is to be saved */
export const inDraft = (key, otherwise) => ({
	value: draft(key, otherwise),
	oninput: (event) => setDraft(key, event.target.value),
});

/** @type {(text: string, checked: boolean, change: (checked: boolean) => void) => Part} */
export const checkbox = (text, checked, change) => el("label", { class: "check" },
	el("input", { type: "checkbox", checked, onchange: (event) => change(event.target.checked) }), text);

/** @type {(text: string, onclick: () => unknown, props?: Props) => Part} one that sends no form */
export const button = (text, onclick, props) => el("button", { type: "button", onclick, ...props }, text);

/** @type {(text: string, href: string) => Part} */
export const download = (text, href) => el("a", { class: "button", href, download: true }, text);

/** @param {(format: string) => string} address */
export const spreadsheets = (address) => [download("Download CSV", address("spreadsheet")),
	download("CSV with ; and decimal comma", address("spreadsheet-semicolon"))];

/**
 * A form that runs an action.
 * @param {string} key of its outcome
 * @param {() => Promise<unknown>} action
 * @param {Children} children
 */
export const form = (key, action, ...children) => el("form", {
	"class": outcome(key).error ? "row wrong" : "row",
	"aria-busy": outcome(key).busy && "true",
	"onsubmit": (event) => {
		event.preventDefault();
		act(key, action);
	},
}, ...children);

/**
 * Says why an action failed, or else what it is given. A screen reader announces it.
 * @param {string} key
 * @param {Child[]} otherwise
 */
export function status(key, ...otherwise) {
	const { error } = outcome(key);

	return el("div", { role: "status" }, error ? note("bad", sentence(error.message)) : otherwise);
}
