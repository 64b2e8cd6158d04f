// SPDX-License-Identifier: MIT
// What an installer does on the page, with simulated meters.
"use strict";

const assert = require("node:assert/strict");
const { download } = require("../support/page/browser.js");
const { HEAT, LIST } = require("../support/page/meters.js");
const { follow, plotValues, press, rowOf, see, test } = require("../support/page/rig.js");

/** @import { Locator } from "playwright-core" */

const NAME = "<img src=x onerror=alert(1)> \"A/B\" & 100% #1";
const TEXT = "<b>bold</b><script>alert(2)</script>";
const UNIT = "<i>u</i>";

/** @param {string} text as a meter sends it: its length, then backwards */
const onWire = (text) => Buffer.from([text.length, ...Buffer.from(text).reverse()]).toString("hex");

/** 805.19 m3; a text; a unit of its own; and 2^63 - 1 Wh of a due date, which no double holds. */
const WATER = ["[meter water]", "address = 5", "id = 87654321", "delay_ms = 2",
	`records = 0C 14 19 05 08 00  0D FD 11 ${onWire(TEXT)}  01 7C ${onWire(UNIT)} 07  47 03 FF FF FF FF FF FF FF 7F`];

test("empty_list_becomes_a_plotted_value_and_html_stays_text", async (rig) => {
	await rig.gateway([...WATER, ...HEAT], [...LIST, "[history]", "path = history.db"]);
	const page = await rig.open();
	const noMarkup = async () => assert.equal(await page.locator("main :is(img, b, i, script)").count(), 0);

	await follow(page, "Find meters");
	await press(page, "Start search");
	await page.getByRole("progressbar").waitFor();
	await see(page, "Found 2 meters");
	await page.getByLabel("Name of 87654321").fill(NAME);
	await press(page, "Add all 2 new meters");
	await see(rowOf(page, NAME), "805.19 m³");
	await see(rowOf(page, "Heat meter"), "8745 kWh");
	await noMarkup();
	assert.match(rig.lines("meters.csv")[0], /^name,id,address,baud/);

	await follow(page, NAME);
	await see(page, TEXT);
	await see(page, `7 ${UNIT}`);
	await see(page, /9\s223\s372\s036\s854\s775\.807\skWh/);
	assert.equal(await page.locator("h1").textContent(), NAME);
	await noMarkup();
	await press(page, "Read now");
	await see(page, "Read at");

	await follow(page, "Telegram");
	await see(rowOf(page, "19 05 08 00"), "volume = 805.19 m3");
	await noMarkup();

	await follow(page, "History");
	assert.equal((await plotValues(page))[0], 805.19);
	await follow(page, "Report");
	await rowOf(page, NAME).waitFor();
	await noMarkup();
});

test("meters_are_found_and_named_by_keyboard_alone", async (rig) => {
	await rig.gateway([...WATER, ...HEAT], LIST);
	const page = await rig.open();
	/** @param {Locator} target */
	const tabTo = async (target) => {
		await target.waitFor();
		for (let left = 20; !await target.evaluate((element) => element === document.activeElement); left--) {
			assert.ok(left, "Tab never gets there");
			await page.keyboard.press("Tab");
		}
	};

	await tabTo(page.getByRole("link", { name: "Find meters" }));
	await page.keyboard.press("Enter");
	await tabTo(page.getByRole("button", { name: "Start search" }));
	await page.keyboard.press("Enter");
	await see(page, "Found 2 meters");
	await tabTo(page.getByRole("textbox").first());
	await page.keyboard.type("first\n");
	await see(page, "as first");
	await page.locator("input:focus").waitFor();
	await page.keyboard.type("second\n");
	await see(page, "as second");
	assert.deepEqual(rig.lines("meters.csv").map((line) => line.split(",")[0]), ["name", "first", "second"]);
});

test("replaced_meters_are_accepted_at_their_address_or_from_a_search", async (rig) => {
	rig.write("meters.csv", ["name;id;address;tenant", "Kitchen;11111111;5;Meier", "Boiler;22222222;;Huber"]);
	await rig.gateway([...WATER, ...HEAT], LIST);
	const page = await rig.open();

	await see(rowOf(page, "Kitchen"), "Another meter");
	await see(rowOf(page, "Boiler"), "No reading");
	await follow(page, "Kitchen");
	await press(page, "Accept 87654321");
	await see(page, "805.19 m³");

	await follow(page, "Find");
	await press(page, "Start search");
	await see(page, "Found 2 meters");
	await see(rowOf(page, "87654321"), "as Kitchen");
	await page.getByLabel("What 12345678 replaces").selectOption("Boiler");
	await press(page, "Accept");
	await follow(page, "Boiler");
	await see(page, "8745 kWh");
	assert.deepEqual(rig.lines("meters.csv").map((line) => line.split(";").slice(0, 4).join()),
		["name,id,address,tenant", "Kitchen,87654321,5,Meier", "Boiler,12345678,6,Huber"]);
});

test("search_is_stopped_and_doctor_speaks", async (rig) => {
	await rig.gateway([...WATER, "[meter twin]", "address = 5", "delay_ms = 4"], []);
	const page = await rig.open();

	await follow(page, "Find");
	await page.getByLabel("Search").selectOption("primary");
	await press(page, "Start search");
	await see(page, "shared by several meters");
	await press(page, "Stop");
	await see(page, "Stopped before the end");
	await follow(page, "Bus");
	await press(page, "Examine the bus");
	await see(page, "Several meters share the primary address 5");
});

test("logger_is_plotted_and_saved", async (rig) => {
	await rig.gateway(["[meter emu]", "model = emu-professional-2", "address = 2", "delay_ms = 2", "log_entries = 4"],
		["[meter mains]", "address = 2"]);
	const page = await rig.open();

	await follow(page, "mains");
	await follow(page, "Logger");
	await press(page, "Fetch entries");
	// Entry k holds 1000000 + 10 k Wh. A fifth may be written meanwhile.
	assert.deepEqual((await plotValues(page)).slice(0, 4), [1000.01, 1000.02, 1000.03, 1000.04]);
	assert.match((await download(page, "Download CSV")).lines[1], /,1000010,2000020,/);
});

test("clock_is_set", async (rig) => {
	await rig.gateway(["[meter any]", "address = 2", "delay_ms = 2"], ["allow_changes = yes", "[meter any]", "address = 2"]);
	const page = await rig.open();

	await follow(page, "any");
	await follow(page, "Settings");
	await page.getByLabel("Clock").fill("2031-05-06T07:08");
	await press(page, "Set clock");
	await see(page, "the meter shows the change");
	await press(page, "Read now");
	await see(page, "Read at");
	await follow(page, "Values");
	await see(page, "2031-05-06 07:");
});

test("many_meters_are_sorted_filtered_and_kept_up_to_date", async (rig) => {
	rig.write("meters.csv", ["name,address", ...Array.from({ length: 250 }, (_, i) => `Flat ${i + 1},${i + 1}`)]);
	await rig.gateway(["[meter most]", "count = 248", "address = 1", "delay_ms = 1", "records = 01 13 01",
		"[meter weak]", "address = 249", "id = 30000000", "status = 4", "delay_ms = 1"], LIST);
	const page = await rig.open();
	const names = () => page.locator("tbody th").allTextContents();

	await page.getByRole("link", { name: "Flat 7", exact: true }).focus();
	await see(page, /^250 meters · 2 with a problem$/);
	assert.deepEqual((await names()).slice(0, 4), ["Flat 250", "Flat 249", "Flat 1", "Flat 2"]);
	assert.equal(await page.locator(":focus").textContent(), "Flat 7");
	await see(rowOf(page, "Flat 249"), "Power low");
	await page.getByLabel("Filter").fill("20000123");
	assert.deepEqual(await names(), ["Flat 123"]);
	await page.getByLabel("Filter").fill("problem");
	assert.deepEqual(await names(), ["Flat 250", "Flat 249"]);
	await page.getByLabel("Filter").fill("water meter");
	assert.equal((await names()).length, 249);

	await page.getByRole("link", { name: "Flat 200", exact: true }).scrollIntoViewIfNeeded();
	const top = await page.evaluate(() => scrollY);

	await follow(page, "Flat 200");
	await see(page, "Telegram");
	await page.evaluate(() => history.back());
	await page.waitForFunction((y) => y > 0 && scrollY === y, top);
	assert.equal(await page.getByLabel("Filter").inputValue(), "water meter");
});

test("page_works_behind_a_password", async (rig) => {
	rig.write("password", ["sesame"]);
	await rig.gateway(HEAT, ["password_file = password", "[meter heat]", "address = 6"]);
	const refusal = await fetch(rig.url, { headers: { Accept: "text/html" } });

	assert.match(await refusal.text(), /<h1>This gateway needs a password/);
	const page = await rig.open("", { httpCredentials: { username: "any", password: "sesame" } });

	await follow(page, "heat");
	await press(page, "Read now");
	await see(page, "Read at");
	await follow(page, "Settings");
	await see(page, "allow_changes = yes");
	assert.equal(await page.getByRole("button", { name: "Set address" }).count(), 0);
});
