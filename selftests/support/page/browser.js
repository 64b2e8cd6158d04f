// SPDX-License-Identifier: MIT
// The system's browser that $PAGE_BROWSER names: chromium, or firefox, which is driven by WebDriver BiDi.
"use strict";

const fs = require("node:fs");
const playwright = require("playwright-core");

const BROWSER = process.env.PAGE_BROWSER ?? "chromium";
/** Not that of any test's history, so that a page which takes the browser's is caught. */
const env = { ...process.env, TZ: "Pacific/Honolulu" };
let browser;

/** @param {string[]} names */
const program = (...names) =>
	names.flatMap((name) => process.env.PATH.split(":").map((folder) => `${folder}/${name}`)).find(fs.existsSync);

const LAUNCHERS = {
	chromium: () => playwright.chromium.launch({ executablePath: program("chromium"), env,
		args: ["--disable-gpu", "--disable-quic"] }),
	firefox: () => playwright._bidiFirefox.launch({ executablePath: program("firefox-esr", "firefox"), env }),
};

/** A page that shares no storage with any other. */
const newPage = async (options) => (await (browser ??= LAUNCHERS[BROWSER]())).newPage({ locale: "en-GB", ...options });

const closeBrowser = async () => (await browser)?.close();

/** Firefox's driver takes a download for a navigation that never ends, so there the page fetches the link's address. */
const fetched = (link) => link.evaluate(async ({ href }) => {
	const response = await fetch(href);

	return { name: response.headers.get("Content-Disposition").split('"')[1], text: await response.text() };
});

async function saved(page, link) {
	const [file] = await Promise.all([page.waitForEvent("download"), link.click()]);

	return { name: file.suggestedFilename(), text: fs.readFileSync(await file.path(), "utf8") };
}

/** The name and the lines of the file that a link leads to. */
async function download(page, label) {
	const link = page.getByRole("link", { name: label, exact: true });
	const { name, text } = await (BROWSER === "firefox" ? fetched(link) : saved(page, link));

	return { name, lines: text.trim().split("\r\n") };
}

module.exports = { BROWSER, closeBrowser, download, newPage };
