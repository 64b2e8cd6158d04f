#!/bin/bash
# SPDX-License-Identifier: MIT
# The decoder with 200 descriptions loaded, beside the same work without them.
set -euo pipefail

build=${BUILD:-build}
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
letters=({A..Z})
mkdir "$folder"/{none,one,many}

# describe FILE MANUFACTURER VERSION: 64 lines, which name the benchmark's meter
describe() {
	{
		printf '[meter]\nmanufacturer = %s\nversion = %02X\n' "$2" "$3"
		printf '[phases]\nFF 01 = L1\nFF 02 = L2\nFF 03 = L3\n[records]\n'
		printf '* FF %02X = other\n' {16..75}
		echo '* 03 = active_energy, direction import'
		echo '84 40 2B = reactive_power'
		echo '02 FF 01 = frequency, scale 0.1'
		echo '01 FF 02 = power_factor, scale 0.01'
	} >"$folder/$1"
}

# row WHAT BASE FOLDER KEY [PERCENT]: KEY is what the meter's frequency must be called
row() {
	"$build/bench/descriptions" "$folder/$2" "$folder/$3" |
		awk -v what="$1" -v key="$4" -v target="${5-}" '{
			met = 100 * $2 >= target * $1 && $3 == key
			printf "%-52s %-24s %-14s %s\n", what,
				sprintf("%d/s, %.0f %%", $2, 100 * $2 / $1),
				target ? ">= " target " %" : "", met ? target ? "met" : "" : "MISSED"
			exit !met
		}' || status=1
}

status=0
for i in {0..199}; do
	describe "many/$i" "Q${letters[i / 26]}${letters[i % 26]}" 1
done
row "200 descriptions of other makers, over none" none many manufacturer_specific_x01 90
for i in {0..199}; do
	describe "many/$i" PAD $((i + 2))
done
row "200 of other versions from its maker, over none" none many manufacturer_specific_x01 90
describe many/0 PAD 1
describe one/0 PAD 1
row "200, of which one names it, over that one alone" one many frequency 90
row "The same, over none and so without the names" none many frequency
exit $status
