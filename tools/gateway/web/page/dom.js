// SPDX-License-Identifier: MIT
// Builds elements. A string always becomes text; nothing here parses HTML.

/** @typedef {Node | string | false | null | undefined} Child */

/** @param {Child[]} children */
const present = (children) => /** @type {(Node | string)[]} */ (children.filter(Boolean));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | boolean>} attributes
 * @param {Child[]} children
 */
export function el(tag, attributes = {}, ...children) {
	const element = document.createElement(tag);

	for (const [name, value] of Object.entries(attributes))
		if (value !== false)
			element.setAttribute(name, value === true ? "" : value);
	element.append(...present(children));
	return element;
}

/**
 * Gives an element these children. What is there already stays, with its focus and selection.
 * @param {Element} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
	const nodes = present(children).map((child) => typeof child === "string" ? new Text(child) : child);
	const old = element.childNodes;

	if (nodes.length !== old.length || nodes.some((node, i) => !node.isEqualNode(old[i])))
		element.replaceChildren(...nodes);
}

/**
 * Puts elements that last into this order, without taking the focus from any.
 * @param {Element} parent
 * @param {Element[]} children
 */
export function arrange(parent, children) {
	const focused = document.activeElement;

	if (children.length === parent.children.length && children.every((child, i) => child === parent.children[i]))
		return;
	parent.replaceChildren(...children);
	if (focused instanceof HTMLElement && parent.contains(focused))
		focused.focus({ preventScroll: true });
}

/** @param {Child[]} children */
export const card = (...children) => el("section", { class: "card" }, ...children);

/** @param {Child[]} children */
export const small = (...children) => children.some(Boolean) && el("small", {}, ...children);

/** @typedef {"" | "good" | "warn" | "bad"} Tone */

/** @type {(tone: Tone, ...children: Child[]) => HTMLElement} */
export const note = (tone, ...children) => el("p", { class: `note ${tone}` }, ...children);

/** @type {(tone: Tone, text: string) => HTMLElement} */
export const badge = (tone, text) => el("span", { class: `badge ${tone}` }, text);

/** @type {(text: string, control: HTMLElement) => HTMLElement} */
export const labelled = (text, control) => el("label", {}, text, control);

/** A place for messages, which a screen reader announces. */
export const statusLine = () => el("div", { role: "status" });

/** @param {[value: string, text: string][]} options */
export const choice = (options) => el("select", {}, ...options.map(([value, text]) => el("option", { value }, text)));

/** @param {[term: string, ...value: Child[]][]} pairs those without a value are left out */
export const facts = (pairs) => el("dl", { class: "facts" }, ...pairs.filter(([, value]) => value).map(
	([term, ...value]) => el("div", {}, el("dt", {}, term), el("dd", {}, ...value))));

/**
 * @param {string} kind its classes
 * @param {string[]} headings those of numbers start with ">"
 * @param {HTMLElement[]} rows
 */
export function table(kind, headings, rows = []) {
	const cells = headings.map((text) =>
		el("th", { scope: "col", class: text.startsWith(">") && "number" }, text.replace(/^>/, "")));

	return el("table", { class: kind }, el("thead", {}, el("tr", {}, ...cells)), el("tbody", {}, ...rows));
}

/**
 * Shows why something failed, unless the user has merely gone elsewhere.
 * @param {Element} place
 * @param {unknown} error
 */
export function showError(place, error) {
	const text = error instanceof Error ? error.message : String(error);

	if (!(error instanceof DOMException && error.name === "AbortError"))
		fill(place, note("bad", sentence(text)));
}

/** @param {string} text one of the gateway's messages */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");

/**
 * A form that runs an action, once at a time, and shows its failure.
 * @param {Element} status
 * @param {() => Promise<unknown>} action
 * @param {Child[]} children
 */
export function form(status, action, ...children) {
	const element = el("form", { class: "row" }, ...children);

	element.addEventListener("submit", (event) => {
		event.preventDefault();
		if (element.hasAttribute("aria-busy"))
			return;
		element.setAttribute("aria-busy", "true");
		fill(status);
		action().catch((error) => showError(status, error)).finally(() => element.removeAttribute("aria-busy"));
	});
	return element;
}
