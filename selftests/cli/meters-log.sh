#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl log, and the file that it resumes.
# shellcheck source=../support/meters.sh
. "$(dirname "$0")/../support/meters.sh"

has_lines() {
	[ -e "$1" ] && [ "$(wc -l <"$1")" -ge "$2" ]
}

test_interrupted_fetch_resumes_without_gap_or_duplicate() {
	local last

	start_meters 'emu-professional-2 log_entries=5000'
	start log mbusctl "${timing[@]}" log 1 --output "$TMP/log.csv"
	wait_for has_lines "$TMP/log.csv" 2
	refused 1 'another program is writing' log 1 --output "$TMP/log.csv"
	stop log
	assert_status 1
	assert_stderr_has 'of 5000 entries'
	assert_stderr_has 'the same command goes on'

	last=$(($(wc -l <"$TMP/log.csv") + 3))
	run ctl log 1 --output "$TMP/log.csv" --to-index "$last"
	assert_stderr_has 'fetched 4 new entries'
	assert_equal "$(sed 1d "$TMP/log.csv" | cut -d, -f2,4)" \
		"$(paste -d, <(seq "$last") <(seq 1000010 10 $((1000000 + 10 * last))))"
}

test_half_a_last_line_is_completed() {
	start_meters 'emu-professional log_entries=4'
	run ctl log 1 --output "$TMP/log.json" --to 2026-01-15T11:30
	truncate -s -20 "$TMP/log.json"
	run ctl log 1 --output "$TMP/log.json"
	assert_stderr_has 'fetched 3 new entries'
	run cat "$TMP/log.json"
	assert_jq '"\(.time[11:16])=\(.active_energy_import_t1 | floor)"' \
		'11:15=10010 11:30=10020 11:45=10030 12:00=10040'
}

test_file_that_ends_in_nul_bytes_is_resumed() {
	local file

	start_meters 'emu-professional log_entries=4'
	for file in "$TMP"/log.{csv,json}; do
		run ctl log 10000001B5151002 --output "$file"
		cp "$file" "$TMP/whole"
		truncate -s -150 "$file"
		truncate -s +5000 "$file"
		run ctl log 10000001B5151002 --output "$file"
		assert_status 0
		assert cmp "$file" "$TMP/whole"
	done
}

test_released_file_that_ends_a_year_ahead_goes_on() {
	start_meters 'emu-professional log_entries=9 log_times=6=2027-01-15T11:15'
	cp selftests/samples/log/by-time-1.csv "$TMP/log.csv"
	run ctl log 1 --output "$TMP/log.csv"
	assert_status 0
	assert_equal "$(sed 1d "$TMP/log.csv" | cut -d, -f3 | xargs)" "$(seq -f %.2f 10010 10 10090 | xargs)"
}

test_summer_time_is_added_to_released_files() {
	start_meters 'emu-professional-2 log_entries=3 log_summer=1-'
	cp selftests/samples/log/by-index-1.{csv,json} "$TMP"
	truncate -s -1 "$TMP/by-index-1.json"
	run ctl log 1 --output "$TMP/by-index-1.csv"
	assert cmp "$TMP/by-index-1.csv" selftests/samples/log/by-index-2.csv
	run ctl log 1 --output "$TMP/by-index-1.json" --to-index 2
	run ctl log 1 --output "$TMP/by-index-1.json"
	assert cmp "$TMP/by-index-1.json" selftests/samples/log/by-index-2.json
}

test_entry_that_never_comes_is_named_and_passed() {
	start_meters 'emu-professional-2 log_entries=3 log_mute=2'
	run ctl log --attempts 1 --json 1
	assert_status 1
	assert_stderr_has 'gap, entry 2: '
	assert_jq .index '1 3'
}

test_gap_is_told_before_the_end_and_again_on_resuming() {
	start_meters 'emu-professional log_entries=5000 log_times=11-=2025-11-24T08:30'
	start log mbusctl "${timing[@]}" log 1 --output "$TMP/log.csv"
	wait_for has_lines "$TMP/log.csv" 12
	assert grep -q 'gap, .*the clock was set back' "$TMP/log.err"
	stop log KILL
	run ctl log 1 --output "$TMP/log.csv" --to 2025-11-24T16:00
	assert_status 1
	assert_stderr_has 'the clock was set back'
}

test_range_goes_to_stdout() {
	start_meters 'emu-professional-2 log_entries=1001'
	run ctl log --json 1 --from-index 1000
	assert_jq '[.index, .time, .status]' \
		'[1000,"2026-01-15T11:45",["power failure"]] [1001,"2026-01-15T12:00",[]]'
}

test_entries_lost_since_the_last_fetch_are_reported() {
	start_meters 'emu-professional log_entries=2'
	printf '%s\n' secondary time active_energy_{import,export}_t{1,2} | paste -sd, >"$TMP/log.csv"
	echo 10000001B5151002,2025-01-01T00:00:00,1,2,3,4 >>"$TMP/log.csv"
	run ctl log 1 --output "$TMP/log.csv"
	assert_status 1
	assert_stderr_has 'there may be a gap'
	assert_lines "$(cat "$TMP/log.csv")" 4
}

test_file_of_another_meter_or_program_is_left_alone() {
	start_meters emu-professional
	printf '%s\n' secondary,time,a 99999999B5151002,2026-01-01T00:00:00,1 >"$TMP/other.csv"
	echo 'my notes' >"$TMP/notes.txt"
	cat "$TMP/other.csv" "$TMP/notes.txt" >"$TMP/before"
	refused 1 'has the log of meter 99999999B5151002' log 1 --output "$TMP/other.csv"
	refused 1 'no log as mbusctl writes it' log 1 --output "$TMP/notes.txt"
	assert cmp "$TMP/before" <(cat "$TMP/other.csv" "$TMP/notes.txt")
}

test_bad_range_is_refused() {
	start_meters emu-professional
	refused 2 'is no time' log 1 --from yesterday
	refused 2 'has no indexes' log 1 --from-index 5
	refused 2 --to-index log 1 --to-index 0
}

run_tests
