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

assert_serves_meter_5() {
	run mbussim -c "$1" -- mbusctl --baud 38400 --window 3000 read --json 5
	assert_jq '[.id, .records[].value]' '["12345678",1,2]'
}

test_file_is_taken_in_every_form_that_the_poller_takes() {
	printf '%s\n' '[Bus main]' 'Baud: 38400 # fast' '[ meter "flat #2" ] ; ours' \
		$'\taddress: 5' "ID = '12345678'" 'delay-ms = 2' 'needs nke = false' \
		'records = "01 03 01 01 2B 02" ; two' >"$TMP/lf"
	tr '\n' '\r' <"$TMP/lf" >"$TMP/cr"
	sed 's/$/\r/' "$TMP/lf" | iconv -t UTF-16 >"$TMP/utf16"
	for file in lf cr utf16; do
		assert_serves_meter_5 "$TMP/$file"
	done
}

test_forms_of_the_first_release_are_still_taken() {
	printf '%b\n' '[bus]' 'baud=38400#c' '[meter K\xfcche];c' '  address = 5;Z\xe4hler' \
		'id = 12345678' 'records = 01 03 ; energy' '  01 01 2B # power' '  02' >"$TMP/ini"
	assert_serves_meter_5 "$TMP/ini"
}

test_empty_and_oversized_files_are_refused() {
	echo '; nothing' >"$TMP/ini"
	run mbussim -c "$TMP/ini" -- true
	assert_error 2 'expected a [meter NAME]'
	printf '[meter %d]\n' {1..100000} >"$TMP/ini"
	run mbussim -c "$TMP/ini" -- true
	assert_error 2 'at most 10000 meters'
	printf '[meter %d]\ncount = 10000\n' {1..10} >"$TMP/ini"
	run mbussim -c "$TMP/ini" -- true
	assert_error 2 'line 3: expected at most 10000 meters'
	printf '[meter a]\nrecords = %03000000d\n' 0 >"$TMP/ini"
	run mbussim -c "$TMP/ini" -- true
	assert_error 2 'line 2: expected a line of at most 262144 bytes'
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
