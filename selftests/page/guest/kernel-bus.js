// SPDX-License-Identifier: MIT
// The page of a gateway in a guest, with n_mbus and the real serial driver between it and the simulated meters.
"use strict";

const assert = require("node:assert/strict");
const { once } = require("node:events");
const net = require("node:net");
const { download } = require("../../support/page/browser.js");
const { HEAT, meter } = require("../../support/page/meters.js");
const { follow, press, rowOf, see, test } = require("../../support/page/rig.js");

async function freePort() {
	const server = net.createServer().listen(0, "127.0.0.1");

	await once(server, "listening");
	const { port } = server.address();

	await once(server.close(), "close");
	return String(port);
}

test("meters_are_found_named_and_reported_through_the_kernel", async (rig) => {
	const port = await freePort();
	const bus = rig.write("bus.ini", ["[bus]", "baud = 9600", ...HEAT, ...meter("87654321", 5)]);

	await rig.serve(["env", `BUILD=${process.env.GUEST_BUILD ?? "build"}`, "selftests/vm/run", `--uart=${bus}`, "--forward", port,
		"--timeout", "800", "--file", `${__dirname}/gateway.sh`, "./gateway.sh", port]);
	rig.url = `http://127.0.0.1:${port}/`;
	const page = await rig.open("bus", { httpCredentials: { username: "any", password: "sesame" } });

	await see(page, "mbus0");
	await follow(page, "Find");
	await press(page, "Start search");
	await see(page, "Found 2 meters");
	await page.getByLabel("Name of 12345678").fill("Heating");
	await press(page, "Add all");
	await see(page, "2 meters · all well");
	await follow(page, "Heating");
	await press(page, "Read now");
	await see(page, "Read at");

	await follow(page, "Report");
	await see(rowOf(page, "Heating"), "8745 kWh");
	await see(rowOf(page, "87654321"), "805.19 m³");
	assert.match((await download(page, "Download CSV")).lines.find((line) => line.includes("Heating")), /,8745[,.]/);

	await follow(page, "Heating");
	await follow(page, "Settings");
	await press(page, "Take out of service");
	await rig.ended();
});
