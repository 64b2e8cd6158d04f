// SPDX-License-Identifier: MIT
// For the tests in a browser: programs that end with their test, and a page that must not complain.
"use strict";

const assert = require("node:assert/strict");
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { chromium } = require("playwright-core");

const BUILD = path.resolve(process.env.BUILD ?? "build");
/** So that a loaded machine fails no test. */
const PATIENCE_MS = 120000;

class Rig {
	folder = fs.mkdtempSync(path.join(os.tmpdir(), "page-"));
	url = "";
	/** @type {string[]} what the page did that it must not */
	complaints = [];
	/** @type {import("node:child_process").ChildProcess[]} */
	#children = [];
	/** @type {import("playwright-core").Browser | undefined} */
	#browser;

	/** @type {(name: string, lines: string[]) => string} */
	write(name, lines) {
		fs.writeFileSync(path.join(this.folder, name), lines.join("\n") + "\n");
		return path.join(this.folder, name);
	}

	/** @param {string} name */
	lines(name) {
		return fs.readFileSync(path.join(this.folder, name), "utf8").replace(/^\ufeff/, "").trim().split(/\r?\n/);
	}

	/**
	 * Starts a program, and waits until it has said something.
	 * @param {string[]} command
	 * @param {RegExp} ready
	 * @returns {Promise<string>} its first group
	 */
	start([program, ...args], ready) {
		const env = { ...process.env, BUILD, PATH: `${BUILD}:${process.env.PATH}`, PORT: "0" };
		const child = spawn(program, args, { env });
		let said = "";

		this.#children.unshift(child);
		return new Promise((resolve, reject) => {
			for (const stream of [child.stdout, child.stderr])
				stream.on("data", (text) => {
					const match = ready.exec(said += text);

					if (match)
						resolve(match[1]);
				});
			child.on("error", reject);
			child.on("close", (status) => {
				if (status)
					this.complaints.push(`${program} ended with status ${status}: ${said}`);
				reject(new Error(`${program} has ended: ${said}`));
			});
		});
	}

	/** @param {string[]} command one that starts the gateway */
	async serve(command) {
		this.url = await this.start(command, /the page is at (\S+)\n/);
	}

	/**
	 * @param {string[]} meters the simulator's sections
	 * @param {string[]} config the lines that go on from [web]
	 */
	async gateway(meters, config) {
		const now = new Date(Date.now() - new Date().getTimezoneOffset() * 60000).toISOString().slice(0, 16);
		const bus = this.write("bus.ini", ["[bus]", "baud = 38400", `time = ${now}`, ...meters]);
		const device = await this.start(["mbussim", "-c", bus], /(.+)\n/);

		await this.serve(["mbusctl", "poll", this.write("poll.ini", ["[bus]", `device = ${device}`, "baud = 38400",
			"window = 250", "latency = 100", "interval = 1h", "[web]", "listen = 0", ...config])]);
	}

	/** Stops the program that was started last. */
	async stop() {
		const child = this.#children.shift();

		if (child?.exitCode === null && child.kill())
			await once(child, "close");
	}

	/** @param {import("playwright-core").BrowserContextOptions} options */
	async open(options = {}) {
		const executablePath = (process.env.PATH ?? "").split(":").map((folder) => `${folder}/chromium`).find(fs.existsSync);

		this.#browser ??= await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
		const page = await this.#browser.newPage({ locale: "en-GB", ...options });

		page.setDefaultTimeout(PATIENCE_MS);
		page.on("pageerror", (error) => this.complaints.push(String(error)));
		page.on("dialog", (dialog) => this.complaints.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
		page.on("request", (request) => request.url().startsWith(this.url) || this.complaints.push(request.url()));
		page.on("console", (message) => message.type() === "error" &&
			!message.text().startsWith("Failed to load resource") && this.complaints.push(message.text()));
		await page.goto(this.url);
		return page;
	}

	async end() {
		await this.#browser?.close();
		while (this.#children.length)
			await this.stop();
		fs.rmSync(this.folder, { recursive: true });
	}
}

/** @type {(name: string, body: (rig: Rig) => Promise<void>) => void} */
function test(name, body) {
	if (!name.includes(process.env.ONLY ?? ""))
		return;
	require("node:test")(name, async () => {
		const rig = new Rig();

		await body(rig).finally(() => rig.end());
		assert.deepEqual(rig.complaints, []);
	});
}

/**
 * What the view's plot of that number shows, once it is there.
 * @param {import("playwright-core").Page} page
 * @returns {Promise<(number | null)[]>}
 */
const plotValues = (page, index = 0) => page.locator(".card:has(select) canvas").nth(index).evaluate((canvas) =>
	Reflect.get(globalThis, "Chart").getChart(canvas).data.datasets[0].data.map((/** @type {any} */ point) => point.y));

module.exports = { BUILD, plotValues, test };
