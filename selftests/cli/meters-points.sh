#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl points and mbusctl alarms.
# shellcheck source=../support/meters.sh
. "$(dirname "$0")/../support/meters.sh"

test_points_are_listed_with_what_is_sent() {
	start_meters emu-professional
	run ctl points --json 1
	assert_lines "$stdout" 142
	assert_jq 'select(.key | IN("date_time", "frequency")) | [.bytes, .sent]' '[6,false] [5,true]'
}

test_points_are_chosen_added_removed_and_restored() {
	start_meters tip-sinus
	run ctl points --json 1 'voltage_l?' active_energy_import_t1
	assert_jq .key 'active_energy_import_t1 voltage_l1 voltage_l2 voltage_l3'
	run ctl points --json 1 --remove voltage_l2,voltage_l3 --resolution 1
	assert_jq '[.key, .bytes]' \
		'["resolution_1wh",0] ["active_energy_import_t1",9] ["voltage_l1",7]'
	run ctl points 1 --add frequency
	assert_stdout_has 'sends 4 of 48 points, in 21 of 240 bytes'
	run ctl points --json 1 --default
	assert_jq 'select(.bytes > 0).key' \
		'fabrication_number active_energy_import_t1 active_energy_import_t2'
}

test_impossible_choice_says_why() {
	start_meters emu-professional eltako
	# 4 tariffs of 3 * 9 + 7 bytes, and of 3 * 10 + 8
	refused 2 '288 bytes, 48 more than the 240' points 1 '*active_energy_import*_t?'
	refused 2 "no point 'volts'" points 1 volts
	refused 1 "no 'choice of points'" points 2 voltage_l1
	refused 2 'give one of' points 1 --add --default
	refused 2 '1 or 100' points 1 --resolution 10
}

test_alarms_are_words_and_a_meter_without_them_does_not_stop_the_rest() {
	start_meters 'emu-professional status=0x44' eltako 'ecs status=0x01' tip-sinus
	run ctl alarms --json 1 2 3 4
	assert_error 1 "has no 'alarms'"
	assert_jq '.alarms // .meter' \
		'["power failure","RAM defective"] 2 ["processor or hardware error"] []'
}

test_error_in_place_of_a_readout_is_an_alarm_in_the_makers_words() {
	start_meters emu-professional
	run ctl send --attempts 1 1 SND_UD 51 01 FF 77 00
	run ctl alarms --json 1
	assert_jq '.alarms[]' 'application error 12: parameter missing or wrong'
}

run_tests
