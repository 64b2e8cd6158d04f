#!/bin/bash
# SPDX-License-Identifier: MIT
# What users see of meters that bend the standard. unit/test_*_quirks.c have the cases.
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

test_readout_that_announces_more_is_not_called_whole() {
	start_meter 'endless = repeat'
	run "${ctl[@]}" read --json 7
	assert_status 1
	assert_stderr_has 'not whole'
	assert_jq '.records[0].value' 12.345
	run "${ctl[@]}" read --max-telegrams 1 7
	assert_status 0
}

test_failed_wake_up_names_its_byte() {
	start_meter $'sleeps = yes\nwakeup_byte = 00\nwakeup_ms = 50'
	run "${ctl[@]}" --wakeup-length 100 --attempts 1 read 254
	assert_status 1
	assert_stderr_has 'wake-up with 0x55'
	assert_stderr_has '--wakeup-byte 0x00'
}

test_max_telegrams_ends_the_readout() {
	start_meter $'records = 01 13 01 | 41 13 02 | 81 01 13 03\nkeeps_place = yes'
	run "${ctl[@]}" read --json --max-telegrams 1 12345678 12345678 7
	assert_status 0
	assert_jq '[.records[].value]' '[0.001] [0.001] [0.001]'
	run "${ctl[@]}" read --json --max-telegrams 2 7
	assert_jq '[.records[].value]' '[0.001,0.002]'
	run "${ctl[@]}" read --max-telegrams 0 7
	assert_error 2 max-telegrams
}

test_poller_warns_of_a_quirk_and_not_of_max_telegrams() {
	start_meter $'telegrams = 3\nack = A5'
	printf '[meter m]\naddress = 7\nmax_telegrams = 1\n' >"$TMP/poll.ini"
	run "${ctl[@]}" poll --once "$TMP/poll.ini"
	assert_status 0
	assert_jq '[.more, (.warnings | length)]' '[true,1]'
	assert_matches "$stdout" 'acknowledges with A5'
}

run_tests
