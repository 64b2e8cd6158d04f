// SPDX-License-Identifier: MIT
// usage: node client.js PORT TIMEOUT_MS search|METER...
// Prints one line of JSON for each search or readout by node-mbus.
'use strict';

const MbusMaster = require('node-mbus');

async function main(port, timeout, ...jobs) {
	const master = new MbusMaster({ host: '127.0.0.1', port: +port, timeout: +timeout });

	await master.connectAsync();
	for (const job of jobs) {
		const result = job === 'search' ?
			await master.scanSecondaryAsync() : await master.getDataAsync(job);
		console.log(JSON.stringify(result));
	}
	await master.closeAsync();
}

main(...process.argv.slice(2)).catch((error) => {
	console.error(error.message);
	process.exit(1);
});
