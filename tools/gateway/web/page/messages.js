// SPDX-License-Identifier: MIT
// The gateway shares its messages with the command line. Here their advice names the page's own controls instead.

/** @type {[RegExp, string][]} applied in this order */
const ADVICE = [
	[/, or try --baud, --window \d+ or 'mbusctl scan'/, ", or try another rate or a longer answer window under Settings"],
	[/--window (\d+), --application-reset or 'mbusctl doctor'/,
		"an answer window of $1 ms under Settings, or the doctor under Bus"],
	[/(?:Run 'sudo mbusctl configure|Give every command) --window (\d+)'?/i,
		"set an answer window of $1 ms under the meters' Settings"],
	[/Run 'mbusctl assign' to give each its own, or read them by their IDs, which 'mbusctl scan' lists/,
		"Search under Find, and read each by its full secondary address. Its Settings can then give it an address of its own"],
	[/Use --baud (\d+), or attach the port at that rate/, "Search under Find with the baud rate $1"],
	[/run 'mbusctl scan --baud all'/, "search under Find with all rates"],
	[/If the meter was replaced, set 'secondary = \w+' and reload/, "If the meter was replaced, accept the new one in its view"],
	[/--window (\d+)/g, "an answer window of $1 ms under Settings"],
	[/--baud (\d+)/g, "the rate $1 under Settings"],
	[/--baud all/g, "a search with all rates"],
	[/--latency (\d+)/g, "'latency = $1' in the bus's section"],
	[/(?:give )?--profile ([\w-]+)/g, "'profile = $1' in the meter list"],
	[/--application-reset/g, "'application_reset = yes' in the meter list"],
	[/--wakeup-byte (\w+)(?: \(.*?\))?/g, "'wakeup_byte = $1' in the meter list"],
	[/--wakeup/g, "'wakeup = yes' in the meter list"],
	[/--stored/g, "“Use stored values”"],
	[/--from\b|^from(?=:)/g, "“From”"],
	[/--to\b|^to(?=:)/g, "“To”"],
	[/--by\b|^by(?=:)/g, "“By”"],
	[/'mbusctl scan'/g, "a search under Find"],
	[/(?:run )?'mbusctl doctor'/g, "the doctor under Bus"],
	[/'mbusctl verify'/g, "Check"],
];

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {string} text one of the gateway's messages */
export const reworded = (text) => capitalised(ADVICE.reduce((said, [from, to]) => said.replace(from, to), text));

/** @param {string} text the same, with a full stop */
export const sentence = (text) => reworded(text) + (/[.?]$/.test(text) ? "" : ".");
