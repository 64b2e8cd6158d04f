// SPDX-License-Identifier: MIT
// The system's browser that $PAGE_BROWSER names: chromium, or firefox, which is driven by WebDriver BiDi.
"use strict";

const fs = require("node:fs");
const os = require("node:os");
const { setTimeout: sleep } = require("node:timers/promises");
const playwright = require("playwright-core");

const BROWSER = process.env.PAGE_BROWSER ?? "chromium";
/** Not that of any test's history, so that a page which takes the browser's is caught. */
const env = { ...process.env, TZ: "Pacific/Honolulu" };
const downloads = fs.mkdtempSync(`${os.tmpdir()}/page-downloads-`);
let browser;

/** @param {string[]} names */
const program = (...names) =>
	names.flatMap((name) => process.env.PATH.split(":").map((folder) => `${folder}/${name}`)).find(fs.existsSync);

const LAUNCHERS = {
	chromium: () => playwright.chromium.launch({ executablePath: program("chromium"), env,
		args: ["--disable-gpu", "--disable-quic"] }),
	firefox: () => playwright._bidiFirefox.launch({
		executablePath: program("firefox-esr", "firefox"), env,
		firefoxUserPrefs: { "browser.download.folderList": 2, "browser.download.dir": downloads,
			"browser.download.alwaysOpenPanel": false },
	}),
};

/** A page that shares no storage with any other. */
const newPage = async (options) => (await (browser ??= LAUNCHERS[BROWSER]())).newPage({ locale: "en-GB", ...options });

async function closeBrowser() {
	await (await browser)?.close();
	fs.rmSync(downloads, { recursive: true });
}

/** Follows a link, and gives the name and the lines of the file that the browser saves. */
async function download(page, link) {
	const event = BROWSER === "chromium" && page.waitForEvent("download");
	const isSaved = (names) => names.length === 1 && !names[0].endsWith(".part") && fs.statSync(`${downloads}/${names[0]}`).size;

	await page.getByRole("link", { name: link, exact: true }).click({ noWaitAfter: true });
	if (event)
		await (await event).saveAs(`${downloads}/${(await event).suggestedFilename()}`);
	// Firefox does not tell the driver of a download.
	for (let left = 1200; left && !isSaved(fs.readdirSync(downloads)); left--)
		await sleep(100);
	const [name] = fs.readdirSync(downloads);
	const lines = fs.readFileSync(`${downloads}/${name}`, "utf8").trim().split("\r\n");

	fs.rmSync(`${downloads}/${name}`);
	return { name, lines };
}

module.exports = { BROWSER, closeBrowser, download, newPage };
