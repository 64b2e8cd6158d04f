#!/bin/sh
# SPDX-License-Identifier: MIT
# mbusctl on the real serial drivers, and its four most common errors.
# shellcheck disable=SC2086
# shellcheck source=../support/guest.sh
. "$(dirname "$0")/guest.sh"

read_through() {
	attach "$1" $PATIENT
	run mbusctl read --json 5 12345678
	assert_status 0
	assert_jq '[.id, .address]' '["10000005",5] ["12345678",6]'

	# One from the electricity meter, and three from the heat meter.
	run mbusctl status --json
	assert_jq '[.transport, .port, .counters.telegrams]' "[\"kernel\",\"${1##*/}\",4]"
}

test_meters_are_read_through_a_uart() {
	need_port UART
	read_through "$TTY"
}

test_meters_are_read_through_a_usb_adapter() {
	need_port USB
	read_through "$TTY"
}

test_telegrams_that_follow_one_request_are_all_taken_or_the_read_fails() {
	start_bus_ini $PATIENT <<-EOF
		[meter m]
		address = 5
		delay_ms = 10
		records = 01 13 01 | 01 2B 02 | 01 5B 03
		sends_unasked = yes
	EOF
	run mbusctl read --json 254
	assert_status 0
	assert_jq '[.records[].value]' '[0.001,2,3]'
	run mbusctl status --json
	assert_jq .counters.requests 2

	chmod 666 "/dev/mbus0"
	run_as_nobody mbusctl read 254
	assert_error 1 CAP_NET_ADMIN
}

test_absent_meter_is_one_line_and_status_1() {
	start_bus
	run mbusctl read --attempts 1 99
	assert_error 1 "no answer"
	assert_stderr_has 99
}

test_bus_that_is_not_attached_is_one_line_and_status_3() {
	need_reloading
	modprobe n_mbus
	run mbusctl read 5
	assert_error 3 ldattach
	run mbusctl -b mbus7 read 5
	assert_error 3 "mbus7: no such bus"
	rmmod n_mbus
	run mbusctl read 5
	assert_error 3 "module is not loaded"
}

test_device_without_permission_is_one_line_and_status_3() {
	start_bus
	run_as_nobody mbusctl read 5
	assert_error 3 "permission denied"
}

test_mistyped_address_is_one_line_and_status_2() {
	run mbusctl read 1234567
	assert_error 2 1234567
	run mbusctl read 5x
	assert_error 2 5x
}

run_tests
