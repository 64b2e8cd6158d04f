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
	[/Use --baud (.+?), or attach the port at that rate/, "Search under Find with the baud rate $1"],
	[/run 'mbusctl scan --baud all'/, "search under Find with all rates"],
	[/'mbusctl scan --baud all'/, "a search under Find with all rates"],
	[/Name fewer, or read them with 'mbusctl read'/, "Check reads all of them"],
	[/, and some need --wakeup-byte 0/, ""],
	[/If the meter was replaced, set 'secondary = \w+' and reload/, "If the meter was replaced, accept the new one in its view"],
	[/--window (\d+)/g, "an answer window of $1 ms under Settings"],
	[/--baud (\d+)/g, "the rate $1 under Settings"],
	[/--latency (\d+)/g, "'latency = $1' in the bus's section"],
	[/(?:give )?--profile ([\w-]+)/g, "'profile = $1' in the meter list"],
	[/--application-reset/g, "'application_reset = yes' in the meter list"],
	[/--wakeup-byte (\w+)(?: \(.*?\))?/g, "'wakeup_byte = $1' in the meter list"],
	[/--wakeup/g, "'wakeup = yes' in the meter list"],
	[/--stored/g, "“Use stored values”"],
	[/with from and to, or choose a longer by/, "with “From” and “To”, or choose longer ones under “By”"],
	[/^from:/, "“From”:"],
	[/^to:/, "“To”:"],
	[/^by:/, "“By”:"],
	[/'mbusctl scan'/g, "a search under Find"],
	[/(?:run )?'mbusctl doctor'/g, "the doctor under Bus"],
	[/'mbusctl verify'/g, "Check"],
];

/** @param {string} text */
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @type {(said: string, advice: [RegExp, string]) => string} new words that begin a sentence get a capital */
const apply = (said, [from, to]) => said.replace(from, (words, ...more) => {
	const own = words.replace(from, to);

	return said.slice(0, more.at(-2)).endsWith(". ") ? capitalised(own) : own;
});

/** @param {string} text one of the gateway's messages */
export const reworded = (text) => capitalised(ADVICE.reduce(apply, text));

/** @param {string} text the same, with a full stop */
export const sentence = (text) => reworded(text) + (/[.?]$/.test(text) ? "" : ".");
