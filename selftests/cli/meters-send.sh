#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl send.
# shellcheck source=../support/meters.sh
. "$(dirname "$0")/../support/meters.sh"

test_length_and_checksum_are_filled_in_and_the_answer_is_decoded() {
	start_meters generic
	run ctl send --json 1 REQ_UD2
	assert_jq '[.sent, .readout.records[0].value]' '["107B017C16",12.345]'
	run ctl send --frame 68 00 00 68 53 01 50 10 00 16
	assert_stdout $'> 68 04 04 68 53 01 50 10 B4 16\n< E5  (ACK)'
	run ctl send --json 10000001 REQ_UD2
	assert_jq '[.sent, .readout.id]' '["107BFD7816","10000001"]'
	refused 1 'no answer' send --attempts 1 9 SND_NKE
}

test_inline_address_goes_after_the_ci_field() {
	local request='73 FD 51 01 00 00 10 B5 15 19 02 04 FF 50 07 00 00 00'

	start_meters emu-professional-2
	run ctl send --json --inline 1 SND_UD 51 04 FF 50 07 00 00 00
	assert_jq '[.sent[8:-4], .readout.records[0].value]' "[\"${request// /}\",7]"
	run ctl send --json --frame "68 00 00 68 $request 00 16"
	assert_jq '[.sent[8:-4], .readout.records[0].value]' "[\"${request// /}\",7]"
}

test_erasing_bytes_need_yes_and_name_each_victim() {
	start_meters ecs
	refused 2 'EMU Professional, or the reactive energy registers of an ECS' \
		send 1 SND_UD 51 01 FF 13 10
	assert_value 1 active_energy_import_t1 12030600
	run ctl send --yes 1 SND_UD 51 01 FF 13 01
	assert_status 0
	assert_value 1 active_energy_import_t1 0
}

test_makers_command_never_reaches_two_meters() {
	start_meters ecs 'ecs id=10000001'
	refused 1 'not just one meter' send --yes 1000FFFF SND_UD 51 01 FF 13 01
	refused 1 'not just one meter' send --yes --inline 1 SND_UD 51 01 FF 13 01
	assert_value 2 active_energy_import_t1 12030600
}

test_makers_command_to_anyone_is_refused_without_a_bus() {
	local rest

	for rest in 'FF 51' 'FE 51' 'FD 51' 'FD 51 FF FF FF FF FF FF FF FF' \
		'FD 51 7F 56 34 12 B5 15 10 02'; do
		refused 2 'name one meter' send --yes --frame "68 00 00 68 53 $rest 01 FF 13 02 00 16"
	done
	refused 2 'name one meter' send --yes 255 SND_UD 50 01
}

test_standard_command_to_several_meters_needs_yes() {
	start_meters generic generic
	refused 2 'every meter on the bus takes this; add --yes' send 255 SND_UD 51 01 7A 05
	refused 2 'add --yes' send 255 SND_UD 51 0C 79 78 56 34 12
	refused 2 'add --yes' send --frame 68 00 00 68 53 FD 51 01 7A 05 00 16
	refused 1 'not just one meter' send 254 SND_UD 51 01 7A 05
	assert_stderr_has 'nothing was sent, but --yes'
	run ctl read --json 1 2
	assert_jq .id '10000001 10000002'

	run ctl send 255 SND_UD 51 04 6D 00 08 C1 36
	assert_status 0
	assert_stderr_has 'it reaches every meter on the bus'
	run ctl send --yes 254 SND_UD 51 01 7A 05
	assert_stderr_has 'sent unchecked: not just one meter'
	run ctl read --json 10000001 10000002
	assert_jq .address '5 5'
}

test_mistakes_need_no_bus() {
	refused 2 'needs a meter and a C field' send 5
	refused 2 'not bytes in hex' send 5 SND_UD 5
	refused 2 'a frame is' send --frame 68 03 03
	refused 2 'too long' send 5 SND_UD "$(printf '51%.0s' {1..254})"
	refused 2 'a frame with a CI field' send --inline 5 REQ_UD2
}

run_tests
