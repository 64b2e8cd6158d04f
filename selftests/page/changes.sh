#!/bin/bash
# SPDX-License-Identifier: MIT
# What the page's API lets nobody do to the meter list.
# shellcheck source=../support/web.sh
. "$(dirname "$0")/../support/web.sh"

patient=(--baud 38400 --window 250 --latency 100)

# start_with_list LINE...
start_with_list() {
	printf '%s\n' "$@" >"$TMP/meters.csv"
	start_bus
	start_web 'allow_changes = yes' '[meters]' 'list = meters.csv' '[history]' 'path = history.db'
}

# upload CODE QUERY LINE...
upload() {
	printf '%s\n' "${@:3}" >"$TMP/upload.csv"
	expect "$1" PUT "/api/list?$2" --data-binary "@$TMP/upload.csv"
}

test_meter_is_not_given_the_address_or_id_of_a_silent_one() {
	start_with_list name,id,address water,,5 silent,44444444,9
	await_state silent failing
	expect 409 POST /api/meters/water/set -d '{"name":"address","value":9}'
	assert_stdout_has "'silent' is in the list with the address 9"
	expect 409 POST /api/meters/water/set -d '{"name":"id","value":"44444444"}'
	expect 200 POST /api/meters/water/read
	assert_jq '[.id, .address]' '["87654321",5]'

	# A row that was typed, and is not in use yet.
	echo typed,,11 >>"$TMP/meters.csv"
	expect 400 POST /api/meters/water/set -d '{"name":"address","value":11}'
	expect 200 POST /api/meters/water/read
	assert_jq .address 5
}

test_one_meter_gets_no_second_row() {
	start_with_list name,id,address water,,5 heat,12345678, gone,11111111,7
	await_state water ok
	await_state heat ok
	expect 409 POST /api/meters -d '{"name":"by id","id":"87654321"}'
	assert_jq .name 'by id'
	expect 409 POST /api/meters -d '{"name":"by address","address":6}'
	expect 409 POST /api/meters -d '{"name":"in full","secondary":"12345678B5150104"}'
	expect 409 PATCH /api/meters/gone -d '{"id":"87654321"}'

	# After a restart, only the history says who is at address 5.
	stop poller
	stop_sim
	start_poller
	await_web
	expect 409 POST /api/meters -d '{"name":"by id","id":"87654321"}'
	list_is name,id,address water,,5 heat,12345678, gone,11111111,7
}

test_listed_meter_is_not_adopted_by_another_row() {
	start_with_list name,id,address gone,11111111,5 water,87654321,
	await_state gone replaced
	assert_jq .other_name water
	expect 409 POST /api/meters/gone/accept
	expect 200 DELETE /api/meters/gone
	expect 404 DELETE /api/meters/gone
	list_is name,id,address water,87654321,
}

test_older_tab_cannot_replace_a_meter_again_or_by_another_medium() {
	printf '%s\n' name,secondary old,11111111B5150107 >"$TMP/meters.csv"
	start_bus '[meter more]' 'address = 8' 'id = 55555555' 'manufacturer = EMU' 'delay_ms = 2'
	start_web '[meters]' 'list = meters.csv'
	run_job /api/buses/main/scan '{"baud":38400}'
	assert_jq '.missing[].name' old
	expect 409 POST /api/meters/old/replace -d '{"secondary":"12345678B5150104"}'
	assert_stdout_has 'another medium'
	expect 200 POST /api/meters/old/replace -d '{"secondary":"87654321B5150107"}'
	expect 409 POST /api/meters/old/replace -d '{"secondary":"55555555B5150107"}'
	await_state old ok
	assert_jq .id 87654321
}

test_edits_by_hand_and_by_the_page_are_both_kept() {
	local i saved=0

	start_with_list name,address
	# shellcheck disable=SC2016
	start editor bash -c 'for i in {101..160}; do echo "hand$i,$i" >>"$0"; sleep 0.02; done' "$TMP/meters.csv"
	for i in {11..30}; do
		http POST /api/meters -d "{\"name\":\"page$i\",\"address\":$i}"
		assert_matches "$code" '^(201|409)$'
		saved=$((saved + (code == 201)))
	done
	finish editor
	assert_equal "$(grep -c ^hand "$TMP/meters.csv") $(grep -c ^page "$TMP/meters.csv")" "60 $saved"

	stop poller
	touch "$TMP/meters.csv.4711.new"
	start_poller
	await_web
	assert_equal "$(cd "$TMP" && echo meters*)" meters.csv
}

test_upload_names_no_file_and_overwrites_no_edit() {
	local version

	start_with_list name,address water,5
	upload 403 '' name,address,key_file water,5,poll.ini
	upload 403 '' name,address,subcode water,5,1
	upload 409 '' name,address,id water,5, again,,87654321
	upload 200 preview=yes name,address,Faktor water,5,60
	assert_jq '.changes[] | [.name, .change, .cells[0].new]' '["water","changed","60"]'
	assert_stdout_has multiply_by
	version=$(jq -r .version <<<"$stdout")
	echo heat,6 >>"$TMP/meters.csv"
	upload 409 "version=$version" name,address,Faktor water,5,60
	expect 400 PUT /api/list
	head -c 5M /dev/zero >"$TMP/upload.csv"
	expect 413 PUT /api/list --data-binary "@$TMP/upload.csv"
	list_is name,address water,5 heat,6
}

test_history_follows_two_meters_that_swap_names() {
	start_with_list name,address a,5 b,6
	await_state b ok
	upload 200 '' name,address b,5 a,6
	assert_jq '[.changes[].change]' '["renamed","renamed"]'
	await_state a ok
	await_state b ok
	expect 200 PATCH /api/meters/b -d '{"name":"water"}'
	run mbusctl history --json "$TMP/poll.ini"
	assert_equal "$(jq -sc 'map([.name, .id]) | unique' <<<"$stdout")" '[["a","12345678"],["water","87654321"]]'
}

run_tests
