// SPDX-License-Identifier: MIT
// usage: node page.js URL
// Does on the page what the README says, with the meters of mbussim's built-in bus.
"use strict";

const assert = require("node:assert/strict");
const { plotValues, test } = require("../support/page/rig.js");

test("meters_are_found_named_and_read", async (rig) => {
	rig.url = process.argv[2];
	const page = await rig.open();

	await page.getByRole("link", { name: "Find meters" }).click();
	await page.getByRole("button", { name: "Start search" }).click();
	assert.match(await page.locator(".note", { hasText: "meter" }).innerText({ timeout: 600000 }), /^Found 7 meters/);
	await page.getByLabel("Name of 12345678").fill("Heating");
	await page.getByRole("button", { name: "Add all" }).click();
	await page.getByText("7 meters · all well").waitFor();
	await page.getByRole("link", { name: "Heating" }).click();
	await page.getByRole("link", { name: "History" }).click();
	assert.deepEqual(await plotValues(page), [8745]);
});
