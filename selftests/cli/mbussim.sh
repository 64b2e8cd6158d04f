#!/bin/bash
# SPDX-License-Identifier: MIT
# The simulator as a program. Its model has unit tests.

# shellcheck source=../support/cli.sh
. "$(dirname "$0")/../support/cli.sh"

test_example_is_a_file_that_it_serves() {
	mbussim --example >"$TMP/demo.ini"
	run mbussim -c "$TMP/demo.ini" --tcp 0 -- mbusctl read --json 1 2 3 4 5 6 7
	assert_status 0
	assert_jq .id '10000001 10000002 10000003 10000004 10000005 12345678 87654321'
}

test_command_gets_the_bus_and_decides_the_status() {
	run mbussim -- sh -c 'printenv MBUS_BUS; exit 42'
	assert_status 42
	assert_lines "$stdout" 1
	assert_matches "$stdout" '^/dev/pts/[0-9]+$'
	run mbussim -- "$TMP/absent"
	assert_error 127 'cannot run'
}

test_signal_reaches_the_command() {
	start sim mbussim -- sh -c 'echo ready; exec sleep 60'
	wait_for test -s "$TMP/sim.out"
	stop sim
	assert_status 143
}

test_link_lasts_as_long_as_the_simulator() {
	start_sim --link "$TMP/bus"
	assert_equal "$(readlink "$TMP/bus")" "$MBUS_BUS"
	stop_sim
	assert_status 0
	assert_not test -L "$TMP/bus"
}

test_link_does_not_replace_a_file() {
	echo precious >"$TMP/bus"
	run mbussim --link "$TMP/bus"
	assert_error 3 'File exists'
	assert_equal "$(cat "$TMP/bus")" precious
}

test_port_in_use_is_named() {
	start_sim --tcp 0
	run mbussim --tcp "${MBUS_BUS##*:}"
	assert_error 3 'the port is in use'
}

test_mistakes_get_a_clear_line() {
	printf '[meter a]\naddress = 251\n' >"$TMP/bad.ini"
	run mbussim -c "$TMP/bad.ini"
	assert_error 2 'bad.ini: line 2: address: expected a number from 0 to 250'
	run mbussim -c "$TMP/absent.ini"
	assert_error 2 'No such file'
	run mbussim --serial "$TMP/bad.ini"
	assert_error 3 'not a serial device'
	run mbussim "$TMP/bad.ini"
	assert_status 2
	assert_stderr_has 'needs -c'
}

run_tests
