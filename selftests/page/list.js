// SPDX-License-Identifier: MIT
// Keeping the meter list on the page: nothing that was typed or found is lost, and no meter is polled twice.
"use strict";

const assert = require("node:assert/strict");
const { download } = require("../support/page/browser.js");
const { HEAT, HISTORY, LIST, meter } = require("../support/page/meters.js");
const { becomes, follow, press, rowOf, see, test } = require("../support/page/rig.js");

const options = (page, label) => page.getByLabel(label).locator("option").allTextContents();
const column = (rig, index) => rig.lines("meters.csv").slice(1).map((line) => line.split(",")[index]);

async function search(page, count) {
	await follow(page, "Find");
	await press(page, "Start search");
	await see(page, `Found ${count} meter`);
}

test("names_on_two_buses_outlast_add_all_another_view_and_a_reload", async (rig) => {
	const annex = await rig.bus([...meter("30000003", 3), ...meter("40000004", 4)], "annex");

	await rig.gateway([...meter("10000001", 1), ...meter("20000002", 2)], [...LIST, ...annex]);
	const page = await rig.open("find");

	for (const bus of ["annex", "main"])
		await press(page.locator(".card", { hasText: `Bus ${bus}` }), "Start search");
	await becomes(() => page.getByText("Found 2 meters").count(), 2);
	for (const [id, name] of [["10000001", "a"], ["20000002", "b"], ["30000003", "c"], ["40000004", "c"]])
		await page.getByLabel(`Name of ${id}`).fill(name);
	await page.getByRole("button", { name: "Add all" }).first().click();
	await see(page.locator("tr.wrong"), "There is a meter named 'c' already");
	await page.getByLabel("Name of 40000004").fill("d");
	await page.getByRole("button", { name: "Add all" }).first().click();
	await see(page, "as d");

	await follow(page, "Bus");
	await follow(page, "Find");
	await page.reload();
	await press(page, "Add all");
	await see(page, "4 meters · all well");
	assert.deepEqual(column(rig, 0).sort(), ["a", "b", "c", "d"]);
});

test("meter_is_replaced_just_after_the_swap_once_and_by_its_own_medium", async (rig) => {
	const annex = await rig.bus(meter("30000003", 3), "annex");

	rig.write("meters.csv", ["name,id,bus", "Bath,10000001,main", "Kitchen,20000002,main", "Shed,30000003,annex"]);
	await rig.gateway([...meter("10000001", 1), ...meter("20000002", 2)], [...LIST, ...annex]);
	const page = await rig.open();

	await see(page, "all well");
	// Or the gateway might still take the old bus for being up when the search starts.
	await rig.stop("annex");
	await becomes(async () => (await rig.api("GET", "buses")).body.every(({ up }) => up), false);
	await rig.bus([...meter("20000002", 2), ...meter("50000005", 0), ...meter("60000006", 0), ...HEAT]);
	await rig.bus([], "annex");
	await becomes(async () => (await rig.api("POST", "meters/Kitchen/read")).status, 200);
	await becomes(async () => (await rig.api("GET", "buses")).body.every(({ up }) => up), true);
	await follow(page, "Find");
	for (const bus of ["annex", "main"])
		await press(page.locator(".card", { hasText: `Bus ${bus}` }), "Start search");
	await becomes(() => options(page, "What 50000005 replaces"), ["New meter", "Replaces Bath", "Replaces Shed on annex"]);
	assert.equal(await page.getByLabel("What 12345678 replaces").count(), 0);

	await page.getByLabel("What 50000005 replaces").selectOption("Bath");
	assert.deepEqual(await options(page, "What 60000006 replaces"), ["New meter", "Replaces Shed on annex"]);
	await page.getByLabel("What 60000006 replaces").selectOption("Shed");
	await press(page, "Add all");
	await see(page, "4 meters · all well");
	assert.deepEqual(column(rig, 1), ["50000005", "20000002", "60000006", "12345678"]);
	assert.deepEqual(column(rig, 2), ["main", "main", "main", "main"]);
});

test("meters_that_share_an_address_are_parted", async (rig) => {
	rig.write("meters.csv", ["name,id,address", "Left,10000001,5"]);
	await rig.gateway([...meter("10000001", 5), ...meter("20000002", 5)], LIST);
	const page = await rig.open();

	await see(page, "1 with a problem");
	await search(page, 2);
	assert.equal(await page.getByText("Shared address").count(), 2);
	await press(rowOf(page, "as Left"), "Read by its full secondary address");
	await page.getByRole("button", { name: "Read by its full" }).waitFor({ state: "hidden" });
	await press(page, "Add");
	await see(page, "as 20000002");
	await follow(page, "Meters");
	await see(page, "2 meters · all well");
	assert.deepEqual(column(rig, 3), ["100000012D4D0107", "200000022D4D0107"]);
});

test("meters_that_share_an_id_are_parted", async (rig) => {
	rig.write("meters.csv", ["name,id", "Twin,30000003"]);
	await rig.gateway([...meter("30000003", 1, "manufacturer = ABC"), ...meter("30000003", 2, "manufacturer = XYZ")], LIST);
	// A search by ID would take minutes to tell the two makers apart.
	const page = await rig.open("find?search=primary");

	await press(page, "Start search");
	await becomes(() => page.getByText("Shared ID").count(), 2);
	await press(page, "Stop");
	await rowOf(page, "XYZ").getByRole("combobox").selectOption({ label: "Is Twin" });
	await press(page, "Add all");
	await see(page, "2 meters · all well");
	await see(rowOf(page, "Twin"), "XYZ 30000003");
});

test("settings_show_what_is_set_and_only_what_the_meter_has", async (rig) => {
	rig.write("meters.csv", ["name,address,interval,window,Flat", "Stairs,2,90min,300,7"]);
	await rig.gateway(meter("19380266", 2, "model = eltako", "rates = 38400"), ["allow_changes = yes", ...LIST]);
	const page = await rig.open("meters/Stairs/settings");
	const values = (...labels) => Promise.all(labels.map((label) => page.getByLabel(label).inputValue()));

	await see(page, "Set address");
	assert.deepEqual(await values("Read every", "Unit", "Answer window", "Read at the rate", "Flat"),
		["90", "min", "300", "38400", "7"]);
	assert.equal(await page.getByRole("button", { name: /Set (ID|baud rate|clock)/ }).count(), 0);

	await page.getByLabel("Read every").fill("15");
	await page.getByLabel("Flat").fill("8");
	await press(page, "Set interval");
	await see(page, "every 15 min");
	await press(page, "Save labels");
	await see(page, "Flat: 8");
	await page.getByLabel("Multiply by").fill("sixty");
	await press(page, "Set factor");
	await see(page, "expected a number above 0");
	await page.getByLabel("Multiply by").fill("60");
	await press(page, "Set factor");
	await see(page, "Multiplied by");
	assert.deepEqual(rig.lines("meters.csv"), ["name,address,interval,window,Flat,multiply_by", "Stairs,2,15min,300,8,60"]);
});

test("meter_is_taken_out_of_service_and_removed_and_its_history_stays", async (rig) => {
	rig.write("meters.csv", ["name,id", "Boiler,12345678"]);
	await rig.gateway(HEAT, [...LIST, ...HISTORY]);
	const page = await rig.open();

	await search(page, 1);
	await follow(page, "Boiler");
	await follow(page, "Settings");
	await press(page, "Take out of service");
	await see(page, "Put into service");
	assert.deepEqual(rig.lines("meters.csv"), ["name,id,enabled", "Boiler,12345678,no"]);
	await press(page, "Remove…");
	await press(page, "Yes, remove it");
	await see(page, "No meters yet");

	await follow(page, "Find");
	await see(rowOf(page, "12345678"), "Search again to add it");
	await follow(page, "Report");
	await see(rowOf(page, "Boiler"), "8745 kWh");
});

test("list_is_uploaded_after_a_preview_and_checked_against_the_bus", async (rig) => {
	rig.write("meters.csv", ["name,id", "Boiler,12345678", "Old,99999999"]);
	await rig.gateway([...HEAT, ...meter("87654321", 5)], ["allow_changes = yes", ...LIST, ...HISTORY]);
	const page = await rig.open("files");
	const lines = ["Bezeichnung;Zählernummer;Wohnung", "Heizung;12345678;1", "Bad;87654312;2"];

	await page.getByLabel("Upload a meter list").setInputFiles(rig.write("wrong.csv", [...lines, "Küche;12x;3"]));
	await see(page, /Nothing was saved: row 4/);
	await page.getByLabel("Upload a meter list").setInputFiles(rig.write("new.csv", lines));
	await see(page, "1 removed · 1 renamed · 1 added · 0 unchanged");
	await see(rowOf(page, "Heizung"), "name: Boiler → Heizung");
	assert.equal(rig.lines("meters.csv")[1], "Boiler,12345678");
	await press(page, "Replace the list");
	await see(page, "The list is saved");
	assert.deepEqual(rig.lines("meters.csv"), lines);
	assert.match((await download(page, "Download a backup")).lines[0], /^SQLite format 3/);

	await follow(page, "Check");
	await press(page, "Check the bus");
	await see(page, "OK: 1 · Not in the list: 1 · Missing: 1");
	await see(rowOf(page, "Bad"), "87654321");
	assert.equal((await download(page, "Download CSV")).lines.filter((line) => /,(ok|missing|unlisted)(,|$)/.test(line)).length,
		3);
});
