#!/bin/bash
# SPDX-License-Identifier: MIT
# The poller's outputs to files: JSON lines, CSV and Prometheus.
# shellcheck source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

water=('[meter water]' 'address = 5')

differs() {
	! cmp -s "$1" "$2"
}

setup() {
	start_bus '[meter odd]' 'address = 7' 'records = 01 7C 04 0A 5C 22 7D 2A' \
		'[meter ill]' 'address = 8' 'status = 0x0C' 'records = 01 13 01'
}

test_csv_is_appended_under_one_header() {
	config "${water[@]}" '[file]' 'path = log.csv'
	poll_once
	poll_once
	assert_status 0
	assert_stdout ''
	run cut -d, -f2,10,11 "$TMP/log.csv"
	assert_stdout $'name,value,unit\nwater,805.19,m3\nwater,805.19,m3'
}

test_stdout_follows_the_format_option() {
	config "${water[@]}"
	poll_once --format csv
	assert_matches "$stdout" ',water,87654321,.*,805.19,m3,'
}

test_half_line_of_a_crash_is_moved_aside() {
	printf '{"id":"1"}\n{"id":"2","rec' >"$TMP/log"
	config "${water[@]}" '[file]' 'path = log'
	poll_once
	assert_error 0 'half a line'
	assert_equal "$(cat "$TMP/log.torn")" '{"id":"2","rec'
	run cat "$TMP/log"
	assert_jq .id '1 87654321'
}

test_full_disk_is_reported_and_fails_once() {
	config "${water[@]}" '[file]' 'path = /dev/full'
	poll_once
	assert_status 1
	assert_stderr_has 'cannot write /dev/full: No space left on device'
	assert_stderr_has '1 reading not delivered'
}

test_readings_wait_for_room_and_leave_whole_lines_meanwhile() {
	config "${water[@]}" 'interval = 100ms' '[file]' 'path = log'
	start poller prlimit --fsize=2000: mbusctl "${patient[@]}" poll "$TMP/poll.ini"
	wait_for said 'cannot write'
	assert jq empty "$TMP/log"
	prlimit --pid "$pid" --fsize=unlimited:
	wait_for said 'file: works again'
	wait_for_more 1 water "$TMP/log"
	stop poller
	assert_status 0
	run jq -s 'map(.access_number) | . == [range(length)]' "$TMP/log"
	assert_stdout true
}

test_rotated_file_is_started_anew_with_its_header() {
	config "${water[@]}" 'interval = 50ms' '[file]' 'path = log.csv'
	start_poller
	wait_for test -s "$TMP/log.csv"
	mv "$TMP/log.csv" "$TMP/log.csv.1"
	wait_for test -s "$TMP/log.csv"
	assert_matches "$(head -n 1 "$TMP/log.csv")" '^time,name,'
}

test_poller_ends_when_its_reader_does() {
	config "${water[@]}" 'interval = 50ms'
	run bash -c 'timeout 60 "$@" | head -n 1; exit "${PIPESTATUS[0]}"' - \
		mbusctl "${patient[@]}" poll "$TMP/poll.ini"
	assert_status 1
	assert_jq .name water
}

test_promtool_accepts_readings_ages_and_counters() {
	config "${water[@]}" '[meter a"} 1 \]' 'address = 7' '[prometheus]' 'path = m.prom'
	poll_once
	assert_status 0
	assert_stdout ''
	assert promtool check metrics <"$TMP/m.prom"

	run cat "$TMP/m.prom"
	assert_stdout_has 'mbus_reading{meter="water",key="volume",quantity="volume",unit="m3"} 805.19'
	assert_stdout_has 'mbus_reading{meter="a\"} 1 \\",key='
	assert_stdout_has 'unit="}\"\\\\x0A"} 42'
	assert_matches "$stdout" '^mbus_reading_age_seconds\{meter="water"\} [0-9]+\.[0-9]{3}$'
	assert_stdout_has 'mbus_bus_events_total{bus="main",event="telegrams"} 2'
}

test_metrics_are_replaced_and_never_rewritten_in_place() {
	config "${water[@]}" '[prometheus]' 'path = m.prom' 'interval = 50ms'
	start_poller
	wait_for grep -qs '^mbus_reading{' "$TMP/m.prom"
	exec 7<"$TMP/m.prom"
	before=$(cat /dev/fd/7)
	wait_for differs "$TMP/m.prom" /dev/fd/7
	assert_equal "$(cat <&7)" "$before"
	assert_contains "$before" mbus_output_dropped_readings_total
}

test_csv_that_a_spreadsheet_saved_is_moved_aside_whole() {
	config "${water[@]}" '[file]' 'path = log.csv'
	poll_once
	tr , ';' <"$TMP/log.csv" | head -c -2 >"$TMP/old"
	cut -d, -f1,2,10 "$TMP/log.csv" >"$TMP/old2"
	sed 's/\r/,note\r/' "$TMP/log.csv" >"$TMP/old3"
	iconv -t UTF-16 "$TMP/log.csv" >"$TMP/old4"
	for saved in old old2 old3 old4; do
		cp "$TMP/$saved" "$TMP/log.csv"
		poll_once
		assert_error 0 "moved it to $(realpath "$TMP")/log.csv.$saved"
		assert cmp "$TMP/$saved" "$TMP/log.csv.$saved"
		assert_equal "$(cut -d, -f2,10 "$TMP/log.csv")" $'name,value\nwater,805.19'
	done
}

test_csv_saved_with_our_columns_is_added_to() {
	config "${water[@]}" '[file]' 'path = log.csv'
	poll_once
	sed -Ei 's/\r//; 1s/\w+/"&"/g; 1s/^/\xef\xbb\xbf/' "$TMP/log.csv"
	poll_once
	assert_stderr ''
	assert_lines "$(cat "$TMP/log.csv")" 3
}

test_csv_saved_in_place_while_polling_is_moved_aside() {
	config "${water[@]}" 'interval = 500ms' '[file]' 'path = log.csv'
	start_poller
	wait_for test -s "$TMP/log.csv"
	printf 'Zeit;Wert\r\n' 1<>"$TMP/log.csv"
	wait_for said 'moved it to'
	assert_matches "$(head -n 1 "$TMP/log.csv.old")" '^Zeit;Wert'
}

test_failed_readout_is_a_row_of_csv() {
	config '[bus]' 'window = 20' 'latency = 20' 'attempts = 1' '[meter gone]' 'address = 9' \
		'[meter lost]' 'address = 11111111B5150107' '[file]' 'path = log.csv'
	poll_once
	assert_status 1
	run python3 -c 'import csv, sys
for r in csv.DictReader(open(sys.argv[1])):
    print(len(r), r["time"][-1], r["name"], r["address"], r["secondary"], r["value"], bool(r["error"]))
' "$TMP/log.csv"
	assert_stdout $'24 Z gone 9   True\n24 Z lost  11111111B5150107  True'
}

test_text_is_no_formula_where_semicolons_split() {
	config '[meter a;=1+1; @b;"-c;d]' 'address = 5'
	poll_once --format csv
	assert_stdout_has ",\"a;'=1+1;' @b;'\"\"-c;d\","
}

test_path_with_a_hash_is_whole_in_quotes() {
	config "${water[@]}" '[file]' 'path = "Block #2 ;a.csv" # a comment'
	poll_once
	assert_status 0
	assert grep -q ',water,' "$TMP/Block #2 ;a.csv"
}

test_failing_meter_keeps_its_reading_from_run_to_run() {
	local name="a\"} 1 \\" kept='^mbus_(reading|meter_info|reading_timestamp_seconds)\{'
	local output=('[prometheus]' 'path = m.prom') quick=('[bus]' 'latency = 20' 'attempts = 1')

	config "[meter $name]" 'address = 5' '[meter removed]' 'address = 6' "${output[@]}"
	poll_once
	before=$(grep -E "$kept" "$TMP/m.prom" | grep -v removed)
	assert_lines "$before" 3
	printf 'mbus_reading{meter="a\\"} 1 \\\\",key="torn"} 1' >>"$TMP/m.prom"

	config "${quick[@]}" "[meter $name]" 'address = 9' 'window = 20' "${output[@]}"
	for _ in 1 2; do
		poll_once
		assert_status 1
		assert_equal "$(grep -E "$kept" "$TMP/m.prom")" "$before"
		assert grep -q '^mbus_reading_age_seconds{meter="a' "$TMP/m.prom"
		assert grep -q '^mbus_meter_up{.* 0$' "$TMP/m.prom"
	done
	assert promtool check metrics <"$TMP/m.prom"

	# The name now belongs to another meter.
	config "${quick[@]}" "[meter $name]" 'address = 11111111' 'window = 20' "${output[@]}"
	poll_once
	assert_not grep -E "$kept" "$TMP/m.prom"
}

test_status_words_are_metrics() {
	config "${water[@]}" '[meter ill]' 'address = 8' '[prometheus]' 'path = m.prom'
	poll_once
	run grep '^mbus_meter_status' "$TMP/m.prom"
	assert_stdout 'mbus_meter_status{meter="ill",flag="power low"} 1
mbus_meter_status{meter="ill",flag="permanent error"} 1'
}

run_tests
