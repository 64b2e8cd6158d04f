#!/bin/bash
# SPDX-License-Identifier: MIT
# How the poller looks after itself.
# shellcheck disable=SC2119 source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

often=('[bus]' 'interval = 50ms')
water=('[meter water]' 'address = 5')

reloads() {
	[ "$(grep -c 'reloaded' "$TMP/poller.err")" -gt "$1" ]
}

reload() {
	local before

	before=$(grep -c 'reloaded' "$TMP/poller.err" || true)
	signal poller HUP
	wait_for reloads "$before"
}

test_once_reads_every_meter_and_goes_on_after_a_failure() {
	start_bus
	config "${water[@]}" '[bus]' 'attempts = 1' 'latency = 300' \
		'[meter gone]' 'address = 9' 'window = 1' '[meter heat]' 'address = 12345678'
	poll_once
	assert_error 1 'meter gone: no answer'
	assert_jq .name 'water gone heat'
	assert_jq '.records[]?.value' '805.19 8745000 65.3'
	assert_jq 'select(.error).meter' 9
}

test_once_without_its_bus_exits_with_3() {
	config '[bus]' "device = $TMP/none" "${water[@]}"
	poll_once
	assert_error 3 'no such device'
}

test_meter_is_woken_with_zeros_and_sends_all_after_one_request() {
	start_bus $'sleeps = yes\nwakeup_byte = 00\nwakeup_ms = 50\nsends_unasked = yes'
	config '[meter heat]' 'address = 6' 'wakeup = 100' 'wakeup_byte = 0x00' 'wakeup_pause = 20'
	poll_once
	assert_jq '[.records[].value]' '[8745000,65.3]'
}

test_endless_sequence_keeps_its_warning() {
	start_bus 'endless = repeat'
	run mbusctl "${patient[@]}" read --json 6
	warnings=$(jq -c .warnings <<<"$stdout")
	assert_matches "$warnings" '^\[".+"\]$'
	config '[meter heat]' 'address = 6'
	poll_once
	assert_jq .warnings "$warnings"
}

test_every_reading_is_fresh() {
	start_bus '[meter live]' 'address = 7' 'live = yes' 'delay_ms = 2'
	config "${often[@]}" '[meter live]' 'address = 7'
	start_poller
	wait_for has_readings 4 live
	stop poller
	assert_status 0
	run jq -sc 'map(.access_number)[:4]' "$TMP/poller.out"
	assert_stdout '[0,1,2,3]'
}

test_stuck_bus_holds_up_neither_another_bus_nor_the_end() {
	start stuck mbussim --link "$TMP/stuck"
	start_bus
	wait_for test -e "$TMP/stuck"
	signal stuck STOP
	config '[bus a]' "device = $TMP/stuck" 'window = 10s' 'attempts = 10' \
		'[bus b]' "device = $MBUS_BUS" 'interval = 50ms' \
		'[meter mute]' 'bus = a' 'address = 5' "${water[@]}" 'bus = b'
	start_poller
	wait_for has_readings 2 water
	reload
	wait_for_more 2 water
	stop poller
	assert_status 0
	assert_lacks "$stdout" mute
}

test_adapter_is_picked_up_when_it_comes_and_when_it_comes_back() {
	config "${often[@]}" "device = $TMP/tty" "${water[@]}"
	start_poller
	wait_for said 'no such device'
	start_bus
	wait_for has_readings 1 water
	stop_sim
	wait_for said 'is gone'
	restart_bus
	wait_for_more 2 water
	assert said 'bus main works again'
}

test_tcp_gateway_is_picked_up_again() {
	quick_bus
	start_sim -c "$TMP/bus.ini" --tcp 0
	config "${often[@]}" 'window = 500' 'latency = 200' "${water[@]}"
	start_poller
	wait_for has_readings 1 water
	stop_sim
	wait_for said 'bus main: '
	start_sim -c "$TMP/bus.ini" --tcp "${MBUS_BUS##*:}"
	wait_for_more 2 water
}

test_different_meter_is_reported_until_the_file_names_it() {
	start_bus
	config "${often[@]}" "${water[@]}"
	start_poller
	wait_for has_readings 1 water
	stop_sim
	sed -i s/87654321/87654322/ "$TMP/bus.ini"
	reload
	restart_bus
	wait_for said 'a different meter answers: 87654322B5150107, not 87654321B5150107'
	assert_not grep -q '"id":"87654322"' "$TMP/poller.out"

	config "${often[@]}" "${water[@]}" 'secondary = 87654322B5150107'
	reload
	wait_for grep -q '"id":"87654322"' "$TMP/poller.out"
}

test_secondary_in_the_file_pins_from_the_first_reading() {
	start_bus
	config "${water[@]}" 'secondary = 87654321B5150207'
	poll_once
	assert_error 1 'a different meter answers'
	assert_jq .records null
}

test_reload_changes_meters_and_keeps_the_beat_of_the_rest() {
	start_bus
	config '[meter daily]' 'address = 5' 'interval = 1d'
	start_poller
	wait_for has_readings 1 daily
	config '[meter daily]' 'address = 5' 'interval = 1d' \
		'[meter heat]' 'address = 6' 'interval = 50ms'
	reload
	wait_for has_readings 3 heat
	assert_equal "$(count_readings daily)" 1
}

test_reload_moves_to_another_bus_and_output() {
	start_bus
	config '[bus]' "device = $TMP/none" "${water[@]}"
	start_poller
	wait_for said 'no such device'
	config "${water[@]}" '[prometheus]' 'path = m.prom' 'interval = 50ms'
	reload
	wait_for grep -qs '^mbus_meter_up{meter="water"} 1' "$TMP/m.prom"
	stop poller
	assert_status 0
}

test_bad_file_on_reload_keeps_the_old_configuration() {
	start_bus
	config "${often[@]}" "${water[@]}"
	start_poller
	wait_for has_readings 1 water
	config '[meter water]' 'address = five'
	reload
	assert said 'line 2: address'
	assert said 'not reloaded'
	wait_for_more 2 water
}

test_schedule_that_cannot_be_kept_is_reported_with_numbers() {
	start_bus
	config '[bus]' 'interval = 10ms' "${water[@]}" '[meter heat]' 'address = 6'
	start_poller
	wait_for said 'cannot keep the schedule'
	stop poller
	assert_matches "$stderr" 'reading 2 meters takes [0-9.]+ s.* [0-9]{3,}% .*skipped so far: [1-9]'
	assert_lines "$stderr" 1
}

run_tests
