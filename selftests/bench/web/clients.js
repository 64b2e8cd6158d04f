// SPDX-License-Identifier: MIT
// usage: node clients.js URL CLIENTS METERS
// Each client asks without a pause, until SIGTERM or for ten minutes. Then this prints the number of
// requests and of failures, and the median, 99th percentile and maximum of /api/meters in milliseconds.
"use strict";

const http = require("node:http");

const [url, clients, meters] = process.argv.slice(2);
const agent = new http.Agent({ keepAlive: true });
/** @type {number[]} */
const times = [];
let [requests, failures, going] = [0, 0, true];

/** @type {(method: string, path: string) => Promise<number | undefined>} */
const ask = (method, path) => new Promise((resolve) => {
	http.request(url + path, { method, agent }, (response) =>
		response.resume().on("close", () => resolve(response.complete ? response.statusCode : 0)))
		.on("error", () => resolve(0)).end();
});

/** @param {number} number the first keeps asking for a reading; the others do what open pages and Prometheus do */
async function client(number) {
	for (let turn = number; going; turn++) {
		const meter = `/api/meters/m${turn % Number(meters)}`;
		const paths = ["/api/meters", meter, "/api/meters", "/metrics", "/api/meters", `${meter}/telegrams`,
			"/api/meters", `${meter}/series?key=voltage_l1`];
		const path = number ? paths[turn % paths.length] : `${meter}/read`;
		const start = performance.now();
		const status = await ask(number ? "GET" : "POST", path);

		requests++;
		failures += Number(status !== 200);
		if (path === "/api/meters")
			times.push(performance.now() - start);
	}
}

process.on("SIGTERM", () => going = false);
setTimeout(() => going = false, 600000).unref();
Promise.all(Array.from({ length: Number(clients) }, (_, number) => client(number))).then(() => {
	times.sort((a, b) => a - b);
	console.log(requests, failures, ...[0.5, 0.99, 1].map((share) => times[Math.ceil(share * times.length) - 1].toFixed(1)));
	agent.destroy();
});
