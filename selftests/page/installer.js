// SPDX-License-Identifier: MIT
// What an installer does on the page, with simulated meters.
"use strict";

const assert = require("node:assert/strict");
const fs = require("node:fs");
const { plotValues, test } = require("../support/page/rig.js");

/** @import { Locator, Page } from "playwright-core" */

const NAME = "<img src=x onerror=alert(1)> \"A/B\" & 100% #1";
const TEXT = "<b>bold</b><script>alert(2)</script>";
const UNIT = "<i>u</i>";
const LIST = ["[meters]", "list = meters.csv"];

/** @param {string} text as a meter sends it: its length, then backwards */
const onWire = (text) => Buffer.from([text.length, ...Buffer.from(text).reverse()]).toString("hex");

/** 805.19 m3; a text; a unit of its own; and 2^63 - 1 Wh of a due date, which no double holds. */
const WATER = ["[meter water]", "address = 5", "id = 87654321", "delay_ms = 2",
	`records = 0C 14 19 05 08 00  0D FD 11 ${onWire(TEXT)}  01 7C ${onWire(UNIT)} 07  47 03 FF FF FF FF FF FF FF 7F`];
/** 8745 kWh */
const HEAT = ["[meter heat]", "address = 6", "id = 12345678", "medium = heat", "delay_ms = 2", "records = 04 06 29 22 00 00"];

/** @type {(page: Page | Locator, name: string) => Promise<void>} */
const press = (page, name) => page.getByRole("button", { name }).click();
/** @type {(page: Page | Locator, name: string) => Promise<void>} */
const follow = (page, name) => page.getByRole("link", { name, exact: true }).click();
/** @type {(page: Page | Locator, text: string | RegExp) => Promise<void>} */
const see = (page, text) => page.getByText(text).first().waitFor();
/** @type {(page: Page, text: string) => Locator} */
const rowOf = (page, text) => page.locator("tbody tr", { hasText: text });

/** @type {(page: Page, link: string) => Promise<string[]>} the file's lines */
async function download(page, link) {
	const [file] = await Promise.all([page.waitForEvent("download"), follow(page, link)]);

	return fs.readFileSync(await file.path(), "utf8").trim().split("\r\n");
}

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
	assert.deepEqual(rig.lines("meters.csv").slice(0, 1), ["name,id,address,baud"]);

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
	assert.match((await download(page, "Download CSV"))[1], /,1000010,2000020,/);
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

test("consumption_is_shown_by_day_and_in_a_report", async (rig) => {
	const dayOf = (/** @type {number} */ back) => new Date(Date.now() - back * 86400000).toISOString().slice(0, 10);
	const config = ["[history]", "path = history.db", "timezone = UTC", "[meter heat]", "address = 6"];
	const readings = [[4, 10], [3, 12], [2, 17]].map(([back, kWh]) => JSON.stringify({
		name: "heat", id: "12345678", address: 6, secondary: "123456782D4D0104", access_number: 0, status: [],
		time: `${dayOf(back)}T00:00:00.000Z`,
		records: [{ key: "energy", value: kWh * 1000, unit: "Wh", header: "0C06", data: `${kWh}000000` }],
	}));

	await rig.start(["sh", "-c", 'mbusctl history "$0" --import "$1" && echo imported all', rig.write("poll.ini", config),
		rig.write("old.json", readings)], /(imported all)/);
	await rig.gateway(HEAT, config);
	const page = await rig.open({ timezoneId: "UTC" });

	await follow(page, "heat");
	await follow(page, "History");
	assert.deepEqual((await plotValues(page, 1)).filter((value) => value).slice(0, 2), [2, 5]);

	await follow(page, "Report");
	await page.locator("form:not([aria-busy])").waitFor();
	await page.getByLabel("From").fill(dayOf(4));
	await page.getByLabel("To").fill(dayOf(3));
	await press(page, "Show");
	await see(rowOf(page, `${dayOf(4)} to ${dayOf(3)}`), /^7\skWh$/);
	assert.match((await download(page, "Download CSV"))[1], /^heat,energy,Wh,.*,10000,17000,.*,7000,/);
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

	await rig.stop();
	await see(page, "The gateway does not answer");
});

test("page_works_behind_a_password", async (rig) => {
	rig.write("password", ["sesame"]);
	await rig.gateway(HEAT, ["password_file = password", "[meter heat]", "address = 6"]);
	const page = await rig.open({ httpCredentials: { username: "any", password: "sesame" } });

	await follow(page, "heat");
	await press(page, "Read now");
	await see(page, "Read at");
	await follow(page, "Settings");
	await see(page, "allow_changes = yes");
	assert.equal(await page.getByRole("button", { name: "Set address" }).count(), 0);
});
