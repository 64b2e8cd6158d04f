// SPDX-License-Identifier: MIT
// The frame around the view that the address names.

import { busView } from "./bus.js";
import { checkView } from "./check.js";
import { el, render } from "./dom.js";
import { filesView } from "./files.js";
import { findView } from "./find.js";
import { meterView } from "./meter.js";
import { metersView } from "./meters.js";
import { alertsPart, outagePart } from "./notices.js";
import { dropOldPlots } from "./plot.js";
import { reportView } from "./report.js";
import { gatewayAnswer, isLoading, path, start } from "./store.js";

/** @import { Child } from "./dom.js" */
/** @import { Gateway } from "./types.js" */

/** @type {{id: string, title: string, view: (gateway: Gateway) => Child[]}[]} */
const VIEWS = [
	{ id: "meters", title: "Meters", view: (gateway) => path()[1] ? meterView(gateway) : metersView(gateway) },
	{ id: "find", title: "Find", view: findView },
	{ id: "check", title: "Check", view: checkView },
	{ id: "bus", title: "Bus", view: busView },
	{ id: "report", title: "Report", view: reportView },
	{ id: "files", title: "Files", view: filesView },
];

/** Whether the user has just come to the view, and it has not been scrolled to its place yet. */
let arriving = true;

/** The browser cannot do this by itself, since the view is still empty when it tries. */
function takePlace() {
	const inTabs = document.activeElement?.closest(".tabs");

	arriving = false;
	if (inTabs)
		return;
	scrollTo(0, history.state?.top ?? 0);
	if (!document.activeElement?.matches("main :is(input, select, button, a)"))
		document.querySelector("main")?.focus({ preventScroll: true });
}

function keepPlace() {
	if (!arriving && scrollY !== history.state?.top)
		history.replaceState({ top: scrollY }, "");
}

function draw() {
	const [first, name] = path();
	const current = VIEWS.find(({ id }) => id === first) ?? VIEWS[0];
	const { data: gateway, error } = gatewayAnswer();
	const title = gateway?.title ?? "M-Bus gateway";

	document.title = name ? `${name} – ${title}` : title;
	render(document.body, [
		el("header", {}, el("div", { class: "brand" }, el("img", { src: "icon.svg", alt: "" }), title),
			el("nav", { "aria-label": "Views" }, VIEWS.map((view) =>
				el("a", { "href": `#/${view.id}`, "aria-current": view === current && "page" }, view.title)))),
		outagePart(),
		gateway && alertsPart(gateway),
		el("main", { tabindex: "-1", class: error && "old", key: `${current.id}/${name ?? ""}` },
			gateway && current.view(gateway)),
	]);
	dropOldPlots();
	if (arriving && !isLoading())
		takePlace();
}

let scrollTimer = 0;

history.scrollRestoration = "manual";
addEventListener("hashchange", () => arriving = true);
addEventListener("click", keepPlace, { capture: true });
// Browsers limit how often the history may be written.
addEventListener("scroll", () => {
	clearTimeout(scrollTimer);
	scrollTimer = setTimeout(keepPlace, 150);
});
start(draw);
