#!/bin/sh
# SPDX-License-Identifier: MIT
# Settings, monitoring, tracing and detaching, as an administrator does them.
# shellcheck disable=SC2086
# shellcheck source=../support/guest.sh
. "$(dirname "$0")/guest.sh"

start_fast_bus() {
	start_bus_ini --baud 38400 $PATIENT <<-EOF
		[bus]
		baud = 38400
		[meter five]
		address = 5
		id = 12345678
		records = 04 13 39 30 00 00
		[meter slow]
		address = 6
		id = 66666666
		baud = 9600
	EOF
}

test_meters_at_different_rates_share_a_bus() {
	start_fast_bus
	run mbusctl read --json --baud 9600 6
	assert_jq .id 66666666
	run mbusctl read --json 5
	assert_jq .id 12345678
	run mbusctl read --baud 38400 --window 100 --latency 0 --attempts 1 6
	assert_error 1 "no answer"
	run mbusctl status --json
	assert_jq '[.baud, .window_ms, .latency_ms, .attempts]' '[38400,5000,2000,3]'
}

test_capture_of_the_monitor_can_be_decoded() {
	start_fast_bus
	start monitor mbusctl monitor --count 4
	wait_for grep -q listening "$TMP/monitor.err"
	mbusctl read 5 >/dev/null
	finish monitor
	assert_status 0
	assert_matches "$stdout" '^[0-9T:.Z-]+ > 10 40 05 45 16 .*SND_NKE'
	assert_matches "$stdout" '< E5 .*after [0-9.]+ ms'

	run mbusctl decode --json "$TMP/monitor.out"
	assert_status 0
	assert_jq '[.id, .records[0].value]' '["12345678",12.345]'
}

test_tracepoints_show_request_result_and_line_error() {
	tracing=/sys/kernel/tracing
	[ -d $tracing/events/n_mbus ] || skip "tracefs is not mounted, or has no events"

	start_bus_ini --baud 38400 --window 5000 <<-EOF
		[bus]
		baud = 38400
		stray_byte = 0xFF
		[meter five]
		address = 5
	EOF
	echo 1 >$tracing/events/n_mbus/enable
	run mbusctl read 5
	echo 0 >$tracing/events/n_mbus/enable

	run cat $tracing/trace
	assert_matches "$stdout" "n_mbus_request: $MBUS_BUS .*10 40 05 45 16"
	assert_matches "$stdout" "n_mbus_line_error: $MBUS_BUS fault=.* data=ff"
	assert_matches "$stdout" "n_mbus_result: $MBUS_BUS outcome="
}

has_a_client() {
	mbusctl list --json | grep -q '"clients":1'
}

test_killing_ldattach_ends_a_read_with_status_3() {
	start_bus $PATIENT
	start reader mbusctl read 99
	wait_for has_a_client
	stop ldattach KILL
	finish reader
	assert_status 3
	assert_not test -e "/dev/$MBUS_BUS"

	attach "$TTY" $PATIENT
	run mbusctl read 7
	assert_status 0
}

test_discipline_number_can_be_chosen() {
	need_reloading
	plug_wire
	[ ! -d /sys/module/n_mbus ] || rmmod n_mbus
	assert_not modprobe n_mbus ldisc=0
	modprobe n_mbus ldisc=28
	start ldattach ldattach --debug 28 "$TTY"
	wait_for bus_of_tty "$TTY"
	stop ldattach
	rmmod n_mbus
	modprobe n_mbus
}

run_tests
