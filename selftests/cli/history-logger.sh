#!/bin/bash
# SPDX-License-Identifier: MIT
# Entries of the EMUs' loggers in the history: fill_from_logger, and --import.
# By mbussim(1), entry k has 1000000 + 10 k Wh on a Professional II, and
# 10000 + 10 k Wh on the older one. The last of 96 is of the last full quarter hour.
# shellcheck disable=SC2119 source=../support/bills.sh
. "$(dirname "$0")/../support/bills.sh"

KEY=active_energy_import_t1
QUARTER=900
# Each window is listened out for a second meter, so a long one is slow.
patient=(--baud 38400 --window 120 --latency 60 --latency-chars 0)

# emu MODEL AHEAD_S [KEY=VALUE...]: its clock is so far ahead. Sets $NEWEST.
emu() {
	local now

	now=$(date +%s)
	NEWEST=$((now - now % QUARTER))
	printf '%s\n' '[bus]' 'baud = 38400' "time = $(date -ud "@$((now + $2))" +%FT%R)" '[meter m]' \
		'address = 1' 'id = 10000001' 'delay_ms = 2' "model = $1" "${@:3}" >"$TMP/bus.ini"
	restart_bus
	config '[bus]' 'fill_from_logger = yes' '[meter m]' 'address = 1' '[file]' 'path = -' \
		'[history]' 'path = history.db' 'timezone = UTC'
}

# at K: the true time of entry K
at() {
	date -ud "@$((NEWEST - (96 - $1) * QUARTER + ${2:-0}))" +%FT%R
}

# read_before K WH [RECORD]: the last reading, a minute after entry K
read_before() {
	printf '{"name":"m","secondary":"10000001B515%s02","time":"%sZ","records":[{"key":"%s","value":%s,"unit":"Wh"}%s]}\n' \
		"${VERSION:-19}" "$(at "$1" 60)" "$KEY" "$2" "${3:+,$3}" | import
}

# assert_entries FIRST LAST BASE: the history has just these, each at its true time
assert_entries() {
	local k expected=()

	for ((k = $1; k <= $2; k++)); do
		expected+=("$(at "$k")=$(($3 + 10 * k))")
	done
	stored
	# The newest is too near to the poller's reading at times.
	assert_jq "select(.source == \"logger\" and .time < \"$(at 96)\") | \"\(.time[:16])=\(.records[0].value | floor)\"" \
		"${expected[*]}"
}

test_poller_fills_an_outage_once_and_publishes_nothing_of_it() {
	emu emu-professional-2 0
	read_before 88 1000880
	start_poller
	wait_for said 'filled gaps'
	stop poller
	assert_equal "$(count_readings m)" 1
	assert_entries 89 95 1000000
	report --key "$KEY" --from "$(at 90)" --to "$(at 94)"
	assert_jq '[.consumption, .start_source, .end_source, .notes]' '[40,"logger","logger",[]]'
	poll_once
	assert_equal "$stderr" ''
}

test_deleted_readings_are_no_gap_and_their_name_leaves_the_file() {
	emu emu-professional-2 0
	read_before 88 1000880
	poll_once
	mbusctl history "$TMP/poll.ini" m --delete --from "$(at 92)" --yes
	poll_once
	assert_entries 89 91 1000000
	mbusctl history "$TMP/poll.ini" --rename m other
	mbusctl history "$TMP/poll.ini" other --delete --yes
	assert_equal "$(sql 'SELECT name FROM state')" 'last id'
}

test_clock_that_is_off_is_allowed_for() {
	emu emu-professional-2 $((-5 * 3600))
	read_before 88 1000880
	poll_once
	assert_entries 89 95 1000000
}

test_older_meter_with_a_clock_that_is_days_ahead() {
	emu emu-professional $((3 * 86400 + 3600))
	VERSION=10 read_before 88 10880
	poll_once
	assert_entries 89 95 10000
}

test_entries_from_before_the_clock_was_set_are_left_out() {
	emu emu-professional-2 0
	stop_sim
	printf '%s\n' "log_times = 1-91=$(at 1 -3600)" >>"$TMP/bus.ini"
	restart_bus
	read_before 84 1000840
	poll_once
	assert_stderr_has 'whose time is in doubt'
	stored
	assert_jq "select(.source == \"logger\" and .time < \"$(at 92)\")" ''
	assert_jq "select(.time[:16] == \"$(at 94)\").records[0].value" 1000940
}

test_meter_that_was_without_power_is_not_taken_for_one_with_a_slow_clock() {
	emu emu-professional-2 $((-8 * QUARTER))
	read_before 88 1000960 '{"key":"power_failure_count","value":60000,"unit":""}'
	poll_once
	assert_stderr_has 'cannot fill a gap from its logger yet'
	assert_entries 1 0 0
}

test_meter_without_a_logger_is_told_of_only_if_it_has_the_key_itself() {
	start_bus
	config '[bus]' 'fill_from_logger = yes' '[meter water]' 'address = 5' '[meter heat]' 'address = 6' \
		'fill_from_logger = yes' '[history]' 'path = history.db'
	poll_once
	assert_stderr 'mbusctl: meter heat: fill_from_logger has no effect; only the EMU meters have a logger'
	config '[meter heat]' 'address = 6' 'fill_from_logger = yes'
	run mbusctl poll --check "$TMP/poll.ini"
	assert_stderr_has 'without a section [history]'
}

# entry INDEX TIME WH [STATUS]
entry() {
	printf '{"secondary":"10000001B5151902","index":%s,"time":%s,"%s":%s,"status":[%s]}\n' \
		"$1" "$2" "$KEY" "$3" "${4:+\"$4\"}"
}

import_log() {
	run mbusctl history "$TMP/poll.ini" "${1:-m}" --import "$TMP/log.json"
}

test_import_takes_what_log_wrote_and_multiplies_it() {
	emu emu-professional-2 0
	mbusctl "${patient[@]}" log 1 --json --from-index 90 --to-index 96 >"$TMP/log.json"
	import_log
	assert_status 0
	assert_stderr_has 'added 7 of 7 entries'
	assert_entries 90 95 1000000
	import_log
	assert_stderr_has 'added 0 of 7'
	sed -i 's/^address = 1/&\nmultiply_by = 60/' "$TMP/poll.ini"
	report --key "$KEY"
	assert_amounts 3600
	run mbusctl history "$TMP/poll.ini" --import "$TMP/log.json"
	assert_stderr_has 'name their meter'
	import_log other
	assert_error 2 "no meter is named 'other'"
}

test_import_follows_summer_time_and_leaves_out_doubtful_times() {
	building name,id m,10000001 other,4711
	{
		entry 1 '"2019-01-01T00:00"' 10
		entry 2 '"2025-10-26T02:15"' 20 'time changed'
		entry 3 '"2025-10-26T02:30"' 30
		entry 4 '"2025-10-26T02:45"' 40
		entry 5 '"2025-10-26T02:00"' 50
		entry 6 null 60
		entry 7 '"2025-10-26T02:30"' 70
		entry 8 '"2025-10-26T06:00"' 80 'power failure'
		entry 9 '"2025-10-26T06:15"' 90
		entry 10 '"2099-01-01T00:00"' 100
	} >"$TMP/log.json"
	import_log other
	assert_status 1
	assert_stderr_has 'is that the right name'
	import_log
	assert_stderr_has 'left out 4 whose time is in doubt'
	stored
	assert_jq '"\(.time[11:16])=\(.records[0].value)"' '00:30=30 00:45=40 01:00=50 01:30=70 05:00=80 05:15=90'
}

run_tests
