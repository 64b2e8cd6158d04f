#!/bin/bash
# SPDX-License-Identifier: MIT
# Reports on a meter that counts 1 litre every 15 minutes from 500 m3, and whose
# readings have faults. So a day is 0.096 m3.
# shellcheck disable=SC2119 source=../support/history.sh
. "$(dirname "$0")/../support/history.sh"

# faulty JQ: six days of lines as another system may write them. JQ changes the
# .litres, .digits or .id of reading .n; number 288 is the fourth midnight.
faulty() {
	rm -f "$TMP"/history.db*
	history_config 'timezone = UTC'
	jq -nr 'range(577) | {n: ., litres: (500000 + .), digits: 3, id: 11111111} | '"$1"' |
		"{\"name\":\"water\",\"id\":\"\(.id)\",\"time\":\"\(1767225600 + 900 * .n | todate)\"," +
		"\"records\":[{\"key\":\"volume\",\"unit\":\"m3\",\"value\":" +
		"\(.litres / pow(10; 3 - .digits) | floor)e-\(.digits)}]}"' | import
	report --by day
	assert_status 0
}

# assert_days AMOUNTS NOTES: in litres, and whether each has a note
assert_days() {
	assert_jq '.consumption | if . then . * 1000 | round else . end' "$1"
	assert_jq '.notes | if . == [] then "-" else "note" end' "$2"
}

test_short_run_at_a_boundary_is_passed_over() {
	faulty '(select(.n == 288 or .n == 289).litres) = 99999999'
	assert_days '96 96 95 97 96 96' '- - note note - -'
	assert_stdout_has 'passed over the stray readings from 2026-01-04 00:00 to 2026-01-04 00:15'
	faulty '(select(.n == 287 or .n == 288).litres) = 400000'
	assert_days '96 96 97 95 96 96' '- - note note - -'
}

test_run_that_comes_back_in_steps_is_passed_over_on_the_first_day_too() {
	faulty '(select(.n == 96 or .n == 97).litres) /= 10 | (select(.n == 98).litres) -= 50000'
	assert_days '95 97 96 96 96 96' 'note note - - - -'
}

test_single_zero_leaves_the_amount() {
	faulty '(select(.n == 300).litres) = 0'
	assert_days '96 96 96 96 96 96' '- - - note - -'
}

test_wrong_first_or_last_reading_is_a_note() {
	faulty '(select(.n == 0).litres) = 0 | (select(.n == 576).litres) = 99999999'
	assert_days '500096 96 96 96 96 99499519' 'note - - - - note'
	assert_stdout_has 'far beyond its usual pace'
}

test_wrong_last_reading_before_a_change_of_meter_is_named() {
	faulty '(select(.n == 300).litres) = 99999999 | (select(.n > 300).id) = 22222222'
	assert_jq '.notes[][:15]' 'counter jumped, meter changed f'
}

test_tenfold_values_have_a_note_for_as_long_as_they_last() {
	faulty '(select(.n > 300).litres) *= 10'
	assert_days '96 96 96 4503552 960 960' '- - - note note note'
}

test_coarser_resolution_is_no_fall() {
	faulty '(select(.n > 304).digits) = 2'
	assert_days '96 96 96 92 100 90' '- - - - - -'
}

test_coarser_resolution_is_no_fall_on_a_new_or_slow_meter() {
	faulty '.litres = 1500 + .n | (select(.n > 304).digits) = 0'
	assert_days '96 96 96 0 0 1000' '- - - note - -'
	assert_stdout_has 'resolution changed by more than the amount'
}

test_tenth_of_the_values_has_a_note_for_as_long_as_it_lasts() {
	faulty '(select(.n > 300).litres) /= 10'
	assert_days '96 96 96 null 10 9' '- - - note note note'
	faulty '(select(.n < 2).litres) *= 10'
	assert_days 'null 96 96 96 96 96' 'note - - - - -'
}

test_tenfold_values_of_a_meter_that_is_seldom_read_have_a_note() {
	history_config 'timezone = UTC'
	series 2026-01-01 $((30 * 86400)) 5000 8000 11000 14000 170000 200000 | import
	report --from 2026-04-01 --to 2026-04-30
	assert_stdout_has 'far beyond its usual pace, from 14.000 m3 to 170.000 m3'
}

test_first_flow_after_a_rest_is_no_leap() {
	faulty '.litres = if .n < 400 then 0 else 300 end'
	assert_days '0 0 0 0 300 0' '- - - - - -'
}

test_reset_stays_unknown() {
	faulty '(select(.n > 300).litres) -= 500301'
	assert_days '96 96 96 null 96 96' '- - - note - -'
}

test_long_run_is_not_billed() {
	faulty '(select(.n > 150 and .n < 400).litres) = 0'
	assert_days '96 null 0 0 null 96' '- note note note note -'
}

run_tests
