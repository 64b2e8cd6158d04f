#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl tune --config, and the poller at other rates. The rest is tested in
# virtual time.
# shellcheck source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

# Silence is a part of tuning, so the window cannot be one of seconds.
tune() {
	run mbusctl --window 250 tune "$@"
}

# start_meters [LINE...]: at 5 and 6, at 19200 Bd, which saves time
start_meters() {
	start_sim_ini <<-EOF
		[bus]
		baud = 19200
		[meter m]
		count = 2
		address = 5
		id = 10000005
		delay_ms = 2
		records = 01 13 07
		$(printf '%s\n' "$@")
	EOF
}

test_rates_are_written_and_every_other_byte_is_kept() {
	start_meters 'baud = auto'
	local before='; Keller\r\n[bus]\r\nbaud = 19200\r\n\r\n[meter Küche] # first\r\n'
	local between='\r\n; next\r\n[meter b]\r\n'
	printf '%b' "$before" '\taddress: 5 ; door' "$between" 'Baud = "19200" ; was 300\r\naddress = 6' |
		iconv -t UTF-16 >"$TMP/real.ini"
	chmod 640 "$TMP/real.ini"
	ln -s real.ini "$TMP/poll.ini"

	tune --config "$TMP/poll.ini" --yes --json
	assert_status 0
	assert_jq 'select(.result == "verified") | [.meter, .new_baud]' '["Küche",38400] ["b",38400]'
	printf '%b' "$before" '\taddress: 5 ; door\r\n\tbaud = 38400' "$between" \
		'Baud = "38400" ; was 300\r\naddress = 6' | iconv -t UTF-16 | cmp - "$TMP/real.ini"
	assert test -L "$TMP/poll.ini"
	assert_equal "$(stat -c %a "$TMP/real.ini")" 640
}

test_meters_of_the_list_are_tuned_too() {
	start_meters 'baud = auto'
	printf 'Name;Address;Floor\nflat 1;6;2\n' >"$TMP/meters.csv"
	config '[bus]' 'baud = 19200' '[meters]' 'list = meters.csv' '[meter a]' 'address = 5'
	tune --config "$TMP/poll.ini" --yes 'flat 1'
	assert_status 0
	assert_equal "$(cat "$TMP/meters.csv")" $'Name;Address;Floor;baud\nflat 1;6;2;38400'
	assert_not grep -q 38400 "$TMP/poll.ini"
	run mbusctl --window 3000 poll --once "$TMP/poll.ini"
	assert_status 0
	assert_lines "$stdout" 2
}

test_file_is_left_alone_without_a_yes() {
	start_meters
	config '[bus]' 'baud = 19200' '[meter a]' 'address = 5'
	cp "$TMP/poll.ini" "$TMP/before"
	tune --config "$TMP/poll.ini" --dry-run
	assert_status 0
	assert_stdout_has planned
	tune --config "$TMP/poll.ini"
	assert_status 2
	tune --config "$TMP/poll.ini" --yes 6
	assert_error 2 "no meter with the name or address '6'"
	cmp "$TMP/before" "$TMP/poll.ini"
}

test_poller_finds_a_meter_at_another_rate_once() {
	start_meters 'baud = 9600'
	config '[bus]' 'baud = 38400' 'window = 250' 'interval = 1ms' '[meter a]' 'address = 5'
	start poller mbusctl poll "$TMP/poll.ini"
	wait_for has_readings 3 a "$TMP/poller.out"
	stop poller
	assert_equal "$(grep -c 'meter a answers at 9600 Bd' <<<"$stderr")" 1
	assert_lacks "$stdout" error
}

test_poller_wakes_a_meter_and_takes_its_first_telegram() {
	start_meters 'records = 01 2B 02' 'sleeps = yes' 'wakeup_ms = 100'
	config '[meter a]' 'address = 5' 'wakeup = 200' 'max_telegrams = 1'
	run mbusctl --baud 19200 --window 3000 poll --once "$TMP/poll.ini"
	assert_status 0
	assert_jq '[.records[].value]' '[0.007]'

	config '[bus]' 'device = rfc2217://server:2217' 'wakeup = yes' '[meter a]' 'address = 5' \
		'wakeup = perhaps' 'max_telegrams = 0'
	run mbusctl poll --check "$TMP/poll.ini"
	assert_lines "$stderr" 2
	assert_stderr_has 'line 6: wakeup: expected yes, no'
	assert_stderr_has 'line 7: max_telegrams'
}

test_only_config_needs_the_gateway() {
	start_meters
	mkdir "$TMP/alone"
	cp -a "$BUILD/mbusctl" "$BUILD"/libmeterbus.so* "$TMP/alone"
	run "$TMP/alone/mbusctl" --window 3000 --baud 19200 tune --dry-run 5
	assert_status 0
	run "$TMP/alone/mbusctl" tune --config poll.ini
	assert_error 1 'tune --config needs'
}

test_gateway_with_a_fixed_rate_is_refused() {
	start_sim --tcp 0
	tune --yes 5
	assert_error 2 'keeps its own baud rate'
}

run_tests
