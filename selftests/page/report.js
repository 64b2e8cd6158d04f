// SPDX-License-Identifier: MIT
// Reports, statements and plots, from made-up histories.
"use strict";

const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const { BROWSER, download } = require("../support/page/browser.js");
const { HEAT, HISTORY, LIST, daysAgo, litres, meter, midnight, readout, record } = require("../support/page/meters.js");
const { BUILD, becomes, follow, plotValues, press, rowOf, see, test } = require("../support/page/rig.js");

const YEAR = Number(daysAgo(0).slice(0, 4)) - 1;
const cells = (page, index) => page.locator(`tbody tr > :nth-child(${index})`).evaluateAll((all) =>
	all.map((cell) => cell.firstChild.textContent.replace(/\s/g, " ")));

/** Three flats that used 1, 2 and 10 m3 in each month of last year. In flat 2, Huber followed Meier on 1 July. */
async function house(rig) {
	const flats = [10, 2, 1];
	const config = [...HISTORY, ...LIST, "tenancies = tenants.csv"];

	rig.write("meters.csv", ["name,id,Flat,enabled", ...flats.map((n) => `Water ${n},${10000000 + n},${n},no`)]);
	rig.write("tenants.csv", ["Flat,tenant,from,to", "1,Abel,2000-01-01,", `2,Meier,2000-01-01,${YEAR}-06-30`,
		`2,Huber,${YEAR}-07-01,`, "10,Zorn,2000-01-01,"]);
	await rig.history(config,
		flats.flatMap((n) => Array.from({ length: 13 }, (_, month) => readout(`Water ${n}`, String(10000000 + n),
		midnight(new Date(Date.UTC(YEAR, month)).toISOString().slice(0, 10)), litres(1000 * n * (100 + month))))));
	await rig.gateway([], config);
	return rig.open("report");
}

test("table_and_download_follow_the_form_in_the_historys_zone", async (rig) => {
	const page = await house(rig);
	let release;
	const held = new Promise((resolve) => release = resolve);

	await page.getByLabel("From").fill(`${YEAR}-01-01`);
	await page.getByLabel("To", { exact: true }).fill(`${YEAR}-12-31`);
	await page.getByLabel("By").selectOption("month");
	const { name, lines } = await download(page, "Download CSV");

	assert.match(name, new RegExp(`${YEAR}-01-01.*${YEAR}-12-31`));
	assert.equal(lines.length, 1 + 3 * 12);
	await see(rowOf(page, `${YEAR}-11-01 to ${YEAR}-11-30`), `${YEAR}-11-01 00:00`);
	await see(page, "Times are in Europe/Berlin");

	await page.route(/to=\d+-03-31/, (route) => held.then(() => route.continue()).catch(() => {}));
	await page.getByLabel("To", { exact: true }).fill(`${YEAR}-03-31`);
	await press(page, "Show");
	assert.deepEqual(await cells(page, 1), []);
	await page.getByLabel("To", { exact: true }).fill(`${YEAR}-01-31`);
	await press(page, "Show");
	await becomes(() => cells(page, 1), ["Water 1", "Water 2", "Water 10"]);
	release();
	await page.reload();
	await becomes(() => cells(page, 5), ["1.000 m³", "2.000 m³", "10.000 m³"]);

	await page.setViewportSize({ width: 360, height: 620 });
	await see(rowOf(page, "Water 2"), "200.000 m³");
	await see(rowOf(page, "Water 2"), "202.000 m³");
	await page.getByLabel("From").fill(`${YEAR}-02-01`);
	await see(page, "“From” is later than “To”");
});

test("each_tenant_gets_a_statement_on_a_page_of_its_own", async (rig) => {
	const page = await house(rig);

	await press(page, "Last year");
	await becomes(() => cells(page, 5), ["12.000 m³", "12.000 m³", "12.000 m³", "120.000 m³"]);
	if (BROWSER === "chromium") {
		const path = `${BUILD}/screenshots/statements.pdf`;

		await page.pdf({ path, preferCSSPageSize: true });
		const pages = execFileSync("pdftotext", ["-layout", path, "-"], { encoding: "utf8" }).split("\f").slice(0, -1);

		assert.deepEqual(pages.map((text) => text.match(/Abel|Meier|Huber|Zorn|Find|Download/g)),
			[["Abel"], ["Huber"], ["Meier"], ["Zorn"]]);
		assert.match(execFileSync("pdfinfo", [path], { encoding: "utf8" }), /\(A4\)/);
	}
	await page.getByLabel("Label").selectOption("Flat");
	await page.getByRole("combobox", { name: "Value" }).selectOption("2");
	await becomes(() => cells(page, 1), ["Water 2", "Water 2"]);
	await page.evaluate(() => dispatchEvent(new Event("beforeprint")));
	assert.deepEqual(await page.locator(".statement h1").allTextContents(), ["Flat 2 · Huber", "Flat 2 · Meier"]);
	await page.evaluate(() => dispatchEvent(new Event("afterprint")));

	await page.getByLabel("Label").selectOption("");
	await page.getByLabel("By").selectOption("day");
	const rows = 3 * (Date.UTC(YEAR + 1) - Date.UTC(YEAR)) / 86400000;

	await see(page, `Rows 1 to 1000 of ${rows}`);
	await press(page, "Next");
	await becomes(() => page.locator("tbody tr").count(), rows - 1000);
});

test("plot_keeps_short_peaks_and_tells_unknown_days_from_idle_ones", async (rig) => {
	const config = [...HISTORY, "[meter tap]", "address = 5"];
	const start = midnight(daysAgo(6));
	// Nothing flows on the second day, and in the middle of the third the counter starts over.
	const volume = (minute) => minute < 3600 ? 900000 + Math.min(minute, 1440) + Math.max(0, minute - 2880) : minute;
	const flow = (minute) => record("volume_flow", "043B", minute % 400 === 207 ? 900 : 60, minute % 400 === 207 ? 0.9 : 0.06,
		"m3/h");

	await rig.history(config, Array.from({ length: 14 * 400 }, (_, minute) =>
		readout("tap", "87654321", start + minute * 60000, litres(volume(minute)), flow(minute))));
	await rig.gateway([], config);
	const page = await rig.open("meters/tap/history?key=volume_flow");

	assert.equal((await plotValues(page)).filter((value) => value === 0.9).length, 14);
	await plotValues(page, 1);
	const bars = await page.locator("canvas").nth(1).evaluate((canvas) => {
		const [amounts, unknown] = globalThis.Chart.getChart(canvas).data.datasets;

		return amounts.data.map(({ y }, i) =>
			unknown.data[i] ? "striped" : amounts.backgroundColor[i] === "transparent" ? "hollow" : y);
	});

	// The last reading is at 21:19 on the fourth day. A change of summer time shifts the amounts, but not their kinds.
	assert.deepEqual(bars.slice(-7, -3).map((bar) => typeof bar === "number" ? "solid" : bar),
		["solid", "solid", "striped", "hollow"]);

	await page.setViewportSize({ width: 360, height: 620 });
	await page.waitForFunction(() => [...document.querySelectorAll("canvas")].every((canvas) => {
		const { width, ctx, scales: { x } } = globalThis.Chart.getChart(canvas);

		return width < 360 && x.ticks.reduce((sum, { label }) => sum + ctx.measureText(label).width + 8, 0) < x.width;
	}));
});

test("values_have_words_units_and_dates_for_people", async (rig) => {
	await rig.gateway([
		// 2 GJ; on for 37,092,068 s; 61200 kWh on 31 December 2025
		...meter("10000001", 1, "medium = heat",
			"records = 04 0E D0 07 00 00  04 20 E4 FA 35 02  42 6C 3F 3C  44 06 10 EF 00 00"),
		// 1000 kWh in tariff 1, and 234 in tariff 2
		...meter("10000002", 2, "medium = electricity", "records = 84 10 06 E8 03 00 00  84 20 06 EA 00 00 00"),
		...HEAT, ...meter("10000003", 3, "model = emu-professional-2", "rates = 38400"),
	], [...HISTORY, "[meter heat]", "address = 1", "[meter power]", "address = 2", "[meter emu]", "address = 3"]);
	const page = await rig.open();

	await see(rowOf(page, "power"), /^1234\skWh/);
	await follow(page, "power");
	await see(rowOf(page, /234\skWh/), /^Active energy.*, tariff 2$/);
	await follow(page, "Meters");
	await follow(page, "heat");
	await see(rowOf(page, "energy_j"), /^Energy$/);
	await see(rowOf(page, "on_time"), /^429\sdays 7\sh 21\smin 8\ss$/);
	await see(rowOf(page, /61\s200\skWh/), "2025-12-31");

	await see(page, "OK");
	await becomes(async () => (await rig.api("GET", "meters/emu/state")).body.state, "ok");
	await follow(page, "Report");
	await page.getByRole("combobox", { name: "Meter" }).selectOption("emu");
	await rowOf(page, "Active energy import").waitFor();
	assert.doesNotMatch(await page.locator("tbody").innerText(), /tariff|reactive/i);
	await page.getByLabel("All counters").check();
	await see(page, "Reactive energy import");
});
