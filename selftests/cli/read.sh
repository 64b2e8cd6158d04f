#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl read, status and monitor on the direct transport.
# shellcheck source=../support/cli.sh
. "$(dirname "$0")/../support/cli.sh"

# Generous, so that a busy machine cannot turn an answer into silence.
patient=(--baud 38400 --window 3000 --latency 1000)

# start_bus pty|tcp [BUS-KEY...]
start_bus() {
	printf '%s\n' '[bus]' 'baud = 38400' "${@:2}" \
		'[meter water]' 'address = 5' 'id = 87654321' 'records = 0C 14 19 05 08 00' \
		'[meter heat]' 'address = 6' 'id = 12345678' 'records = 01 03 FF | 41 03 02' \
		>"$TMP/bus.ini"
	case $1 in
	pty) start_sim -c "$TMP/bus.ini" --pty ;;
	tcp) start_sim -c "$TMP/bus.ini" --tcp 0 ;;
	esac
}

assert_both_are_read() {
	run mbusctl "${patient[@]}" read --json 5 12345678
	assert_status 0
	assert_jq '.records[].value' '805.19 -1 2'
}

test_meters_are_read_over_a_serial_port() {
	start_bus pty 'echo = exact'
	assert_both_are_read
}

test_meters_are_read_over_tcp() {
	start_bus tcp
	assert_both_are_read
}

test_gateway_that_closes_the_connection_is_reconnected() {
	start_bus tcp 'idle_close_ms = 300'
	run mbusctl --baud 38400 --window 600 read --json 9 5
	assert_status 1
	assert_jq '.id // .meter' '9 87654321'
}

test_gateway_that_stalls_is_reconnected() {
	start_bus tcp 'stall_after = 2'
	run mbusctl --baud 38400 --window 1000 read --json 5 5
	assert_jq .id '87654321 87654321'
}

test_absent_meter_gives_one_line_and_the_rest_is_read() {
	start_bus pty
	run mbusctl --baud 38400 --window 500 read --json 9 5
	assert_error 1 'meter 9: no answer'
	assert_jq '.id // .meter' '9 87654321'
}

test_damage_is_named_with_bytes_received_and_expected() {
	start_bus pty 'fault = length' 'fault_skip = 1' 'fault_every = 1'
	run mbusctl --baud 38400 --window 500 --attempts 1 --latency 300 read 5
	assert_error 1 'bad length field'
	assert_stderr_has '27 bytes received'
}

test_port_is_locked_while_in_use() {
	start_bus pty
	start monitor mbusctl monitor
	wait_for grep -q listening "$TMP/monitor.err"
	run mbusctl read 5
	assert_error 3 'in use by another program'
	stop monitor INT
	assert_status 0
}

test_unplugged_port_ends_with_no_bus() {
	start_bus pty
	start monitor mbusctl monitor
	wait_for grep -q listening "$TMP/monitor.err"
	stop_sim
	finish monitor
	assert_status 3
}

test_status_shows_the_settings_of_a_direct_bus() {
	start_bus tcp
	run mbusctl status --json
	assert_jq '[.transport, .latency_ms, .counters.requests]' '["tcp",200,0]'
	run mbusctl configure --window 500
	assert_error 2 'keeps no settings'
}

test_capture_of_another_master_can_be_decoded() {
	local format
	for format in table json; do
		start line socat "pty,rawer,link=$TMP/a$format" "pty,rawer,link=$TMP/b$format"
		wait_for test -e "$TMP/b$format"
		start monitor mbusctl -b "$TMP/a$format" monitor --count 2 --format "$format" --latency 5000
		wait_for grep -q listening "$TMP/monitor.err"
		printf '\x10\x7b\x05\x80\x16\x68\x06\x06\x68\x08\x05\x78\x01\x13\xff\x98\x16' \
			>"$TMP/b$format"
		finish monitor
		assert_stdout_has 'REQ_UD2 to 5'
		run mbusctl decode --json "$TMP/monitor.out"
		assert_jq '.records[].value' -0.001
		stop line
	done
}

run_tests
