#!/bin/bash
# SPDX-License-Identifier: MIT
# GET /api/report.
# shellcheck disable=SC2046,SC2119 source=../support/bills.sh
. "$(dirname "$0")/../support/bills.sh"
# shellcheck source=../support/web.sh
. "$(dirname "$0")/../support/web.sh"

JANUARY='/api/report?from=2026-01-01&to=2026-01-31'

setup() {
	local name

	building name,address,flat,enabled 'Flat 10,5,10,no' 'Flat 2,6,2,no'
	printf '%s\n' flat,tenant,from,to 2,Meier,2026-01-15, >"$TMP/tenants.csv"
	for name in 'Flat 10' 'Flat 2'; do
		telegram "$name" 2025-12-31T23:00Z 84 10 06 $(int32 100) 84 20 06 $(int32 10) 04 13 $(int32 5)
		telegram "$name" 2026-01-14T23:00Z 84 10 06 $(int32 200) 84 20 06 $(int32 20) 04 13 $(int32 6)
		telegram "$name" 2026-01-31T23:00Z 84 10 06 $(int32 400) 84 20 06 $(int32 40) 04 13 $(int32 7)
	done
	import_telegrams
	start_bus
	start_web '[meters]' 'list = meters.csv' 'tenancies = tenants.csv' '[history]' 'path = history.db' \
		'timezone = Europe/Berlin'
}

test_arguments_select_cut_and_sum() {
	expect 200 GET "$JANUARY&where=flat%3D2&tenancies=yes&sum_tariffs=yes&counters=main&stored=yes"
	assert_jq '.[] | [.name, .tenant, .key, .consumption]' '["Flat 2",null,"energy",110000] ["Flat 2","Meier","energy",220000]'
	expect 200 GET "$JANUARY&tenant=Meier&key=volume"
	assert_jq '.[].consumption' 0.001
	expect 200 GET "$JANUARY&name=Flat%2010&name=Flat%202&sort=name&offset=2&limit=2"
	assert_jq '.[] | [.name, .key]' '["Flat 2","volume"] ["Flat 10","energy_t1"]'
	assert_contains "$headers" 'X-Total-Count: 6'
	expect 200 GET "$JANUARY&key=none"
	assert_stdout '[]'

	expect 400 GET "$JANUARY&last=year"
	assert_jq .error 'last sets the range; leave out from and to'
	expect 400 GET "$JANUARY&stored=perhaps"
	expect 400 GET "$JANUARY&limit=-1"
	expect 400 GET "$JANUARY&where=house%3D1&format=spreadsheet"
	assert_stdout_has 'the labels are: flat'
}

test_download_is_what_the_command_writes_at_any_size() {
	mbusctl report "$TMP/poll.ini" --from 2026-01-01 --to 2026-10-31 --by hour --spreadsheet \
		--decimal-comma >"$TMP/expected.csv"
	assert test "$(stat -c %s "$TMP/expected.csv")" -gt $((4 << 20))
	expect 200 GET '/api/report?from=2026-01-01&to=2026-10-31&by=hour&format=spreadsheet-semicolon' \
		-o "$TMP/got.csv"
	assert_contains "$headers" 'filename="consumption-2026-01-01-2026-10-31.csv"'
	assert cmp "$TMP/expected.csv" "$TMP/got.csv"
}

test_new_factor_holds_for_the_last_reading_at_once() {
	printf '%s\n' name,address water,5 >"$TMP/meters.csv"
	signal poller HUP
	wait_for shows /api/meters/water '.records[0].value == 805.19'
	printf '%s\n' name,address,multiply_by water,5,10 >"$TMP/meters.csv"
	signal poller HUP
	wait_for shows /api/meters/water '.records[0].value == 8051.9'
}

run_tests
