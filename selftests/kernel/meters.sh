#!/bin/sh
# SPDX-License-Identifier: MIT
# The five families through the kernel. mbussim(1) states the expected values.
# Kernels: 5.10 newest debug
# shellcheck source=../support/guest.sh
. "$(dirname "$0")/guest.sh"

# start_meter MODEL [KEY=VALUE]: at address 1. A change listens out several
# windows for a second meter, so they cannot be as long as $PATIENT's.
start_meter() {
	start_bus_ini --baud 38400 --window 150 --latency 50 --latency-chars 0 <<-END
		[meter m]
		model = $1
		address = 1
		id = 10000001
		baud = 38400
		delay_ms = 2
		${2-}
	END
}

change() {
	run mbusctl "$@"
	assert_status 0
	assert_stdout_has 'read back'
}

test_emu_professional_gets_an_id_and_its_logger_is_fetched() {
	start_meter emu-professional log_entries=8
	change set 1 id 20000002
	assert_value 20000002 reactive_power_l3 -130
	run mbusctl log --json 1
	assert_status 0
	assert_jq '.active_energy_import_t1 | floor' '10010 10020 10030 10040 10050 10060 10070 10080'
}

test_emu_professional_2_gets_a_baud_rate_and_its_logger_is_fetched() {
	start_meter emu-professional-2 log_entries=3
	run mbusctl log --json 10000001
	assert_status 0
	assert_jq '[.index, .active_energy_import_t1]' '[1,1000010] [2,1000020] [3,1000030]'
	change set 1 baud 9600
	assert_value 1 voltage_l1 230.1 --baud 9600
}

test_eltako_partial_counter_is_reset() {
	start_meter eltako
	assert_value 1 active_energy_import_t1_partial 123400
	change reset --yes 1 partial-t1
	assert_value 1 active_energy_import_t1_partial 0
}

test_tip_gets_an_address() {
	start_meter tip-sinus
	change set 1 address 9
	assert_value 9 active_energy_import_t1 12030600
}

test_ecs_sends_the_points_chosen() {
	start_meter ecs
	run mbusctl points --inline 10000001 apparent_power frequency
	assert_status 0
	run mbusctl read --json 1
	assert_jq '.records[] | [.key, .value, .unit]' '["apparent_power",2864,"VA"] ["frequency",49.9,"Hz"]'
}

run_tests
