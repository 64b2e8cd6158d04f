// SPDX-License-Identifier: MIT
// For the tests in a browser: programs that end with their test, and a page that must not complain.
"use strict";

const assert = require("node:assert/strict");
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const { closeBrowser, newPage } = require("./browser.js");

const BUILD = path.resolve(process.env.BUILD ?? "build");
/** So that a loaded machine fails no test. */
const PATIENCE_MS = Number(process.env.WAIT_S ?? 120) * 1000;

class Rig {
	folder = fs.mkdtempSync(path.join(os.tmpdir(), "page-"));
	url = "";
	/** @type {string[]} what the page did that it must not */
	complaints = [];
	/** @type {Map<string, import("node:child_process").ChildProcess>} by name */
	#children = new Map();
	/** @type {import("playwright-core").Page[]} */
	#pages = [];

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
	 * @param {string} name
	 * @param {string[]} command
	 * @param {RegExp} ready
	 * @returns {Promise<string>} its first group
	 */
	start(name, [program, ...args], ready) {
		const env = { ...process.env, BUILD, PATH: `${BUILD}:${process.env.PATH}`, PORT: "0" };
		const child = spawn(program, args, { env });
		let said = "";

		this.#children.set(name, child);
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
		this.url = await this.start("gateway", command, /the page is at (\S+)\n/);
	}

	/** Starts a simulated bus with these sections, in place of any of that name. Returns the poller's section for it. */
	async bus(meters, name = "main") {
		const now = new Date(Date.now() - new Date().getTimezoneOffset() * 60000).toISOString().slice(0, 16);
		const file = this.write(`${name}.ini`, ["[bus]", "baud = 38400", `time = ${now}`, ...meters]);

		await this.stop(name);
		await this.start(name, ["mbussim", "-c", file, "--link", `${this.folder}/${name}`], /(.+)\n/);
		return [`[bus ${name}]`, `device = ${this.folder}/${name}`, "baud = 38400", "window = 250", "latency = 100",
			"interval = 1h"];
	}

	/**
	 * @param {string[]} meters the simulator's sections
	 * @param {string[]} config the lines that go on from [web]
	 */
	async gateway(meters, config) {
		this.write("poll.ini", [...await this.bus(meters), "[web]", "listen = 0", ...config]);
		await this.serve(["mbusctl", "poll", `${this.folder}/poll.ini`]);
	}

	/** Starts the gateway again, at the same port. */
	async restart() {
		await this.stop();
		await this.serve(["mbusctl", "poll", this.write("poll.ini",
			this.lines("poll.ini").map((line) => line === "listen = 0" ? `listen = ${new URL(this.url).port}` : line))]);
	}

	/** Puts readouts into the history of a configuration with these lines. */
	async history(config, readouts) {
		await this.start("import", ["sh", "-c", 'mbusctl history "$0" --import "$1" && echo imported all',
			this.write("import.ini", config), this.write("old.json", readouts.map((one) => JSON.stringify(one)))],
			/(imported all)/);
	}

	/** Waits until a program ends by itself. */
	async ended(name = "gateway") {
		if (this.#children.get(name).exitCode === null)
			await once(this.#children.get(name), "close");
	}

	signal(signal, name = "gateway") {
		this.#children.get(name).kill(signal);
	}

	async stop(name = "gateway") {
		const child = this.#children.get(name);

		this.#children.delete(name);
		// In this order: a SIGCONT while it ends would make the leak checker wait for ever.
		if (child?.exitCode === null && child.kill("SIGCONT") && child.kill())
			await once(child, "close");
	}

	/** Asks the API, as another user might. */
	async api(method, address, body) {
		const response = await fetch(`${this.url}api/${address}`, { method, body: body && JSON.stringify(body) });

		return { status: response.status, body: await response.json() };
	}

	/** Opens the page at a view, such as "find". */
	async open(view = "", options = {}) {
		const page = await newPage(options);

		this.#pages.push(page);
		page.setDefaultTimeout(PATIENCE_MS);
		page.on("pageerror", (error) => this.complaints.push(String(error)));
		page.on("dialog", (dialog) => this.complaints.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
		page.on("request", (request) => request.url().includes(new URL(this.url).host) || this.complaints.push(request.url()));
		page.on("console", (message) => message.type() === "error" &&
			!message.text().startsWith("Failed to load resource") && this.complaints.push(message.text()));
		await page.goto(`${this.url}${view && `#/${view}`}`);
		return page;
	}

	/** What the pages show, for a test that has failed. */
	shown() {
		return Promise.all(this.#pages.map((page) => page.locator("body").innerText({ timeout: 5000 }).catch(String)));
	}

	async end() {
		for (const page of this.#pages)
			await page.context().close();
		for (const name of [...this.#children.keys()].reverse())
			await this.stop(name);
		fs.rmSync(this.folder, { recursive: true });
	}
}

require("node:test").after(closeBrowser);

/** @type {(name: string, body: (rig: Rig) => Promise<void>) => void} */
function test(name, body) {
	if (!name.includes(process.env.ONLY ?? ""))
		return;
	require("node:test")(name, async () => {
		const rig = new Rig();

		await body(rig).catch(async (error) => {
			console.log([...rig.complaints, ...await rig.shown()].join("\n---\n").slice(0, 3000));
			throw error;
		}).finally(() => rig.end());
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

/** Waits until a function gives what is expected. */
async function becomes(actual, expected) {
	for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(100))
		if (require("node:util").isDeepStrictEqual(await actual(), expected))
			return;
	assert.deepEqual(await actual(), expected);
}

const press = (page, name) => page.getByRole("button", { name }).click();
const follow = (page, name) => page.getByRole("link", { name, exact: true }).click();
const see = (page, text) => page.getByText(text).first().waitFor();
const rowOf = (page, text) => page.locator("tbody tr", { hasText: text });

module.exports = { BUILD, becomes, follow, plotValues, press, rowOf, see, test };
