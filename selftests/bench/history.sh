#!/bin/bash
# SPDX-License-Identifier: MIT
# The history with 25 and 250 simulated meters of 153 bytes, read every 15
# minutes for 40 days; a poller that is killed again and again; and the upgrade
# and the backup of a year of 250 meters, which needs 5 GB of room.
# shellcheck disable=SC2119 source=../support/history.sh
. "$(dirname "$0")/../support/history.sh"
# Not in memory, as /tmp may be: the bytes written to the disk are counted.
export TMPDIR=$BUILD
# shellcheck source=../support/bench.sh
. selftests/support/bench.sh

KILLS=${KILLS:-200}
RANDOM=${SEED:-1}

# prepare COUNT [LINE...]: an empty history, and polling without a pause
prepare() {
	local i

	rm -f "$TMP"/history.db* "$TMP/log.json"
	printf '[bus]\nbaud = 38400\n' >"$TMP/bus.ini"
	config '[bus]' 'interval = 1ms' 'baud = 38400' 'window = 3000' 'latency = 1000' \
		'[history]' 'path = history.db' 'timezone = Europe/Berlin' '[file]' 'path = log.json' \
		'[mqtt]' 'host = 127.0.0.1' "port = $PORT" "${@:2}"
	for ((i = 1; i <= $1; i++)); do
		printf '[meter m%d]\naddress = %d\nid = %d\nbaud = 38400\nsize = 153\ndelay_ms = 2\n' \
			"$i" "$i" $((20000000 + i)) >>"$TMP/bus.ini"
		printf '[meter m%d]\naddress = %d\n' "$i" "$i" >>"$TMP/poll.ini"
	done
}

fill() {
	"$BUILD/bench/history" "$TMP/poll.ini" "$@"
}

# report_row COUNT DAYS: two months of four counters, whatever is stored
report_row() {
	local start=${EPOCHREALTIME/./} ms

	mbusctl report "$TMP/poll.ini" --from 2026-01 --to 2026-02 --by month --json >"$TMP/rows"
	ms=$(((${EPOCHREALTIME/./} - start) / 1000))
	assert_equal "$(wc -l <"$TMP/rows")" $((8 * $1))
	row "report by month, $1 meters, $2 days stored" "$ms ms" '< 2000 ms' "$ms < 2000"
}

forty_days() {
	local bytes handed written kib

	prepare "$1" 'home_assistant = yes' '[prometheus]' 'path = mbus.prom'
	fill 0 4
	report_row "$1" 4
	fill 4 35
	read -r handed written <<<"$(fill 39 1 paced | xargs)"
	report_row "$1" 40
	# January has 31 days less the first hour, at one unit in 15 minutes.
	assert_equal "$(jq -s '.[0].consumption' "$TMP/rows")" $(((31 * 96 - 4) * 1000))
	bytes=$(($(cat "$TMP"/history.db* | wc -c) / ($1 * 96 * 40)))
	row "on disk for a reading, $1 meters" "$bytes bytes" '< 250' "$bytes < 250"
	row "written in a day with MQTT, $1 meters" \
		"$((written / 1000000)) MB ($((handed / 1000000)) MB in calls)"

	# The last day is still to be sent, and most of the others are beyond keep.
	sql 'UPDATE queue SET delivered = 0'
	sed -i "s/^path = history.db/&\nkeep = $(((EPOCHSECONDS - $(date -d 2026-02-01 +%s)) / 86400))d/" \
		"$TMP/poll.ini"
	restart_bus
	start poller mbusctl poll "$TMP/poll.ini"
	wait_for has_readings $((500 / $1)) "m$1" "$TMP/log.json"
	wait_for has_caught_up $(($1 * 96 * 40))
	kib=$(awk '/^VmHWM/ { print $2 }' "/proc/$pid/status")
	stop poller
	stop_sim
	row "peak resident memory, $1 meters, all outputs" "$kib KiB" '< 16384 KiB' "$kib < 16384"
}

has_caught_up() {
	[ "$(sql "SELECT delivered >= $1 AND NOT EXISTS (SELECT 1 FROM meters
		WHERE thinned_ms IS NULL) FROM queue")" = 1 ]
}

# The file is checked in a copy, so that each start meets what the kill has left.
kills() {
	local i sound=0 lines lost unsent

	prepare 5
	subscribe
	restart_bus
	touch "$TMP/log.json"
	mkdir "$TMP/copy"
	for ((i = 0; i < KILLS; i++)); do
		lines=$(count_readings m1 "$TMP/log.json")
		start poller mbusctl poll "$TMP/poll.ini"
		# One in four may hit the start; the others wait until it is at work.
		((i % 4 == 0)) || wait_for has_readings $((lines + 1)) m1 "$TMP/log.json"
		sleep "0.$(printf %03d $((RANDOM % 200)))"
		stop poller KILL 2>/dev/null
		rm -f "$TMP"/copy/*
		cp "$TMP/poll.ini" "$TMP"/history.db* "$TMP/copy" 2>/dev/null || true
		mbusctl history --json "$TMP/copy/poll.ini" >"$TMP/stored" 2>/dev/null || true
		lost=$(grep ']}$' "$TMP/log.json" | grep -cvxFf "$TMP/stored" || true)
		if [ "$(sqlite3 "$TMP/copy/history.db" 'PRAGMA integrity_check')$lost" = ok0 ]; then
			sound=$((sound + 1))
		fi
	done
	row 'kills after which the file is sound and has all published' "$sound of $KILLS" all \
		"$sound == $KILLS"

	mbusctl poll --once "$TMP/poll.ini" 2>/dev/null
	mbusctl history --json "$TMP/poll.ini" >"$TMP/stored"
	collect
	jq -r 'select(.topic | endswith("/reading")).text' <<<"$stdout" >"$TMP/arrived"
	unsent=$(awk '!seen[$0]++' "$TMP/arrived" | diff - "$TMP/stored" | grep -c '^[<>]' || true)
	row 'readings that the broker lacks, or got out of order' \
		"$unsent of $(wc -l <"$TMP/stored")" 0 "$unsent == 0 && $(wc -l <"$TMP/stored") > $KILLS"
}

# timed WHAT ARGUMENT...: of mbusctl
timed() {
	/usr/bin/time -o "$TMP/time" -f '%e %U %S' mbusctl "${@:2}" >/dev/null 2>&1
	row "$1" "$(awk '{ printf "%.2f s (%.2f s of processor time)", $1, $2 + $3 }' "$TMP/time")"
}

year() {
	local report=(report "$TMP/poll.ini" --from 2026 --to 2026 --by month --json)

	prepare 250
	sql 'PRAGMA page_size = 1024' '.read selftests/samples/history-1.sql' \
		'DELETE FROM readings; DELETE FROM meters' \
		"INSERT INTO meters SELECT value, 'm' || value, NULL FROM generate_series(1, 250)"
	fill 0 365 version-1
	timed 'a year of 250 meters: report by month from version 1' "${report[@]}"
	timed 'its upgrade, with all marks' history "$TMP/poll.ini" --import /dev/null
	timed 'the report after that' "${report[@]}"
	timed 'its backup' history "$TMP/poll.ini" --backup "$TMP/backup"
	rm "$TMP/backup"
}

start_broker 'allow_anonymous true' 'set_tcp_nodelay true'
forty_days 25
forty_days 250
kills
year
exit "$missed"
