#!/bin/bash
# SPDX-License-Identifier: MIT
# The page's API.
# shellcheck source=../support/web.sh
. "$(dirname "$0")/../support/web.sh"

two_meters=('[meter water]' 'address = 5' '[meter heat/ö #2]' 'address = 6')
heat=heat%2F%C3%B6%20%232

test_meters_readouts_and_metrics_are_served() {
	start_bus
	start_web "${two_meters[@]}"
	assert_matches "$URL" '^http://127\.0\.0\.1:'
	await_state "$heat" ok
	expect 200 GET /api/meters
	assert_jq '.[] | [.name, .id, .main.value, .main.unit]' \
		'["water","87654321",805.19,"m3"] ["heat/ö #2","12345678",8745000,"Wh"]'
	expect 200 GET "/api/meters/$heat"
	assert_jq '[.name, .secondary, .records[].value]' '["heat/ö #2","12345678B5150104",8745000,65.3]'

	# 15 bytes from the C field to the records, 6 of the record, and the frame's own 6.
	expect 200 GET /api/meters/water/telegrams
	assert_jq 'map(.bytes) | add | [length / 2, .[38:50]]' '[27,"0C1419050800"]'
	expect 200 GET "/api/meters/$heat/telegrams"
	assert_jq 'map(.frame) | unique' '[1,2]'

	expect 200 GET /metrics
	assert_stdout_has 'mbus_reading{meter="water",key="volume",quantity="volume",unit="m3"} 805.19'
	promtool check metrics <"$TMP/stdout"
	expect 200 GET /api/buses
	assert_jq '.[] | [.name, .up, .meters, .counters.parity]' '["main",true,2,0]'
	stop poller
	assert_status 0
}

# 7 m3 beside a subunit's 5 kWh; a gas meter's 3 m3 of the last hour; 1 and 2 kWh in two tariffs.
test_main_value_is_the_meters_own_whole_counter() {
	start_bus '[meter a]' 'address = 1' 'delay_ms = 2' 'records = 81 60 06 05  01 16 07' \
		'[meter b]' 'address = 2' 'delay_ms = 2' 'medium = gas' 'records = 41 16 03  01 FD 17 00' \
		'[meter c]' 'address = 3' 'delay_ms = 2' 'medium = electricity' 'records = 81 10 06 01  81 20 06 02'
	start_web '[meter a]' 'address = 1' '[meter b]' 'address = 2' '[meter c]' 'address = 3'
	wait_for shows /api/meters 'all(.state == "ok")'
	assert_jq '.[].main | [.value, .unit]' '[7,"m3"] [3,"m3"] [3000,"Wh"]'
}

test_read_now_gives_a_fresh_readout_or_the_cause() {
	start_bus
	start_web '[meter water]' 'address = 5' '[meter gone]' 'address = 9' 'window = 50'
	await_state gone failing
	expect 200 POST /api/meters/water/read
	assert_jq .access_number 1
	expect 200 GET /api/meters/water
	assert_jq .access_number 1
	expect 503 GET /api/meters/gone
	assert_stdout_has 'no answer'
	expect 404 POST /api/meters/nobody/read
}

# No reading is due for an hour, so no request can be what notices it.
test_idle_bus_that_is_unplugged_shows_as_down() {
	start_bus
	start_web '[meter water]' 'address = 5'
	await_state water ok
	stop_sim
	wait_for shows /api/buses '.[0] | .up == false and .error'
	expect 503 POST /api/meters/water/read
	run_job /api/buses/main/doctor
	assert_jq '[.state, (.error | length > 0)]' '["failed",true]'
}

test_wrong_requests_are_named() {
	start_bus
	start_web "${two_meters[@]}"
	expect 404 GET /api/nothing
	expect 404 GET /../poll.ini --path-as-is
	expect 404 GET /%2e%2e%2fpoll.ini
	expect 404 GET /api/meters/water%00
	expect 405 GET /api/meters/water/read
	assert_contains "$headers" 'Allow: POST'
	expect 400 POST /api/buses/main/scan -d '{'
	expect 400 POST /api/buses/main/scan -d '{"baud":2401}'
	expect 400 POST /api/buses/main/scan -d '{"erase":true}'
	assert_stdout_has "unknown member 'erase'"
	expect 404 POST /api/buses/other/scan
	expect 404 GET /api/report
	assert_stdout_has '[history]'
	expect 409 POST /api/meters -d '{"name":"a","address":7}'
	assert_stdout_has '[meters]'
	expect 403 POST /api/meters/water/set -d '{"name":"address","value":7}'
}

test_every_file_that_the_page_names_is_served() {
	local file

	start_bus
	start_web
	for file in tools/gateway/web/page/*; do
		[ "${file##*/}" != types.js ] || continue
		expect 200 GET "/${file##*/}"
		cmp "$TMP/stdout" "$file"
	done
	expect 200 GET /chart.min.js
	assert_stdout_has 'Chart.js'
}

test_list_keeps_its_columns_and_refuses_what_would_break_it() {
	printf '%s\r\n' 'Haus 7' 'Mieter;Bezeichnung;Primäradresse' 'Müller;water;5' >"$TMP/meters.csv"
	start_bus
	start_web '[meters]' 'list = meters.csv'
	expect 201 POST /api/meters -d '{"name":"=a;\"b\"","address":6}'
	await_state '=a;%22b%22' ok
	expect 200 PATCH '/api/meters/=a;%22b%22' -d '{"name":"heat"}'
	list_is 'Haus 7' 'Mieter;Bezeichnung;Primäradresse' 'Müller;water;5' ';heat;6'

	expect 409 POST /api/meters -d '{"name":"heat","address":8}'
	expect 400 POST /api/meters -d '[{"name":"good","address":8},{"name":"twin","address":5}]'
	assert_stdout_has 'an address of its own'
	expect 400 POST /api/meters -d '{"name":"a","address":251}'
	expect 400 POST /api/meters -d '{"name":"a\nb","address":8}'
	expect 400 POST /api/meters -d '{"name":"..","address":8}'
	expect 400 POST /api/meters -d '{"name":"a","address":8,"key_file":"poll.ini"}'
	expect 400 PATCH /api/meters/water -d '{"subcode":1}'
	list_is 'Haus 7' 'Mieter;Bezeichnung;Primäradresse' 'Müller;water;5' ';heat;6'
	assert_equal "$(cd "$TMP" && echo ./*meters* ./.*meters*)" './meters.csv ./.*meters*'
}

test_replaced_meter_is_published_only_once_accepted() {
	printf '%s\n' 'name,id,address' 'water,11111111,5' >"$TMP/meters.csv"
	start_bus
	start_web '[meters]' 'list = meters.csv' '[meter heat]' 'address = 6' 'secondary = 22222222'
	await_state water replaced
	assert_jq .other 87654321B5150107
	expect 503 GET /api/meters/water
	expect 409 POST /api/meters/water/accept -d '{"secondary":"99999999B5150107"}'
	expect 200 POST /api/meters/water/accept -d '{"secondary":"87654321B5150107"}'
	await_state water ok
	list_is 'name,id,address' 'water,87654321,5'

	await_state heat replaced
	expect 409 POST /api/meters/heat/accept
	assert_stdout_has 'writes no other file'
}

test_polling_goes_on_during_a_search_which_can_be_stopped() {
	start_bus
	start_web '[file]' '[meter water]' 'address = 87654321' 'interval = 300ms'
	expect 202 POST /api/buses/main/scan -d '{"primary":true}'
	expect 409 POST /api/buses/main/doctor
	wait_for_more 2 water
	expect 200 DELETE /api/buses/main/scan
	assert_jq .state running
	wait_for shows /api/buses/main/scan '.state == "stopped"'

	# The poller's end is the end of a search too.
	expect 202 POST /api/buses/main/scan -d '{"primary":true}'
	stop poller
	assert_status 0
	assert_lacks "$stdout" error
}

test_history_gives_series_and_reports() {
	local day

	start_bus
	config '[history]' 'path = history.db' 'timezone = UTC' '[meter water]' 'address = 5'
	for day in 1 2 3; do
		printf '{"name":"water","id":"87654321","address":5,"secondary":"87654321B5150107","access_number":0,"status":[],"time":"2026-01-0%dT00:00:00.000Z","records":[{"key":"volume","value":%d.25,"unit":"m3","header":"0C14","data":"250%d0000"}]}\n' \
			"$day" $((day * day)) $((day * day))
	done >"$TMP/old.json"
	mbusctl history "$TMP/poll.ini" --import "$TMP/old.json"
	start_web '[history]' 'path = history.db' 'timezone = UTC' '[meter water]' 'address = 5'

	expect 200 GET '/api/meters/water/series?key=volume&from=2026-01-01&to=2026-01-02'
	assert_jq '.[] | [.time[:10], .value]' '["2026-01-01",1.25] ["2026-01-02",4.25]'
	expect 200 GET '/api/report?from=2026-01-01&to=2026-01-02&by=day'
	assert_jq '.[].consumption' '3 5'
	expect 200 GET '/api/report?from=2026-01-01&to=2026-01-02&format=csv-semicolon'
	assert_stdout_has ';1,25;9,25;'
	assert_contains "$headers" 'filename="consumption-2026-01-01-2026-01-02.csv"'
	expect 400 GET '/api/report?from=yesterday'
	expect 400 GET '/api/meters/water/series?key=volume&from=yesterday'
}

run_tests
