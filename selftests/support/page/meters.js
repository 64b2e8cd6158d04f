// SPDX-License-Identifier: MIT
// Simulated meters, and made-up readouts of them, for the tests in a browser.
"use strict";

const LIST = ["[meters]", "list = meters.csv"];
const HISTORY = ["[history]", "path = history.db", "timezone = Europe/Berlin"];
const DAY_MS = 86400000;

/** The simulator's section of a water meter with 805.19 m3, unless further lines say otherwise. */
const meter = (id, address, ...more) =>
	[`[meter ${id} ${address} ${more.length}]`, `address = ${address}`, `id = ${id}`, "delay_ms = 2",
	...more, ...more.some((line) => /^(records|model|frame)/.test(line)) ? [] : ["records = 0C 14 19 05 08 00"]];

/** 8745 kWh */
const HEAT = meter("12345678", 6, "medium = heat", "records = 04 06 29 22 00 00");

/** A record of 32 bits, as the JSON has it. */
function record(key, header, number, value, unit) {
	const data = Buffer.alloc(4);

	data.writeInt32LE(number);
	return { key, header, data: data.toString("hex").toUpperCase(), value, unit };
}

const litres = (count) => record("volume", "0413", count, count / 1000, "m3");

/** A readout of a water meter of the simulator's maker, for the history. */
const readout = (name, id, time, ...records) =>
	({ name, id, address: 5, secondary: `${id}2D4D0107`, access_number: 0, status: [], time: new Date(time).toISOString(),
		records });

/** The day in Berlin that was so many days ago. */
const daysAgo = (days) =>
	new Date(Date.parse(new Date().toLocaleDateString("sv",
		{ timeZone: "Europe/Berlin" })) - days * DAY_MS).toISOString().slice(0, 10);

/** When a day begins in Berlin. */
const midnight = (day) => [1, 2].map((hours) => Date.parse(day) - hours * 3600000)
	.find((ms) => new Date(ms).toLocaleTimeString("sv", { timeZone: "Europe/Berlin" }) === "00:00:00");

module.exports = { DAY_MS, HEAT, HISTORY, LIST, daysAgo, litres, meter, midnight, readout, record };
