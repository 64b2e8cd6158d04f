#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl verify, and the same check on the page.
# shellcheck disable=SC2119 source=../support/web.sh
. "$(dirname "$0")/../support/web.sh"

# Every silent probe lasts this window, which a busy machine must not overrun.
verify() {
	run mbusctl --window 200 verify "$TMP/poll.ini" "$@"
}

# list LINE...: the rows of a list with name, id, address and flat
list() {
	config '[bus]' 'baud = 38400' '[meters]' 'list = meters.csv'
	printf '%s\n' 'name,id,address,Flat' "$@" >"$TMP/meters.csv"
}

test_bus_that_fits_the_list_is_ok_and_the_table_ends_with_the_counts() {
	start_bus
	list 'tap,87654321,5,1' 'heat,12345678,,2'
	verify --no-search
	assert_status 0
	assert_matches "$stdout" '^ok +tap +87654321 +1 +EMU water +5 +38400 +805.19 +m3 +20'
	assert_matches "$stdout" '^ok +heat +12345678 +2 +EMU heat +6 +38400 +8745 +kWh +20'
	assert_equal "${stdout##*$'\n'}" '2 ok, 0 warning, 0 missing, 0 other, no search for others'
}

test_each_difference_has_its_result() {
	local rows=('["tap","other","11111111",5,"87654321",null,null]'
		'["heat","warning","12345678",6,null,null,["power low"]]'
		'["moved","warning","30000000",7,null,null,[]]'
		'["typo","missing","40000021",null,null,"40000012",null]')

	start_bus 'status = 4' '[meter moved]' 'address = 7' 'id = 30000000' 'delay_ms = 2' \
		'[meter new]' 'address = 8' 'id = 40000012' 'delay_ms = 2'
	list 'tap,11111111,5,1' 'heat,12345678,6,2' 'moved,30000000,17,3' 'typo,40000021,,4'
	verify --baud 38400 --json
	assert_status 1
	assert_jq 'select(.name) | [.name, .result, .id, .address, .other, .similar, .status]' "${rows[*]}"
	assert_jq 'select(.name == "moved") | [.labels.Flat, .main.value, .note]' \
		'["3",12.345,"it answers at address 7, not at 17"]'
	assert_equal "$(jq -r 'select(has("name") | not) | .result + .id' <<<"$stdout" | sort | xargs)" \
		'unlisted40000012 unlisted87654321'
	assert_stderr_has '0 ok, 2 warning, 1 missing, 1 other, 2 unlisted'
	assert_stderr_has '4 of 4 listed meters tried; searching'
}

test_other_rate_and_address_are_found_without_a_search() {
	start_bus 'baud = 19200' '[meter unlisted]' 'address = 8' 'id = 40000012'
	list 'tap,87654321,15,1' 'heat,12345678,6,2'
	verify --no-search --json
	assert_status 1
	assert_jq '[.result, .address, .baud]' '["warning",5,38400] ["warning",6,19200]'
}

test_spreadsheet_has_labels_local_time_and_kwh() {
	start_bus '[meter zeros]' 'address = 7' 'id = 00004711' 'delay_ms = 2'
	list 'heat,12345678,6,2' 'zeros,00004711,7,3'
	verify --no-search --spreadsheet --decimal-comma
	assert_status 0
	assert_matches "$stdout" $'^\xef\xbb\xbfname;id;Flat;bus;'
	assert_matches "$stdout" '^heat;12345678;2;main;EMU;heat;;6;38400;energy;8745;kWh;;20..-..-.. ..:..;ok;'
	assert_matches "$stdout" '^zeros;"=""00004711""";3;.*;12,345;m3;'
}

test_meter_on_another_bus_is_a_warning_and_a_bus_that_is_gone_status_3() {
	start_bus
	config '[bus a]' 'baud = 38400' "device = $TMP/tty" '[bus b]' "device = $TMP/none" \
		'[meter tap]' 'address = 87654321' 'bus = b' '[meter lost]' 'address = 9' 'bus = b' \
		'[meter old]' 'address = 12345678' 'bus = a' 'enabled = no'
	verify --baud 38400 --json
	assert_status 3
	assert_jq '[.name, .result]' '["tap","warning"] ["lost","missing"]'
	assert_stdout_has 'it is on bus a'
	assert_stderr_has '1 disabled and not read, the check is not complete'
}

test_page_runs_the_check_and_offers_the_record() {
	start_bus
	start_web '[meter tap]' 'address = 5' 'label_flat = 1' '[meter heat]' 'address = 6' \
		'secondary = 12345679'
	expect 404 GET /api/verify.csv
	run_job /api/buses/main/verify '{"search":false}'
	assert_jq '[.state, .rows[].result, .rows[1].similar]' '["done","ok","other","12345678"]'
	expect 200 GET /api/verify.csv?format=spreadsheet-semicolon
	assert_matches "$stdout" '^tap;87654321;1;main;EMU;water;;5;38400;volume;805,19;m3;'
}

run_tests
