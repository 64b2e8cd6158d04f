#!/bin/bash
# SPDX-License-Identifier: MIT
# The decoder on a heat meter's telegram of 16 records. Times are processor
# times, so that other work on the machine hardly shows in them.
set -euo pipefail

build=${BUILD:-build}
telegram=$("$build/bench/decode" dump)
figures=$(mktemp)
trap 'rm -f "$figures"' EXIT

# measure COUNT: prints the readouts that came out, seconds and peak KiB
measure() {
	local lines
	lines=$(env time -f '%U %S %M' -o "$figures" "$build/mbusctl" decode --json \
		< <(yes "$telegram" | head -n "$1") | wc -l)
	awk -v lines="$lines" '{ print lines, $1 + $2, $3 }' "$figures"
}

echo "$("$build/bench/decode") $(measure 100000) $(measure 1000000)" | awk '
function row(what, figure, target, met) {
	printf "%-52s %-24s %-14s %s\n", what, figure, target, target ? met ? "met" : "MISSED" : ""
	missed += target && !met
}
{
	row("library", $1 " telegrams/s")
	row("mbusctl decode --json", int($5 / $6) " telegrams/s")
	row("readouts from 100,000 and 1,000,000 telegrams", $2 ", " $5, "all",
	    $2 == 100000 && $5 == 1000000)
	row("time for them", sprintf("%.2f s, %.2f s", $3, $6), "<= 12 times", $6 <= 12 * $3)
	row("peak memory for them", $4 " KiB, " $7 " KiB", "within 10 %", $7 <= 1.1 * $4)
	exit NF != 7 || missed
}'
