#!/bin/bash
# SPDX-License-Identifier: MIT
# multiply_by, in the outputs and in the history.
# shellcheck disable=SC2046,SC2119 source=../support/bills.sh
. "$(dirname "$0")/../support/bills.sh"

# 1234 Wh, 50 W, 1.5 A, 230 V, and 7 litres at a pulse input
start_mains() {
	start_bus '[meter mains]' 'address = 7' 'medium = electricity' 'delay_ms = 2' \
		'records = 04 03 D2 04 00 00 01 2B 32 01 FD 5B 0F 02 FD 49 E6 00 81 40 13 07'
}

assert_values() {
	assert_equal "$(grep -oP '"value":\K[^,}]*' <<<"$stdout" | xargs)" "$1"
}

test_energy_power_and_current_are_multiplied_and_bytes_are_not() {
	start_mains
	config '[meter mains]' 'address = 7' 'multiply_by = 60' '[prometheus]' 'path = metrics.prom' '[file]' 'path = -'
	poll_once
	assert_values '74040 3000 90.0 230 0.007'
	assert_jq '.records[0] | [.header, .data, .multiply_by]' '["0403","D2040000",60]'
	assert_matches "$(<"$TMP/metrics.prom")" ' 74040$'
}

test_volume_is_multiplied_by_a_fraction_and_temperature_is_not() {
	start_bus
	building 'name;address;multiply_by' 'water;5;2,5' 'heat;6;10,0'
	printf '%s\n' '[file]' 'path = -' >>"$TMP/poll.ini"
	poll_once
	assert_values '2012.975 87450000 65.3'
}

test_old_readings_and_their_series_take_the_factor_of_today() {
	building name,id a,4711
	telegram a 2026-03-01T00:00Z 04 06 $(int32 5600) 82 04 6C 41 31 84 04 06 88 13 00 00 \
		8D 04 86 1F 04 72 FE 2C 01
	telegram a 2026-03-02T00:00Z 04 06 $(int32 5610)
	import_telegrams
	building name,id,multiply_by a,4711,3
	stored
	assert_jq '.records[].series // empty | .[].value' 15900000
	report
	assert_amounts 30000
}

test_import_of_multiplied_lines_does_not_multiply_twice() {
	building name,id,multiply_by a,4711,2.5
	{
		reading 2026-01-01T00:00:00 1000 00004711 a
		echo '{"name":"a","id":"00004711","secondary":"0000471124400107","time":"2026-01-02T00:00:00Z","records":[{"key":"volume","value":1.010,"unit":"m3"}]}'
	} | import
	stored
	assert_values '2.5000 2.5250'
	echo "$stdout" >"$TMP/multiplied"
	import <"$TMP/multiplied"
	assert_contains "$(<"$TMP/import.err")" 'added 0 of 2'
	rm "$TMP"/history.db*
	import <"$TMP/multiplied"
	report
	assert_amounts 0.0250
	building name,id a,4711
	report
	assert_amounts 0.010
}

run_tests
