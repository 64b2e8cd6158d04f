#!/bin/bash
# SPDX-License-Identifier: MIT
# What users see of meters that bend the standard. unit/test_*_habits.c have the cases.
# shellcheck source=../support/cli.sh
. "$(dirname "$0")/../support/cli.sh"

ctl=(mbusctl --baud 38400 --window 200)

start_meter() {
	start_sim_ini <<-EOF
		[bus]
		baud = 38400
		[meter m]
		address = 7
		id = 12345678
		delay_ms = 5
		$1
	EOF
}

test_second_read_waits_for_a_deaf_meter() {
	start_meter 'deaf_after_readout_ms = 2000'
	run "${ctl[@]}" read 7
	assert_status 0
	run "${ctl[@]}" read 7
	assert_status 0
	assert_matches "$stdout" 12345678
}

test_odd_acknowledgement_is_warned_of() {
	start_meter 'ack = A5'
	run "${ctl[@]}" read --json 7
	assert_status 0
	assert_matches "$stdout" '"warnings":.*acknowledges with A5, not E5'
	run "${ctl[@]}" scan
	assert_status 0
	assert_matches "$stdout" '12345678 .* acknowledges with another byte than E5'
	assert_lacks "$stderr" noisy
}

test_other_address_is_warned_of_and_takes_no_command() {
	start_meter 'reply_address = 00'
	run "${ctl[@]}" read 7
	assert_status 0
	assert_matches "$stdout$stderr" 'asked at address 7, but answers with address 0'
	run "${ctl[@]}" set 7 address 9
	assert_status 1
	assert_stderr_has 'name the meter by its ID'
}

run_tests
