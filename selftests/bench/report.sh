#!/bin/bash
# SPDX-License-Identifier: MIT
# A year's bill by month for 250 simulated heat meters in 50 flats, with stored
# values and 100 tenancies, from few readings and from many.
# shellcheck disable=SC2119 source=../support/history.sh
. "$(dirname "$0")/../support/history.sh"
export TMPDIR=$BUILD
# shellcheck source=../support/bench.sh
. selftests/support/bench.sh

prepare() {
	local i

	config '[meters]' 'list = meters.csv' '[history]' 'path = history.db' 'timezone = UTC'
	echo name,address,flat >"$TMP/meters.csv"
	echo flat,tenant,from,to >"$TMP/tenants.csv"
	for i in {1..250}; do
		echo "m$i,$i,$((i % 50))" >>"$TMP/meters.csv"
	done
	for i in {0..49}; do
		printf '%d,old %d,,2025-%02d-14\n%d,new %d,2025-%02d-21,\n' \
			"$i" "$i" $((i % 11 + 1)) "$i" "$i" $((i % 11 + 1)) >>"$TMP/tenants.csv"
	done
}

# bill READINGS_A_DAY: sets $seconds, the least processor time of three runs
bill() {
	rm -f "$TMP"/history.db* "$TMP/times"
	"$BUILD/bench/report" "$TMP/poll.ini" "$1"
	for _ in 1 2 3; do
		/usr/bin/time -a -o "$TMP/times" -f '%U %S' mbusctl report "$TMP/poll.ini" --from 2025 --to 2025 \
			--by month --stored --tenancies "$TMP/tenants.csv" --json >"$TMP/rows"
	done
	seconds=$(awk '{ print $1 + $2 }' "$TMP/times" | sort -n | head -n 1)
	# A year has 8760 hours.
	assert_equal "$(jq -s 'map(select(.key == "energy").consumption) | add / 250000' "$TMP/rows")" 8760
	row "processor time of the bill, $(sql 'SELECT count(*) FROM readings') readings" "$seconds s" '< 2 s' \
		"$seconds < 2"
}

prepare
bill 1
few=$seconds
bill "${READINGS_A_DAY:-12}"
row 'many readings against few' "$(calculate %.2f "$seconds / $few")" '< 1.5' "$seconds < 1.5 * $few"
exit "$missed"
