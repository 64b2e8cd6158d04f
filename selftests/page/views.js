// SPDX-License-Identifier: MIT
// Each view of the demo, wide, on a tablet and on a phone. The pictures go to $BUILD/screenshots.
// $VIEW picks one by its name.
"use strict";

const assert = require("node:assert/strict");
const { BROWSER } = require("../support/page/browser.js");
const { BUILD, test } = require("../support/page/rig.js");

const meter = (/** @type {string} */ name) => `meters/${encodeURIComponent(`${name} (simulated)`)}`;

/** The file's name, the address, what shows that it is complete, and a button to press once. */
const VIEWS = [
	["meters", "meters", "text=/2 with a problem$/"],
	["values", meter("Heating"), "text=Stored values"],
	["silent", meter("Garden tap"), "text=not given a reading"],
	["history", `${meter("Heating")}/history`, "canvas >> nth=1"],
	["telegram", `${meter("Flat 1 water")}/telegram`, "text=checksum"],
	["logger", `${meter("Mains")}/logger`, "canvas", "Fetch entries"],
	["settings", `${meter("Mains")}/settings`, "text=Set clock"],
	["find", "find", "text=Found 8 meters", "Start search"],
	["bus", "bus", "text=Ended", "Examine the bus"],
	["check", "check", "text=Download CSV", "Check the bus"],
	["report", "report", "tbody tr >> nth=0"],
	["files", "files", "text=Download a backup"],
];

/** In the browser: the words of the tables' names that take more than one line. */
const brokenWords = () => [...document.querySelectorAll("tbody th a")].flatMap(({ firstChild: text }) =>
	[...text.data.matchAll(/\w+/g)].filter((word) => {
		const range = new Range();

		range.setStart(text, word.index);
		range.setEnd(text, word.index + word[0].length);
		return range.getClientRects().length > 1;
	}).map(([word]) => word));

test("every_view_of_the_demo_fits_a_desktop_and_a_phone", async (rig) => {
	await rig.serve(["selftests/demo/web.sh"]);
	const page = await rig.open();

	for (const [name, address, complete, button] of VIEWS.filter(([one]) => one.includes(process.env.VIEW ?? ""))) {
		await page.evaluate((hash) => location.hash = hash, `#/${address}`);
		if (button)
			await page.getByRole("button", { name: button }).click();
		await page.locator(complete).waitFor({ timeout: 300000 });
		assert.match(await page.locator("header").innerText(), /simulated/);

		for (const [width, colorScheme] of [[1180, "light"], [800, "light"], [360, "dark"]]) {
			await page.setViewportSize({ width, height: 620 });
			if (BROWSER === "chromium")
				await page.emulateMedia({ colorScheme });
			await page.waitForFunction(() => document.documentElement.scrollWidth <= innerWidth &&
				[...document.querySelectorAll(".card")].every((card) => card.scrollWidth <= card.clientWidth));
			assert.deepEqual(await page.evaluate(brokenWords), [], `${name} at ${width}`);
			await page.screenshot({ path: `${BUILD}/screenshots/${BROWSER}/${name}-${width}.png`, fullPage: true });
		}
	}
});
