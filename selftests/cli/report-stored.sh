#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl report --stored.
# shellcheck disable=SC2046,SC2119 source=../support/bills.sh
. "$(dirname "$0")/../support/bills.sh"

setup() {
	building name,id m,4711
}

# heat TIME KWH [DUE_DATE KWH [RECORDS...]]: TIME is in winter time
heat() {
	telegram m "$1+01:00" 04 06 $(int32 "$2") ${3:+44 06 $(int32 "$4") 42 6C $(date_g "$3")} "${@:5}"
}

# allocator TIME UNITS [DUE_DATE UNITS]
allocator() {
	MEDIUM=08 telegram m "$1+01:00" 04 6E $(int32 "$2") ${3:+44 6E $(int32 "$4") 42 6C $(date_g "$3")}
}

year() {
	report --from 2025 --to 2025 "$@"
}

test_outage_over_new_year_is_bridged_by_the_due_date() {
	heat 2025-01-01T00:10 10001 2024-12-31 10000
	heat 2025-12-20T00:00 17000 2024-12-31 10000
	heat 2026-01-10T00:00 17640 2025-12-31 17300
	import_telegrams
	year --stored
	assert_jq '[.start, .end, .consumption, .start_source, .end_source, .end_time, .notes]' \
		'[10000000,17300000,7300000,"stored","stored","2025-12-31T23:00:00.000Z",[]]'
	year
	assert_jq '[.consumption, .end_source, .notes]' \
		'[7639000,"reading",["end read 9 days late; the meter'"'"'s stored value would serve, with --stored"]]'
	report --from 2025-12 --to 2025-12-28
	assert_lacks "$stdout" 'would serve'
	run mbusctl report "$TMP/poll.ini" --stored --format csv
	assert_stdout_has 'end_time,start_source,end_source,consumption'
}

test_first_and_last_day_and_2359_stand_for_the_boundary() {
	local date

	# 1 January; 31 December at 23:59; 1 January at 00:00
	for date in '42 6C 41 31' '44 6D 3B 37 3F 3C' '44 6D 00 20 41 31'; do
		rm -f "$TMP"/history.db*
		heat 2025-01-01T00:00 0
		heat 2026-01-10T00:00 7640 '' '' 44 06 $(int32 7300) "$date"
		import_telegrams
		year --stored
		assert_jq '[.consumption, .start_source, .end_source]' '[7300000,"reading","stored"]'
	done
	# 30 December; 31 December at 00:00
	for date in '42 6C 3E 3C' '44 6D 00 20 3F 3C'; do
		rm -f "$TMP"/history.db*
		heat 2025-01-01T00:00 0
		heat 2026-01-10T00:00 7640 '' '' 44 06 $(int32 7300) "$date"
		import_telegrams
		year --stored
		assert_jq .end_source reading
	done
}

test_one_reading_with_a_series_gives_the_months_before_it() {
	# 5000 kWh on 1 January, and then 300 and 250 kWh a month
	heat 2026-03-10T12:00 5600 '' '' 82 04 6C 41 31 84 04 06 88 13 00 00 8D 04 86 1F 06 72 FE 2C 01 FA 00
	import_telegrams
	report --from 2025-12 --to 2026-02 --by month --stored
	assert_amounts 'null 300000 250000'
	assert_jq '.notes | length' '1 0 0'
}

test_stored_value_in_one_reading_of_many_is_found() {
	local day

	heat 2025-01-01T00:00 0
	for day in {10..31}; do
		heat "2026-01-${day}T00:00" $((7600 + day)) $([ "$day" != 23 ] || echo 2025-12-31 7300)
	done
	import_telegrams
	year --stored
	assert_amounts 7300000
}

test_stored_value_in_one_reading_of_the_usual_length_is_found_after_an_outage() {
	local day

	heat 2025-01-01T00:00 0
	for day in {10..31}; do
		heat "2026-01-${day}T00:00" $((7600 + day)) $([ "$day" = 23 ] && echo 2025-12-31 7300 || echo 2024-06-30 0)
	done
	import_telegrams
	year --stored
	assert_amounts 7300000
}

test_imported_due_date_without_a_year_is_its_last_occurrence() {
	heat 2025-01-03T00:00 10040 '' '' 44 06 $(int32 10000) 42 6C FF FC
	heat 2025-12-31T12:00 17290 '' '' 44 06 $(int32 10000) 42 6C FF FC
	heat 2026-01-10T00:00 17680 '' '' 44 06 $(int32 17300) 42 6C FF FC
	import_telegrams
	year --stored
	assert_jq '[.consumption, .start_source, .end_source, .notes]' '[7300000,"stored","stored",[]]'
}

# A kWh an hour, read every hour around midnight, and this stored value.
around_midnight() {
	local hour

	rm -f "$TMP"/history.db*
	heat 2025-01-01T00:00 0 2024-12-31 0
	for hour in 0 1 2 3 4 5 6 7 8; do
		heat "$(date -ud "2025-12-31 20:00 UTC +$hour hours" +%FT%R)" $((996 + hour)) \
			$([ "$hour" -lt 6 ] && echo 2024-12-31 0 || echo 2025-12-31 "$1")
	done
	import_telegrams
	year --stored "${@:2}"
}

test_value_that_the_readings_contradict_is_a_note() {
	around_midnight 1003
	assert_jq '[.consumption, .end_source]' '[1000000,"reading"]'
	assert_jq '.notes[]' 'the stored value for 2026-01-01 00:00, 1003000 Wh, is not used: the readings around that date contradict it'
	run mbusctl report "$TMP/poll.ini" --from 2025 --to 2025 --stored --spreadsheet
	assert_stdout_has '1003 kWh, is not used'
	around_midnight 900
	assert_jq '[.end_source, (.notes | length)]' '["reading",1]'
}

test_clock_that_is_an_hour_off_contradicts_nothing() {
	around_midnight 1001
	assert_jq '[.end, .consumption, .end_source, .notes]' '[1001000,1001000,"stored",[]]'
	report --from 2026-01-01 --to 2026-01-01T04:00 --stored
	assert_amounts 3000
}

test_wrong_clock_is_a_note_where_no_reading_can_tell() {
	heat 2025-01-01T00:00 0
	# The meter's clock says 5 January.
	heat 2026-01-10T00:00 7640 2025-12-31 7500 04 6D 00 20 45 31
	import_telegrams
	year --stored
	assert_stdout_has "the meter's clock is 120 hours behind"
}

test_new_meter_does_not_speak_for_the_time_of_the_old() {
	heat 2025-01-01T00:00 0
	heat 2026-01-01T00:00 7300
	heat 2026-01-05T00:00 7400
	ID=00004712 heat 2026-01-06T00:00 0 2025-12-31 0
	import_telegrams
	year --stored
	assert_jq '[.consumption, .end_source, .notes]' '[7300000,"reading",[]]'
}

test_new_meter_does_not_hide_the_stored_value_of_the_old() {
	heat 2025-01-01T00:00 0 2024-12-31 0
	heat 2025-12-20T00:00 7000 2024-12-31 0
	heat 2026-01-10T00:00 7640 2025-12-31 7300
	ID=00004712 heat 2026-01-11T00:00 3 2025-12-31 0
	import_telegrams
	year --stored
	assert_jq '[.consumption, .end_source, .notes]' '[7300000,"stored",[]]'
}

test_last_reading_before_a_counter_starts_over_is_no_stray() {
	heat 2025-01-05T00:00 100 2024-12-31 6500
	heat 2025-12-20T00:00 7000 2024-12-31 6500
	heat 2026-01-10T00:00 340 2025-12-31 7300
	import_telegrams
	year --stored
	assert_amounts 7300000
	year
	assert_amounts null
}

test_allocator_that_went_on_last_year_is_not_taken_to_start_over() {
	allocator 2025-01-05T00:00 860 2024-12-31 850
	allocator 2025-12-20T00:00 1700 2024-12-31 850
	allocator 2026-03-10T00:00 1990 2025-12-31 1750
	import_telegrams
	year --stored
	assert_jq '[.consumption, .notes]' '[900,[]]'
}

test_allocator_gives_its_stored_total_for_the_year_before() {
	allocator 2025-06-01T00:00 500 2024-12-31 850
	allocator 2025-12-20T00:00 860 2024-12-31 850
	allocator 2026-01-10T00:00 40 2025-12-31 900
	allocator 2026-02-01T00:00 160 2025-12-31 900
	import_telegrams
	report --from 2023 --to 2026-01 --by year --stored
	assert_amounts 'null 850 900 160'
	assert_jq 'select(.consumption) | [.start, .end, .notes]' '[0,850,[]] [0,900,[]] [0,160,[]]'
	report --from 2025-06 --to 2026-01 --stored
	assert_amounts 560
	year
	assert_amounts null
	assert_stdout_has 'would serve'
}

test_allocator_that_starts_over_a_little_after_midnight() {
	allocator 2025-12-31T23:45 900 2024-12-31 850
	allocator 2026-01-01T00:00 900 2024-12-31 850
	allocator 2026-01-01T00:15 0 2025-12-31 900
	allocator 2026-01-02T00:00 6 2025-12-31 900
	import_telegrams
	report --from 2025 --to 2026-01-01 --by year --stored
	assert_amounts '900 6'
	assert_jq '.notes[]' ''
}

test_last_years_total_is_not_taken_for_this_years_just_after_midnight() {
	MEDIUM=08 telegram m 2026-01-01T00:01+01:00 04 6E $(int32 9000) 44 6E $(int32 9020) 42 6C FF FC
	MEDIUM=08 telegram m 2026-01-01T03:00+01:00 04 6E $(int32 3) 44 6E $(int32 9000) 42 6C FF FC
	import_telegrams
	year --stored
	assert_amounts 9000
}

test_allocator_total_that_its_readings_contradict_is_not_used() {
	allocator 2025-01-01T00:00 0
	allocator 2025-12-31T23:00 900
	allocator 2026-01-01T01:00 0 2025-12-31 5000
	import_telegrams
	year --stored
	assert_jq '[.consumption, .end_source]' '[900,"reading"]'
	assert_stdout_has '5000 units, is not used'
}

test_move_in_an_outage_keeps_the_amounts_positive() {
	building name,id,flat m,4711,1
	heat 2025-12-01T00:00 6000
	heat 2025-12-10T00:00 6500
	heat 2026-01-03T00:00 7400 2025-12-31 7300
	heat 2026-02-01T00:00 8000 2025-12-31 7300
	import_telegrams
	printf '%s\n' flat,tenant,from,to 1,Meier,,2025-12-29 >"$TMP/tenants.csv"
	report --from 2025-12 --to 2026-01 --by month --stored --tenancies "$TMP/tenants.csv"
	assert_amounts '1300000 0 700000'
}

run_tests
