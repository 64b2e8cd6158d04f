// SPDX-License-Identifier: MIT
// The view that searches a bus, and puts what it finds into the meter list.

import { get, send, url } from "./api.js";
import { arrange, badge, card, choice, el, fill, form, labelled, note, showError, small, statusLine, table } from "./dom.js";
import { STATES, counted, meterLink, modelText } from "./format.js";
import { jobPanel } from "./job.js";
import { BAUD_RATES } from "./meter-settings.js";

/** @import { Find, Job, Meter, View } from "./types.js" */

/** So many rows fit well into one request. */
const BATCH = 200;

/** What a row must forget when another meter takes it over. */
const OLD_METER = { id: "", address: "", secondary: "", window: "" };

/** One meter that was found, with the form that names it. */
class FindRow {
	status = statusLine();
	action = el("td");
	name = el("input", { maxlength: "100" });
	/** @type {string | undefined | null} the name that the row shows */
	#known = null;

	/**
	 * @param {Find} find
	 * @param {Meter[]} lost the meters that it may have replaced
	 * @param {(row: FindRow) => Promise<void>} saved
	 */
	constructor(find, lost, saved) {
		this.find = find;
		this.name.placeholder = "Name";
		this.name.ariaLabel = `Name of ${find.entry?.name}`;
		this.replaces = choice([["", "New meter"],
			...lost.map(({ name }) => /** @type {[string, string]} */ ([name, `Replaces ${name}`]))]);
		this.replaces.ariaLabel = `What ${find.entry?.name} replaces`;
		this.replaces.hidden = !lost.length;
		const button = el("button", {}, "Add");

		this.replaces.addEventListener("change", () => {
			this.name.disabled = Boolean(this.replaces.value);
			fill(button, this.replaces.value ? "Accept" : "Add");
		});
		this.form = form(this.status, () => this.save().then(() => saved(this)), this.name, this.replaces, button);
		this.element = el("tr", {},
			el("th", { scope: "row" }, el("strong", {}, find.id ?? "No ID"), small(find.secondary)),
			el("td", {}, modelText(find), small([find.manufacturer, find.note].filter(Boolean).join(" · "))),
			el("td", {}, find.address !== undefined && `Address ${find.address}`, small(`${find.baud} Bd`)),
			this.action);
	}

	get isNew() {
		return Boolean(this.find.entry) && !this.find.name;
	}

	get entry() {
		return { ...this.find.entry, name: this.name.value.trim() || this.find.entry?.name };
	}

	save() {
		const name = this.replaces.value;

		return name ? send("PATCH", url(["meters", name]), { ...OLD_METER, ...this.find.entry, name }) :
			send("POST", url(["meters"]), this.entry);
	}

	/** @type {(find: Find, writable: boolean) => void} */
	update(find, writable) {
		this.find = find;
		if (this.#known === find.name)
			return;
		this.#known = find.name;
		if (find.name)
			fill(this.action, badge("good", "Polled"), " as ", el("a", { href: meterLink(find.name) }, find.name));
		else if (find.entry)
			fill(this.action, ...writable ? [this.form, this.status] : [badge("", "Not polled")]);
		else
			fill(this.action, "Connect one at a time, and give it another ID or address.");
	}
}

function searchControls() {
	const method = choice([["", "By ID"], ["thorough", "By ID, thoroughly"], ["primary", "By primary address"]]);
	const baud = choice([["", "As the bus"], ["all", "All rates"],
		...BAUD_RATES.map((rate) => /** @type {[string, string]} */ ([rate, rate]))]);

	return {
		controls: [labelled("Search", method), labelled("Baud rate", baud)],
		request: () => ({ primary: method.value === "primary", thorough: method.value === "thorough", baud: baud.value }),
	};
}

/** @param {Job<Find>} job */
const outcome = (job) => job.rows.length ? `Found ${counted(job.rows.length, "meter")} in ${job.elapsed_s} s.` :
	"No meter found. Try all rates or primary addresses, or let the Bus view examine the line.";

/** @type {(view: View, bus: string, meters: Meter[]) => Promise<HTMLElement>} */
async function busSection({ gateway, signal }, bus, meters) {
	const lost = meters.filter((meter) => meter.bus === bus && meter.listed && STATES[meter.state].tone === "bad");
	const list = table("finds folds", ["ID", "Model", "Answers at", "Name"]);
	const status = statusLine();
	const addAll = el("button", { class: "primary" });
	const found = el("section", { class: "card flush" }, list);
	/** @type {Map<string, FindRow>} */
	const rows = new Map();
	/** @type {FindRow[]} */
	let shown = [];

	/** @param {FindRow} row after Enter, the next name can be typed at once */
	async function saved(row) {
		await panel.refresh();
		shown.slice(shown.indexOf(row)).find((next) => next.isNew)?.name.focus();
	}

	async function saveAll() {
		const fresh = shown.filter((row) => row.isNew);
		const entries = fresh.filter((row) => !row.replaces.value).map((row) => row.entry);

		try {
			for (const row of fresh.filter(({ replaces }) => replaces.value))
				await row.save();
			for (let i = 0; i < entries.length; i += BATCH)
				await send("POST", url(["meters"]), entries.slice(i, i + BATCH));
			location.hash = "#/meters";
		} catch (error) {
			showError(status, error);
			await panel.refresh();
		}
	}

	const footer = form(status, saveAll, addAll, el("p", { class: "muted" }, "One without a name gets its ID as the name."));

	footer.classList.add("middle");

	/** @param {Job<Find>} job */
	function show(job) {
		shown = job.rows.map((find) => {
			const id = [find.secondary, find.id, find.address, find.baud].join();
			const row = rows.get(id) ?? new FindRow(find, lost, saved);

			rows.set(id, row);
			row.update(find, gateway.list);
			return row;
		});
		const fresh = shown.filter((row) => row.isNew).length;

		arrange(list.tBodies[0], shown.map((row) => row.element));
		fill(addAll, `Add all ${fresh} new meters`);
		found.hidden = !shown.length;
		footer.hidden = fresh < 2 || !gateway.list;
	}

	const panel = await jobPanel({
		signal, address: url(["buses", bus, "scan"]), start: "Start search", outcome, show, ...searchControls(),
	});

	return el("div", { class: "stack" }, card(gateway.buses.length > 1 && el("h2", {}, `Bus ${bus}`), panel.element),
		found, status, footer);
}

/** @param {View} view */
export async function showFind(view) {
	/** @type {Meter[]} */
	const meters = await get(url(["meters"]), view.signal);
	const parts = [el("div", {}, el("h1", {}, "Find meters"),
		el("p", { class: "muted" }, "A search changes no meter, and polling goes on meanwhile."))];

	if (!view.gateway.list)
		parts.push(el("div", {}, note("", "To add meters from here, give the configuration a section ",
			el("code", {}, "[meters]"), " with ", el("code", {}, "list = meters.csv"), ".")));
	return [...parts, ...await Promise.all(view.gateway.buses.map((bus) => busSection(view, bus, meters)))];
}
