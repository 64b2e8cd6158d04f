// SPDX-License-Identifier: MIT
// The view that searches the buses, and puts what it finds into the meter list.

import { Failure, send, url } from "./api.js";
import { el } from "./dom.js";
import { BAUD_RATES, counted, joined, meterLink, modelText, naturally } from "./format.js";
import { askJob, jobPanel } from "./job.js";
import { sentence } from "./messages.js";
import { badge, card, form, heading, inAddress, inDraft, labelled, muted, needs, note, select, sheet, small, stack, status,
	table } from "./parts.js";
import { chosen, draft, outcome, path, setDraft } from "./store.js";

/** @import { Child } from "./dom.js" */
/** @import { Option } from "./parts.js" */
/** @import { Find, Gateway, Job, Missing } from "./types.js" */

/**
 * A find, and what the user has said of it.
 * @typedef {object} Item
 * @property {string} key stays the same from one search to the next
 * @property {string} bus
 * @property {Find} find
 * @property {boolean} isNew
 * @property {string} name
 * @property {Missing[]} offers the listed meters whose place it may take
 * @property {string} replaces the name of one of them, or ""
 */

/** So many rows fit well into one request. */
const BATCH = 200;

/** @type {(bus: string, job: Job<Find>) => Item[]} */
const itemsOf = (bus, job) => job.rows.map((find) => {
	const key = [bus, find.secondary, (!find.id || find.shares_secondary) && find.address].join();
	const isNew = Boolean(find.entry) && !find.name && !find.removed && !job.outdated;
	const offers = isNew && job.missing?.filter(({ measures }) => !measures || !find.measures || measures === find.measures) ||
		[];
	const choice = draft(`replaces ${key}`, find.same_as);

	return {
		key, bus, find, isNew, offers,
		name: draft(`name ${key}`).trim() || (find.entry?.name ?? ""),
		replaces: offers.some(({ name }) => name === choice) ? choice : "",
	};
});

/** @type {(item: Item, name: string) => Promise<unknown>} has that row of the list read this meter from now on */
const giveName = ({ bus, find }, name) =>
	send("POST", url(["meters", name, "replace"]), { bus, secondary: find.secondary, address: find.address });

/** @param {Item[]} items */
async function save(items) {
	const added = items.filter((item) => !item.replaces);
	const dropDrafts = (/** @type {Item} */ { key }) => ["name", "replaces"].forEach((what) => setDraft(`${what} ${key}`));

	for (const item of items.filter(({ replaces }) => replaces))
		await giveName(item, item.replaces).then(() => dropDrafts(item), (error) => {
			throw new Failure(error.message, error.status, item.replaces);
		});
	for (let i = 0; i < added.length; i += BATCH) {
		const batch = added.slice(i, i + BATCH);

		await send("POST", url(["meters"]), batch.map(({ find, name }) => ({ ...find.entry, name })));
		batch.forEach(dropDrafts);
	}
}

/** @param {string} key after Enter in that row, the next name can be typed at once */
function focusAfter(key) {
	const inputs = [...document.querySelectorAll(".finds input")];
	const next = inputs[inputs.findIndex((input) => input.getAttribute("name") === key) + 1];

	if (next instanceof HTMLElement && inputs.some((input) => input === document.activeElement && input.matches("[aria-busy] *")))
		next.focus();
}

/** @type {(item: Item, all: Item[]) => Child} */
function namingForm(item, all) {
	const { key, find, replaces } = item;
	const taken = new Set(all.map((other) => other !== item && other.replaces));
	const verb = (/** @type {string} */ name) => name === find.same_as || name === find.may_be ? "Is" : "Replaces";
	/** @type {Option[]} */
	const offers = item.offers.filter(({ name }) => !taken.has(name) || name === replaces)
		.sort((a, b) => naturally(a.name, b.name))
		.map(({ name, bus }) => [name, `${verb(name)} ${name}${bus === item.bus ? "" : ` on ${bus}`}`]);

	return form(key, () => save([item]).then(() => focusAfter(key)),
		el("input", { "name": key, "maxlength": "100", "placeholder": "Name", "aria-label": `Name of ${find.entry?.name}`,
			"disabled": Boolean(replaces), ...inDraft(`name ${key}`) }),
		offers.length && select({ "aria-label": `What ${find.entry?.name} replaces`, ...inDraft(`replaces ${key}`),
			"value": replaces },
			[["", "New meter"], ...offers]),
		el("button", {}, replaces ? "Accept" : "Add"));
}

/** @type {(item: Item, all: Item[], writable: boolean) => Child[]} */
function actionCell(item, all, writable) {
	const { key, find } = item;
	const { name } = find;

	if (name)
		return [el("p", {}, find.disabled ? badge("", "Out of service") : badge(find.collides ? "bad" : "good", "Polled"), " as ",
			el("a", { href: meterLink(name) }, name)),
			find.collides && find.id && writable &&
				form(key, () => giveName(item, name), el("button", {}, "Read by its full secondary address"))];
	if (find.removed)
		return [badge("", "Removed"), small("It was removed, replaced or changed after this search. Search again to add it.")];
	if (!find.entry)
		return [find.id ? "Search by primary address, or connect one at a time and give it another ID." :
			"Search by ID to tell them apart."];
	return [item.isNew && writable ? namingForm(item, all) : badge("", "Not polled")];
}

/** @type {(item: Item, all: Item[], writable: boolean, refusal?: Failure) => Child} */
function findRow(item, all, writable, refusal) {
	const { key, find } = item;

	return el("tr", { key, class: (refusal || outcome(key).error) && "wrong" },
		el("th", { scope: "row" }, el("strong", {}, find.id ?? "No ID"), small(find.secondary),
			find.shares_id && badge("warn", "Shared ID")),
		el("td", {}, modelText(find), small(joined(find.manufacturer, find.note))),
		el("td", {}, find.address !== undefined && `Address ${find.address}`, small(`${find.baud} Bd`),
			find.shares_address && badge(find.address || find.collides ? "warn" : "", "Shared address")),
		el("td", {}, actionCell(item, all, writable), status(key, refusal && note("bad", sentence(refusal.message))),
			item.isNew && find.entry?.secondary && small("It will be read by its full secondary address.")));
}

/** @param {Job<Find>} job */
const result = (job) => job.rows.length ? `Found ${counted(job.rows.length, "meter")} in ${job.elapsed_s} s.` :
	"No meter found. Try all rates or primary addresses, or let the doctor under Bus examine the line.";

/** @type {(gateway: Gateway, bus: string) => Child} */
function searchCard(gateway, bus) {
	const address = url(["buses", bus, "scan"]);
	const [method, baud] = ["search", "baud"].map((name) => gateway.buses.length > 1 ? `${name}.${bus}` : name);

	return card(gateway.buses.length > 1 && el("h2", {}, `Bus ${bus}`), jobPanel({
		address, answer: askJob(address), start: "Start search", result,
		request: { primary: chosen(method) === "primary", thorough: chosen(method) === "thorough", baud: chosen(baud) },
		controls: [
			labelled("Search", select(inAddress(method),
				[["", "By ID"], ["thorough", "By ID, thoroughly"], ["primary", "By primary address"]])),
			labelled("Baud rate", select(inAddress(baud), [["", "As the bus"], ["all", "All rates"], ...BAUD_RATES])),
		],
	}));
}

/** @type {(gateway: Gateway, bus: string, all: Item[], searching: boolean) => Child} */
function busSection(gateway, bus, all, searching) {
	const items = all.filter((item) => item.bus === bus);
	const fresh = items.filter((item) => item.isNew);
	const key = `add all ${bus}`;
	const refusal = outcome(key).error;
	// Of two rows with one name, the second is the one that was refused.
	const wrong = fresh.filter((item) => (item.replaces || item.name) === refusal?.meter).at(-1);
	const saveAll = async () => {
		await save(fresh);
		if (!searching && all.every((item) => !item.isNew || item.bus === bus) && path()[0] === "find")
			location.hash = "#/meters";
	};

	return stack(searchCard(gateway, bus),
		items.length && sheet(table("finds folds", ["ID", "Model", "Answers at", "Name"],
			items.map((item) => findRow(item, all, gateway.list, item === wrong ? refusal : undefined)))),
		status(key),
		fresh.length > 1 && gateway.list &&
			form(key, saveAll, el("button", { class: "primary" }, `Add all ${fresh.length} new meters`),
			muted("One without a name gets its ID as the name.")));
}

/** @param {Gateway} gateway */
export function findView(gateway) {
	const buses = [...gateway.buses].sort(naturally);
	const jobs = buses.map((bus) => askJob(url(["buses", bus, "scan"])).data);
	const all = jobs.flatMap((job, i) => job ? itemsOf(buses[i], job) : []);

	return [
		heading("h1", "Find meters", "A search changes no meter, and polling goes on meanwhile. " +
			"A new meter can replace a listed one that the search of its bus did not find."),
		!gateway.list && needs("To add meters from here", "[meters]", "list = meters.csv"),
		...buses.map((bus) => busSection(gateway, bus, all, jobs.some((job) => job?.state === "running"))),
	];
}
