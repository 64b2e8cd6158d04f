#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl report, on imported readings.
# shellcheck disable=SC2046,SC2119 source=../support/history.sh
. "$(dirname "$0")/../support/history.sh"

DAY=86400

setup() {
	history_config 'timezone = UTC'
}

# As they are printed: jq would make 0.31 of 0.310.
assert_amounts() {
	assert_equal "$(grep -oP '"consumption":\K[^,]*' <<<"$stdout" | xargs)" "$1"
}

assert_january_and_february() {
	report --from 2026-01-01 --to 2026-02-28 --by month
	assert_status 0
	assert_amounts '0.310 0.280'
	assert_jq '.notes | length' '0 1'
	assert_stdout_has 'meter changed from 11111111 to 22222222'
}

test_replaced_meter_that_is_read_at_zero() {
	series 2026-01-01 "$DAY" $(seq 5000 10 5450) | import
	ID=22222222 series 2026-02-15 "$DAY" $(seq 0 10 140) | import
	assert_january_and_february
	assert_jq .id '11111111 22222222'
	assert_stdout_has '{"name":"water","key":"volume","unit":"m3","from":"2026-01-01T00:00:00+00:00","to":"2026-02-01T00:00:00+00:00","start":5.000,"end":5.310,"start_time":"2026-01-01T00:00:00.000Z","end_time":"2026-02-01T00:00:00.000Z","consumption":0.310,"notes":[],'
	report
	assert_amounts 0.590
}

test_replaced_meter_that_is_first_read_at_the_next_midnight() {
	ID=22222222 series 2026-02-16 "$DAY" $(seq 10 10 140) | import
	series 2026-01-01 "$DAY" $(seq 5000 10 5450) | import
	assert_january_and_february
}

test_used_meter_brings_no_old_consumption() {
	series 2026-01-01 "$DAY" 100 110 120 | import
	ID=22222222 series 2026-01-04 "$DAY" 900000 900010 | import
	report
	assert_amounts 0.030
	assert_stdout_has 'the new one from 900.000'
}

test_days_have_23_and_25_hours() {
	history_config 'timezone = Europe/Berlin'
	{
		series '2026-03-27 23:00' 3600 $(seq 0 72)
		series '2026-10-23 22:00' 3600 $(seq 100 173)
	} | import
	report --from 2026-03-28 --to 2026-03-30 --by day
	assert_amounts '0.024 0.023 0.024'
	assert_jq '.to[10:]' 'T00:00:00+01:00 T00:00:00+02:00 T00:00:00+02:00'
	report --from 2026-10-24 --to 2026-10-26 --by day
	assert_amounts '0.024 0.025 0.024'
	report --from 2026-10-25 --to 2026-10-25 --by hour
	assert_lines "$stdout" 25
	assert_jq 'select(.from[11:13] == "02").from[19:]' '+02:00 +01:00'
}

test_day_without_a_midnight_and_hours_at_half_past() {
	reading 2026-01-01T00:00:00 1 | import
	history_config 'timezone = America/Santiago'
	report --from 2026-09-05 --to 2026-09-06 --by day
	assert_jq .to '2026-09-06T01:00:00-03:00 2026-09-07T00:00:00-03:00'
	history_config 'timezone = Asia/Kolkata'
	report --from 2026-01-01T00:00Z --to 2026-01-01T01:00Z --by hour
	assert_jq .to '2026-01-01T06:00:00+05:30 2026-01-01T06:30:00+05:30'
}

test_boundary_takes_the_nearest_reading_and_says_if_it_is_far() {
	{
		reading 2025-12-31T23:00:00 90
		reading 2026-01-01T00:10:00 100
		reading 2026-01-31T23:55:00 200
		reading 2026-02-01T00:10:00 207
		reading 2026-03-11T00:00:00 500
		reading 2026-04-01T00:00:00 501
	} | import
	report --from 2026-01 --to 2026-05 --by month
	assert_amounts '0.100 0.300 0.001 null null'
	assert_jq .notes '[] ["end read 10 days late"] ["start read 10 days late"] ["only one reading"] ["no reading"]'
}

test_wrap_and_reset_are_notes_even_if_the_period_ends_higher() {
	series 2026-01-01 "$DAY" 99999970 99999980 99999990 0 10 20 | import
	report --by day
	assert_amounts '0.010 0.010 null 0.010 0.010'
	assert_stdout_has 'wrapped, was reset or ran backwards from 99999.990 m3 to 0.000 m3'

	series 2026-02-01 "$DAY" $(seq 100 10 200) $(seq 0 10 170) | import
	report --from 2026-02-01 --to 2026-02-28
	assert_amounts null
	assert_jq '.notes | length' 1
}

test_little_backflow_is_noted_and_leaves_the_amount() {
	series 2026-01-01 "$DAY" 1000 1500 1499 2000 | import
	report
	assert_amounts 1.000
	assert_stdout_has 'ran backwards from 1.500 m3 to 1.499 m3'
}

assert_ten_litres_a_day() {
	report --from 2026-01-01 --to 2026-01-06 --by day
	assert_amounts '0.010 0.010 0.010 0.010 0.010 0.010'
	assert_jq '.notes[]' ''
	stored
	assert_equal "$stdout" "$(<"$TMP/lines")"
}

test_clock_in_1970_or_set_back_affects_neither_order_nor_report() {
	{
		series 2026-01-01 "$DAY" 0 10 20
		series 1970-01-01 60 21 22
		series 2026-01-04 "$DAY" 30 40
		series 2026-01-02 1 41 42
		series 2026-01-06 "$DAY" 50 60
	} | tee "$TMP/lines" | import
	assert_contains "$(<"$TMP/import.err")" 'the clock was wrong for 4'
	assert_ten_litres_a_day
	report --by year
	assert_amounts 0.060
}

test_clock_that_was_ahead_does_not_affect_what_follows() {
	{
		series 2026-01-01 "$DAY" 0 10 20
		reading 2036-01-01T00:00:00 25
		series 2026-01-04 "$DAY" 30 40 50 60
	} | tee "$TMP/lines" | import
	assert_ten_litres_a_day
}

test_order_of_the_lines_does_not_matter() {
	series 2026-01-01 "$DAY" 0 10 20 30 40 50 60 >"$TMP/lines"
	tac "$TMP/lines" | import
	assert_ten_litres_a_day
}

test_many_readings_of_a_clock_that_fell_back_do_not_outvote_days() {
	local back

	for back in 2020-01-01 '2026-01-01 12:00'; do
		rm -f "$TMP"/history.db*
		{
			series 2026-01-01 "$DAY" 100 110 120 130
			series "$back" 60 131 132 133 134 135 136
			series 2026-01-05 "$DAY" 140 150 160
		} | tee "$TMP/lines" | import
		assert_ten_litres_a_day
	done
}

test_clock_that_was_ahead_is_outlasted_however_often_it_was_read() {
	{
		series 2026-01-01 "$DAY" 100 110 120
		series 2027-01-01 1 $(yes 125 | head -n 1100)
		series 2036-01-01 1 126
		series 2026-01-04 "$DAY" 130 140 150 160
	} | tee "$TMP/lines" | import
	assert_ten_litres_a_day
}

test_older_lines_after_newer_ones_are_no_wrong_clock_if_a_counter_started_over() {
	local before

	for before in '99999970 99999980 99999990' '10 20 30'; do
		rm -f "$TMP"/history.db*
		{
			series 2026-01-04 "$DAY" 0 10 20
			# shellcheck disable=SC2086
			series 2026-01-01 "$DAY" $before
		} | import
		report --from 2026-01-01 --to 2026-01-05 --by day
		assert_amounts '0.010 0.010 null 0.010 0.010'
	done
}

test_arithmetic_is_exact_beyond_a_double() {
	{
		reading 2026-01-01T00:00:00 0 | sed 's/0\.000,/9007199254740.993,/'
		reading 2026-01-02T00:00:00 0 | sed 's/0\.000,/9007199254741.1,/'
	} | import
	report
	assert_amounts 0.107
}

test_only_running_counters_are_reported() {
	start_bus '[meter all]' 'address = 7' 'delay_ms = 2' \
		'records = 04 13 01 00 00 00 44 13 01 00 00 00 04 93 28 01 00 00 00 04 93 48 01 00 00 00' \
		'records = 04 83 7E 01 00 00 00 14 13 01 00 00 00 84 10 06 01 00 00 00 02 5A 8D 02'
	config '[meter all]' 'address = 7' '[history]' 'path = history.db'
	poll_once
	report
	assert_jq .key 'volume energy_t1'
}

test_table_and_both_kinds_of_csv() {
	series 2026-01-01 "$DAY" 1000 1310 | sed 's/"water",/"=a;b",/' | import
	run mbusctl report "$TMP/poll.ini" '=a;b' --format csv
	assert_stdout $'name,key,unit,from,to,start,end,start_time,end_time,consumption,notes\r
"\'=a;b",volume,m3,2026-01-01T00:00:00+00:00,2026-01-02T00:00:00+00:00,1.000,1.310,2026-01-01T00:00:00.000Z,2026-01-02T00:00:00.000Z,0.310,\r'
	run mbusctl report "$TMP/poll.ini" '=a;b' --decimal-comma
	assert_stdout_has ';1,000;1,310;2026-01-01T00:00:00.000Z;2026-01-02T00:00:00.000Z;0,310;'
	run mbusctl report "$TMP/poll.ini"
	assert_matches "$stdout" '^=a;b +volume +m3 +2026-01-01 00:00 +2026-01-02 00:00 +1.000 +1.310 .* 0.310$'
	assert_matches "$stdout" '^water .* no reading'
}

test_wrong_requests_are_refused() {
	reading 2026-01-01T00:00:00 1 | import
	report --from 2026-02-30
	assert_error 2 '--from: expected a date'
	report --to 31.12.2026
	assert_error 2 '--to: expected a date'
	report --from 2026-02-02 --to 2026-02-01
	assert_error 2 'later than'
	report --by week
	assert_error 2 'expected hour, day, month or year'
	report --from 2000 --to 2026 --by hour
	assert_error 2 'at most 20000 periods'
	report --key volum
	assert_error 2 "no counter has the key 'volum'"
	report wasser
	assert_error 2 "no meter is named 'wasser'"
}

run_tests
