// SPDX-License-Identifier: MIT
// Makes the document match a description of it. A string always becomes text; nothing here parses HTML.

/**
 * Besides attributes there may be handlers such as "onclick", a "key" that tells siblings apart when they move, and
 * "drawn", which is called with the element after each drawing.
 * @typedef {Record<string, string | boolean | undefined | ((event: any) => unknown)>} Props
 * @typedef {{tag: string, props: Props, children: Child[]}} Part
 * @typedef {Part | string | false | 0 | null | undefined} Child what is false or empty is left out
 */

/** @type {WeakMap<Node, {id: string, props: Props}>} what each node was last drawn from */
const origins = new WeakMap();

/** @type {(tag: string, props?: Props, ...children: (Child | Child[])[]) => Part} */
export const el = (tag, props = {}, ...children) => ({ tag, props, children: children.flat() });

/** @type {(element: Element, name: string, value: Props[string]) => void} */
function setProp(element, name, value) {
	if (name.startsWith("on"))
		Reflect.set(element, name, value);
	else if (value === false || value === undefined)
		element.removeAttribute(name);
	else if (name !== "key" && name !== "drawn")
		element.setAttribute(name, value === true ? "" : String(value));
}

/** @type {(element: Element, part: Part, old: Props) => void} */
function update(element, { props, children }, old) {
	for (const name of Object.keys({ ...old, ...props }))
		if (props[name] !== old[name])
			setProp(element, name, props[name]);
	render(element, children);
	// Once the user has touched a control, its attributes no longer decide what it shows.
	if (element instanceof HTMLInputElement || element instanceof HTMLSelectElement)
		for (const name of ["value", "checked"])
			if (name in props && Reflect.get(element, name) !== props[name])
				Reflect.set(element, name, props[name]);
	if (typeof props.drawn === "function")
		props.drawn(element);
}

/**
 * Gives an element these children. A node whose tag and key, or else place, are the same as last time stays, and with it
 * the focus, the selection and an open menu.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function render(parent, children) {
	const old = new Map([...parent.childNodes].map((node) => [origins.get(node)?.id, node]));
	const nodes = children.flatMap((child, place) => {
		if (!child)
			return [];
		const isText = typeof child === "string";
		const id = isText ? `${place}` : `${child.tag} ${child.props.key === undefined ? place : `=${child.props.key}`}`;
		const node = old.get(id) ?? (isText ? new Text() : document.createElement(child.tag));

		old.delete(id);
		if (!isText)
			update(/** @type {Element} */ (node), child, origins.get(node)?.props ?? {});
		else if (node.nodeValue !== child)
			node.nodeValue = child;
		origins.set(node, { id, props: isText ? {} : child.props });
		return [node];
	});
	const [kept, focused] = [new Set(nodes), document.activeElement];

	for (const node of [...parent.childNodes])
		if (!kept.has(node))
			node.remove();
	let next = parent.firstChild;

	for (const node of nodes) {
		if (node === next)
			next = node.nextSibling;
		else
			parent.insertBefore(node, next);
	}
	// Moving an element takes the focus from it.
	if (focused !== document.activeElement && focused instanceof HTMLElement && focused.isConnected)
		focused.focus({ preventScroll: true });
}
