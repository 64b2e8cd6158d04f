// SPDX-License-Identifier: MIT
// The view that takes a new meter list, and gives a backup.

import { send, url } from "./api.js";
import { el } from "./dom.js";
import { joined, naturally } from "./format.js";
import { sentence } from "./messages.js";
import { badge, button, card, download, form, heading, labelled, needs, note, row, sheet, small, stack, status,
	table } from "./parts.js";
import { act, forget, outcome } from "./store.js";

/** @import { Child } from "./dom.js" */
/** @import { Tone } from "./parts.js" */
/** @import { Gateway, ListChange, Preview } from "./types.js" */

/** @type {Record<ListChange["change"], [Tone, string]>} */
const CHANGES = { removed: ["bad", "Removed"], renamed: ["warn", "Renamed"], changed: ["warn", "Changed"],
	added: ["good", "Added"] };

/** @param {HTMLInputElement} input */
function preview(input) {
	const file = input.files?.[0];

	forget("upload");
	if (file)
		act("preview", async () => {
			// What is saved must be what was shown, even if the file is changed meanwhile.
			const bytes = new Blob([await file.arrayBuffer()]);

			// So that the same file can be chosen again, once it has been corrected.
			input.value = "";
			return { ...await send("PUT", url(["list"], { preview: "yes" }), bytes), bytes, file: file.name };
		});
}

/** @param {ListChange} change */
const changeRow = ({ name, change, cells }) =>
	el("tr", {}, el("th", { scope: "row" }, name), el("td", {}, badge(...CHANGES[change])),
	el("td", {}, change === "removed" ? small("It is no longer read. Its history stays.") : cells.map((cell) =>
		small(`${cell.column}: ${change === "added" ? "" : `${cell.old ?? "(empty)"} → `}${cell.new ?? "(empty)"}`))));

/** @type {(shown: Preview & {bytes: Blob, file: string}) => Child} */
function previewPart({ changes, unchanged, warnings, version, bytes, file }) {
	const kinds = Object.keys(CHANGES);
	const counts = kinds.map((kind) => [changes.filter(({ change }) => change === kind).length, kind])
		.map(([count, kind]) => count && `${count} ${kind}`);
	const sorted = [...changes].sort((a, b) => kinds.indexOf(a.change) - kinds.indexOf(b.change) || naturally(a.name, b.name));
	const upload = () => send("PUT", url(["list"], { version }), bytes).finally(() => forget("preview"));

	return stack(note("", `${file}: ${joined(...counts, `${unchanged} unchanged`)}`),
		warnings.map((text) => note("warn", sentence(text))),
		changes.length && sheet(table("changes", ["Meter", "Change", "Details"], sorted.map(changeRow))),
		form("upload", upload, el("button", { class: "primary" }, "Replace the list"),
			button("Cancel", () => forget("preview"))));
}

/** @param {Gateway} gateway */
const listCard = (gateway) => card(
	heading("h2", "Meter list",
		"A spreadsheet, saved as CSV, takes the place of the whole list. You first see what would change."),
	!gateway.list ? needs("To have a meter list", "[meters]", "list = meters.csv") :
		row(labelled("Upload a meter list", el("input", { type: "file", onchange: (event) => preview(event.target) }))),
	status("preview", outcome("preview").result && previewPart(outcome("preview").result)),
	status("upload", outcome("upload").result && note("good", "The list is saved, and in use.")));

/** @param {Gateway} gateway */
const backupCard = (gateway) => card(
	heading("h2", "Backup", "A copy of the whole history. It holds personal data and the meters' keys, so keep it safe."),
	!gateway.history ? needs("To keep a history", "[history]", "path = history.db") :
		!gateway.allow_changes ? needs("To download a backup", "[web]", "allow_changes = yes") :
			row(download("Download a backup", url(["backup"]))));

/** @param {Gateway} gateway */
export const filesView = (gateway) => [el("h1", {}, "Files"), listCard(gateway), backupCard(gateway)];
