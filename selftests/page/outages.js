// SPDX-License-Identifier: MIT
// The page never shows old state as current.
"use strict";

const assert = require("node:assert/strict");
const { DAY_MS, HEAT, HISTORY, LIST, litres, meter, readout } = require("../support/page/meters.js");
const { becomes, follow, plotValues, press, rowOf, see, test } = require("../support/page/rig.js");

test("paused_gateway_is_noticed_in_every_view_and_the_page_recovers", async (rig) => {
	await rig.gateway(HEAT, [...HISTORY, "[meter heat]", "address = 6"]);
	const page = await rig.open();
	const notice = page.getByRole("alert");

	await see(page, "all well");
	rig.signal("SIGSTOP");
	await see(notice, "The gateway does not answer");
	assert.doesNotMatch(await page.locator("main").innerText(), /OK|all well/);
	for (const view of ["Find", "Bus", "Report"]) {
		await follow(page, view);
		await page.getByRole("heading", { name: view, level: 1 }).waitFor();
		assert.ok(await notice.isVisible(), view);
	}
	rig.signal("SIGCONT");
	await rowOf(page, "heat").waitFor();
	await notice.waitFor({ state: "hidden" });

	await rig.stop();
	await notice.waitFor();
	await page.evaluate(() => location.hash = "#/meters/heat/history");
	await rig.restart();
	assert.equal((await plotValues(page))[0], 8745);
});

test("unplugged_bus_shows_at_once_and_ends_what_was_found_on_it", async (rig) => {
	await rig.gateway([...HEAT, ...meter("87654321", 5)], [...LIST, "[meter heat]", "address = 6"]);
	const page = await rig.open("find");

	await press(page, "Start search");
	await see(page, /Ended 20\d\d-.*, \d+ s ago/);
	await follow(page, "Bus");
	await press(page, "Examine the bus");
	await see(page, "Ended");

	await rig.stop("main");
	await see(page.getByLabel("Alerts"), /bus main/i);
	await see(page, "The last results no longer hold");
	assert.equal(await page.locator(".finding").count(), 0);
	await follow(page, "Meters");
	await see(rowOf(page, "heat"), "No bus");

	await rig.bus(HEAT);
	await see(page, "all well");
	await follow(page, "Find");
	await see(rowOf(page, "87654321"), "Not polled");
	assert.equal(await page.getByRole("button", { name: "Add" }).count(), 0);
});

test("output_that_cannot_be_written_and_a_meters_alert_show_at_the_top", async (rig) => {
	await rig.gateway(meter("87654321", 5, "status = 4"), ["[file]", "path = /dev/full", "[meter weak]", "address = 5"]);
	const alerts = (await rig.open("bus")).getByLabel("Alerts");

	await see(alerts, /No space left/);
	await see(alerts, /weak.*power low/i);
	// A gateway that ends in good order would report the reading that it could not write.
	rig.signal("SIGKILL");
});

test("meter_that_is_silent_after_a_restart_keeps_its_id_and_its_past", async (rig) => {
	rig.write("meters.csv", ["name,address,id", "Cellar,5,", "Attic,7,55550007"]);
	await rig.history([...HISTORY, ...LIST],
		[23, 22, 21].map((days, i) => readout("Cellar", "87654321", Date.now() - days * DAY_MS, litres(1000 * (i + 1)))));
	await rig.gateway(HEAT, [...HISTORY, ...LIST]);
	const page = await rig.open();

	await see(rowOf(page, "Cellar"), "No reading");
	await see(rowOf(page, "Cellar"), "21 days ago");
	for (const [id, name] of [["55550007", "Attic"], ["87654321", "Cellar"]]) {
		await page.getByLabel("Filter").fill(id);
		assert.deepEqual(await page.locator("tbody th").allTextContents(), [name]);
	}
	await follow(page, "Cellar");
	await see(page, "longer answer window under Settings");
	assert.doesNotMatch(await page.locator("body").innerText(), /--|mbusctl/);
	await follow(page, "History");
	assert.deepEqual(await plotValues(page), [1, 2, 3]);
});

test("second_read_on_a_full_bus_says_when_it_comes_and_then_shows", async (rig) => {
	// The two meters fill the bus, so an extra turn has to be earned.
	await rig.gateway([...meter("10000001", 1), ...meter("10000002", 2), "[meter asked]", "address = 3", "delay_ms = 100"],
		["[meter a]", "address = 1", "interval = 1ms", "[meter b]", "address = 2", "interval = 1ms", "[meter asked]",
			"address = 3"]);
	const page = await rig.open("meters/asked");
	const readouts = async () => (await rig.api("GET", "meters/asked")).body.access_number;

	await becomes(readouts, 0);
	await press(page, "Read now");
	await see(page, "Read at");
	await press(page, "Read now");
	await see(page, /The reading comes in about \d+ (s|min)/);
	assert.equal(await readouts(), 1);
	await see(page, "Read at");
	assert.equal(await readouts(), 2);
});
