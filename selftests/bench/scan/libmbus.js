// SPDX-License-Identifier: MIT
// libmbus's secondary search on $MBUS_BUS. Prints the seconds, then each ID.
'use strict';

const MbusMaster = require('node-mbus');

// Its serial code waits 0.3 s after the request has left. Over TCP the wait
// begins with the write, and a selection takes 78 ms at 2400 Bd.
const TIMEOUT_MS = 378;

const bus = new URL(process.env.MBUS_BUS);
const master = new MbusMaster({ host: bus.hostname, port: Number(bus.port), timeout: TIMEOUT_MS });

if (!master.connect())
	throw new Error(`cannot connect to ${bus}`);
const start = performance.now();
master.scanSecondary((error, addresses) => {
	if (error)
		throw error;
	console.log(((performance.now() - start) / 1000).toFixed(1));
	for (const address of addresses)
		console.log(address.slice(0, 8));
	master.close();
});
