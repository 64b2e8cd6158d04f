#!/bin/bash
# SPDX-License-Identifier: MIT
# The parts of the page's API that send commands to a meter.
# shellcheck source=../support/web.sh
. "$(dirname "$0")/../support/web.sh"

# A command listens out many windows for a second meter, so a long one is slow.
patient=(--baud 38400 --window 250 --latency 100)

test_changed_meter_is_still_polled() {
	printf '%s\n' 'name,id,address' 'water,87654321,5' >"$TMP/meters.csv"
	start_bus
	start_web 'allow_changes = yes' '[meters]' 'list = meters.csv'
	expect 400 POST /api/meters/water/set -d '{"name":"logger","value":"15,energy1_t1"}'
	expect 400 POST /api/meters/water/set -d '{"name":"address","value":251}'
	expect 502 POST /api/meters/water/set -d '{"name":"address","value":6}'
	expect 200 POST /api/meters/water/set -d '{"name":"address","value":17}'
	expect 200 POST /api/meters/water/set -d '{"name":"id","value":"00000042"}'
	expect 200 POST /api/meters/water/set -d '{"name":"baud","value":19200}'
	assert_jq '[.result, .warning]' '["read back",null]'
	list_is 'name,id,address,baud' 'water,00000042,17,19200'
	expect 200 POST /api/meters/water/read
	assert_jq '[.id, .address, .records[0].value]' '["00000042",17,805.19]'
}

test_logger_comes_as_mbusctl_gives_it() {
	start_bus '[meter emu]' 'model = emu-professional-2' 'address = 2' 'delay_ms = 2' 'log_entries = 8'
	mbusctl "${patient[@]}" log 2 --format csv --to 2026-01-15T11:00 >"$TMP/wanted.csv"
	start_web '[meter emu]' 'address = 2' '[meter water]' 'address = 5'
	run_job /api/meters/emu/logger '{"to":"2026-01-15T11:00"}'
	# Entry k holds 1000000 + 10 k, and the eighth is of 12:00.
	# shellcheck disable=SC2016
	assert_jq '[.state, .channels[0].unit, (.channels[0].key as $key | .rows[][$key])]' \
		'["done","Wh",1000010,1000020,1000030,1000040]'
	expect 200 GET /api/meters/emu/logger.csv
	cmp "$TMP/stdout" "$TMP/wanted.csv"

	# Another user's fetch leaves the first one's file as it was.
	run_job /api/meters/emu/logger '{"from":"2026-01-15T11:30"}'
	assert_jq .job 2
	expect 200 GET '/api/meters/emu/logger.csv?job=1'
	cmp "$TMP/stdout" "$TMP/wanted.csv"
	run_job /api/meters/water/logger
	assert_jq .state failed
}

test_meter_that_is_not_the_named_one_is_left_alone() {
	start_bus
	start_web 'allow_changes = yes' '[meter water]' 'address = 5' 'secondary = 11111111' \
		'[meter heat]' 'address = 6'
	expect 502 POST /api/meters/water/set -d '{"name":"address","value":17}'
	assert_stdout_has 'a different meter answers'
	expect 200 POST /api/meters/heat/set -d '{"name":"address","value":18}'
	assert_stdout_has "set 'address = 18' there"
	stop poller
	run mbusctl "${patient[@]}" read --json 5 18
	assert_jq .id '87654321 12345678'
}

run_tests
