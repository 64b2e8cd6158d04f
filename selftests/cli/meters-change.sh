#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl set and mbusctl reset.
# shellcheck source=../support/meters.sh
. "$(dirname "$0")/../support/meters.sh"

# at_terminal ANSWER ARGUMENT...
at_terminal() {
	run script -qec "mbusctl ${timing[*]} ${*:2}" /dev/null <<<"$1"
}

test_change_is_reported_in_each_format() {
	start_meters emu-professional
	run ctl set 1 id 87654321
	assert_stdout '87654321B5151002 EMU Professional: set id 87654321: read back'
	run ctl set --json --inline 87654321 s0 1=on
	assert_jq '[.command, .name, .value, .result]' '["set","s0","1=on","acknowledged"]'
	run ctl reset --format csv 1 access-counter
	assert_stdout_has '1,87654321B5151002,EMU Professional,reset,access-counter,,read back'
}

test_erasing_needs_yes_or_a_terminal() {
	start_meters eltako
	refused 2 'add --yes' reset 1 partial-t1
	at_terminal n reset 1 partial-t1
	assert_status 1
	assert_stdout_has 'nothing was changed'
	assert_value 1 active_energy_import_t1_partial 123400
	at_terminal y reset 1 partial-t1
	assert_status 0
	assert_value 1 active_energy_import_t1_partial 0
}

test_tariff_is_refused_on_an_ecs_with_what_it_has() {
	start_meters ecs
	refused 1 'it has: set address, id, manufacturer, baud; reset' set --yes 1 tariff 1
	refused 1 'leave the profile out' set --yes --profile emu-professional 1 tariff 1
	assert_value 1 active_energy_import_t1 12030600
}

test_clock_is_broadcast() {
	start_meters generic
	run ctl set 255 time 2030-06-01T08:00
	assert_status 0
	assert_stdout_has 'it reaches every meter on the bus that has a clock'
	run ctl set --json --profile emu-professional 255 time 2040-01-01T00:00
	assert_stderr_has 'it reaches every EMU Professional'
	assert_value 1 date_time 2030-06-01T08:00
}

test_tariff_after_which_none_is_active_gets_a_warning() {
	start_meters emu-professional
	run ctl set 10000001B5151002 tariff 3
	assert_status 0
	assert_stderr_has 'no tariff is active'
}

test_baud_rate_behind_a_gateway_needs_yes() {
	port=(--tcp 0)
	start_meters tip-sinus
	refused 2 'a gateway keeps its own rate' set 1 baud 2400
	run ctl set --yes --json 1 baud 2400
	assert_jq .result acknowledged
}

test_mistakes_need_no_bus() {
	refused 2 'needs a meter' set 5
	refused 2 'choose from address, id' set 5 adress 6
	refused 2 "0 to 250, not '251'" set 5 address 251
	refused 2 'needs a value' set 5 baud
	refused 2 'one word too many' set 5 time 2026-01-31 12:00
	refused 2 'takes no value' reset 5 energy 1
	refused 2 'name one meter' reset --yes 255 energy
	refused 2 'name one meter' set 255 tariff 1
	refused 2 'unknown profile' set --profile emu 5 tariff 1
}

run_tests
