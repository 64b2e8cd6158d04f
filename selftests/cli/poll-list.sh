#!/bin/bash
# SPDX-License-Identifier: MIT
# [meters] list, and scan --write-list.
# shellcheck disable=SC2119 source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

list() {
	printf '%b\r\n' "$@" >"$TMP/meters.csv"
	config '[meters]' 'list = meters.csv'
}

check() {
	run mbusctl poll --check "$TMP/poll.ini"
}

test_german_list_is_polled_beside_a_section() {
	start_bus '[meter gas]' 'address = 0' 'id = 00004711' 'medium = gas' 'delay_ms = 2' \
		'records = 0C 14 01 00 00 00'
	list 'Z\xe4hlerliste Haus 7;;;' ';;;' 'Bezeichnung;Mieter;Z\xe4hlernummer;Prim\xe4radresse' \
		'K\xfcche;Meier;4711;0' ';;;' 'Bad;;;5'
	printf '%s\n' '[meter heat]' 'address = 6' >>"$TMP/poll.ini"
	poll_once
	assert_status 0
	assert_jq '"\(.name)=\(.id)"' 'heat=12345678 Küche=00004711 Bad=87654321'
}

test_id_beside_an_address_guards_against_another_meter() {
	start_bus
	list name,id,address water,11111111,5
	poll_once
	assert_status 1
	assert_stderr_has 'a different meter answers'
}

test_listed_meters_get_the_names_of_the_descriptions() {
	local named

	start_bus '[meter kam]' 'address = 7' 'id = 70000001' 'manufacturer = KAM' 'version = 52' \
		'medium = heat' 'delay_ms = 2' \
		'records = 04 06 01 00 00 00 04 FF 07 01 00 00 00 04 FF 08 01 00 00 00 04 14 01 00 00 00'
	named=$(mbusctl "${patient[@]}" read --json --profile auto 7 | jq -c '[.records[].key]')
	assert_contains "$named" e8
	list name,address,PROFILE a,7,
	poll_once
	assert_jq '[.records[].key]' "$named"
	list name,address,PROFILE a,7,none
	poll_once
	assert_lacks "$stdout" e8
}

test_mistakes_name_the_list_the_row_and_the_cause() {
	list Title 'name;id' 'a;1' '' 'b;1,23E+15'
	check
	assert_error 2 'meters.csv: row 5: id 1,23E+15: a spreadsheet took it for a number'

	list name,id,interval a,1,soon
	check
	assert_error 2 'meters.csv: row 2: interval: expected a time'

	list name,id a,1 a,2
	check
	assert_error 2 "row 3: expected a name of its own, but 'a' is in row 2"

	list name,id a,1 b,00000001 c,
	check
	assert_stderr_has 'row 3: meter b: expected an address of its own, but meter a in row 2'
	assert_stderr_has 'row 4: meter c: expected an address'

	list name,id,secondary a,1,0000000224400107
	check
	assert_error 2 'row 2: expected id and secondary to name one meter'

	rm "$TMP/meters.csv"
	check
	assert_error 2 'meters.csv: No such file'
}

test_reload_reads_the_list_again() {
	start_bus
	list name,address water,5
	start_poller
	wait_for has_readings 1 water
	list name,address water,5 heat,6
	signal poller HUP
	wait_for has_readings 1 heat
}

test_scan_writes_a_list_that_polls_every_meter() {
	start_bus '[meter new]' 'address = 0' 'id = 00004711' 'delay_ms = 2' 'records = 0C 14 01 00 00 00'
	run mbusctl --baud 38400 --window 100 --attempts 2 scan 0000471 --write-list "$TMP/meters.csv"
	assert_status 0
	assert_matches "$(<"$TMP/meters.csv")" '^name,id,'
	config '[meters]' 'list = meters.csv'
	poll_once
	assert_jq '[.name, .id]' '["00004711","00004711"]'

	run mbusctl scan --write-list "$TMP/meters.csv" --write-config "$TMP/new.ini"
	assert_error 2 'exists already'
	assert_not test -e "$TMP/new.ini"
}

test_disabled_meter_is_not_polled_and_leaves_its_address_free() {
	start_bus
	list name,address,enabled old,5,no new,5, heat,6,yes
	printf '%s\n' '[meter gone]' 'address = 9' 'enabled = no' >>"$TMP/poll.ini"
	poll_once
	assert_status 0
	assert_jq .name 'new heat'
}

test_poller_with_every_meter_disabled_waits_for_a_reload() {
	start_bus
	list name,address water,5
	start_poller
	wait_for has_readings 1 water
	list name,address,enabled water,5,no
	signal poller HUP
	wait_for said reloaded
	list name,address,enabled water,5,no heat,6,yes
	signal poller HUP
	wait_for has_readings 1 heat
}

test_own_column_with_the_name_of_a_new_key_gives_a_warning() {
	start_bus
	list 'name;address;Enabled;multiply_by' 'water;5;since May;see plan'
	poll_once
	assert_status 0
	assert_jq '.records[0].value' 805.19
	assert_stderr_has "row 2: warning: enabled: expected yes or no, not 'since May'"
	assert_stderr_has 'row 2: warning: multiply_by: expected a number'
}

test_factor_is_a_plain_positive_number() {
	local factor

	for factor in 0 -1 1.000 1,500 60x 1e3 1000000 .5 0.0000001; do
		config '[meter a]' 'address = 5' "multiply_by = $factor"
		check
		assert_error 2 'multiply_by: expected a number'
	done
}

test_column_that_looks_like_a_ratio_is_warned_of() {
	local heading

	for heading in Wandlerfaktor Faktor factor RATIO; do
		list "name;address;$heading" 'a;5;1' 'b;6;60' 'c;7;200/5' 'd;8;'
		check
		assert_status 0
		assert_stderr_has "row 3: warning: the column '$heading' is not applied to 2 meters"
		assert_stderr_has multiply_by
	done
	list 'name;address;Faktor;multiply_by' 'b;6;60;60' 'c;7;40;1'
	check
	assert_equal "$stderr" ''
}

test_labels_stay_out_of_the_file_output() {
	start_bus
	list name,address,Mieter water,5,Meier
	printf '%s\n' '[meter heat]' 'address = 6' 'label_tenant = Schulz' >>"$TMP/poll.ini"
	poll_once
	assert_jq .name 'heat water'
	assert_lacks "$stdout" Meier
	assert_lacks "$stdout" Schulz
}

run_tests
