#!/bin/sh
# SPDX-License-Identifier: MIT
# scan, assign and doctor through the driver.
# Kernels: 5.10 newest debug
# shellcheck disable=SC2086
# shellcheck source=../support/guest.sh
. "$(dirname "$0")/guest.sh"

# Every silent probe lasts this long, which a slow guest must not overrun.
FAST='--window 200 --latency 50'

test_new_meters_get_addresses_and_are_found_there() {
	need_gateway
	start_bus_ini --baud 38400 $PATIENT <<-EOF
		[bus]
		baud = 38400
		[meter new]
		id = 1234567A
		delay_ms = 5
		[meter installed]
		id = 12345671
		address = 1
		delay_ms = 25
	EOF
	run mbusctl assign --json $FAST
	assert_status 0
	assert_jq '[.id, .new_address, .result]' '["1234567A",2,"planned"] ["1234567A",2,"verified"]'

	run mbusctl scan --json $FAST --write-config "$TMP/poll.ini" FFFFFFFA
	assert_status 0
	assert_jq '[.id, .address, .baud]' '["1234567A",2,38400]'
	run mbusctl poll --once "$TMP/poll.ini"
	assert_jq '[.id, .address]' '["1234567A",2]'
}

test_doctor_names_the_setting_for_a_late_meter() {
	start_bus_ini --baud 38400 <<-EOF
		[bus]
		baud = 38400
		[meter slow]
		delay_ms = 800
	EOF
	start doctor mbusctl doctor --json
	wait_for grep -Eq '"(late|answers|no_answer)"' "$TMP/doctor.out"
	stop doctor
	assert_jq .diagnosis 'bus quiet late'
	assert_stdout_has "$MBUS_BUS is attached to ${TTY##*/}"
	assert_matches "$stdout" "sudo mbusctl configure --window [12][0-9]00'"
}

# assert_diagnosis NAME ADVICE
assert_diagnosis() {
	assert_status 3
	assert_jq .diagnosis "$1"
	assert_stdout_has "$2"
}

test_doctor_tells_no_module_from_no_bus() {
	need_reloading
	modprobe n_mbus
	run mbusctl doctor --json
	assert_diagnosis not_attached ldattach
	rmmod n_mbus
	run mbusctl doctor --json
	assert_diagnosis no_module 'modprobe n_mbus'
}

test_doctor_tells_a_user_without_permission_what_to_join() {
	start_bus
	run_as_nobody mbusctl doctor --json
	assert_diagnosis no_permission dialout
}

test_doctor_sees_that_another_program_drives_the_port() {
	plug_wire
	start monitor mbusctl -b "$TTY" monitor
	wait_for grep -q listening "$TMP/monitor.err"
	run mbusctl -b "$TTY" doctor --json
	assert_diagnosis port_busy ldattach
}

run_tests
