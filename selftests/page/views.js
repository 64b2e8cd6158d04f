// SPDX-License-Identifier: MIT
// Each view of the demo, wide and narrow, light and dark. The pictures go to $BUILD/screenshots.
"use strict";

const assert = require("node:assert/strict");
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
	["bus", "bus", "text=/problems? found/", "Examine the bus"],
	["report", "report", "tbody tr >> nth=0"],
];

test("every_view_of_the_demo_fits_a_desktop_and_a_phone", async (rig) => {
	await rig.serve(["selftests/demo/web.sh"]);
	const page = await rig.open();

	for (const [name, address, complete, button] of VIEWS) {
		await page.goto(`${rig.url}#/${address}`);
		if (button)
			await page.getByRole("button", { name: button }).click();
		await page.locator(complete).waitFor({ timeout: 300000 });
		assert.match(await page.locator("header").innerText(), /simulated/);

		for (const [width, colorScheme] of /** @type {const} */ ([[1180, "light"], [360, "dark"]])) {
			await page.setViewportSize({ width, height: 620 });
			await page.emulateMedia({ colorScheme });
			await page.reload();
			await page.locator(complete).waitFor();
			assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${name} is too wide`);
			await page.screenshot({ path: `${BUILD}/screenshots/${name}-${width}.png`, fullPage: true });
		}
	}
});
