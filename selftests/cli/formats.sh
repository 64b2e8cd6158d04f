#!/bin/bash
# SPDX-License-Identifier: MIT
# Files in the first version of their format still open. The values are those
# of the records in sim-1.ini.
# shellcheck source=../support/cli.sh
. "$(dirname "$0")/../support/cli.sh"

samples=$PWD/selftests/samples
patient=(--baud 38400 --window 5000)

test_simulated_bus() {
	start_sim -c "$samples/sim-1.ini"
	run mbusctl "${patient[@]}" read --json 5 12345678
	assert_status 0
	assert_jq '[.id, .records[].value]' '["87654321",805.19] ["12345678",8745000,65.3]'
}

# The unit's command takes the settings, and fails only for the lack of a port.
test_settings_of_a_port() {
	local command

	command=$(sed -n 's/^ExecStart=@BINDIR@.//p' tools/packaging/systemd/mbus-attach@.service.in)
	run env LDISC=29 sh -c ". $samples/port-1.conf; ${command/\%I/null}"
	assert_error 3 /dev/null
}

test_captures() {
	local capture

	for capture in "$samples"/capture-1.{txt,json}; do
		run mbusctl decode --json "$capture"
		assert_status 0
		assert_jq '[.id, .records[].value]' '["87654321",805.19]'
		assert_matches "$stdout" '"time":"2026-12-24T16:44:4[12]\.'
	done
}

test_json_output_is_imported() {
	printf '%s\n' '[history]' 'path = history.db' >"$TMP/poll.ini"
	run mbusctl history "$TMP/poll.ini" --import "$samples/poll-1.json"
	assert_status 0
	run mbusctl history --json "$TMP/poll.ini" water heat
	assert_status 0
	assert_stdout "$(head -n 2 "$samples/poll-1.json")"
}

test_meter_list_is_polled_into_the_json_output() {
	start_sim -c "$samples/sim-1.ini"
	cp "$samples"/{meter-list-1.csv,poll-1.json} "$TMP"
	printf '%s\n' '[meters]' 'list = meter-list-1.csv' '[file]' 'path = poll-1.json' >"$TMP/poll.ini"
	run mbusctl "${patient[@]}" poll --once "$TMP/poll.ini"
	assert_status 0
	run head -n 3 "$TMP/poll-1.json"
	assert_stdout "$(<"$samples/poll-1.json")"
	run tail -n +4 "$TMP/poll-1.json"
	assert_jq '[.name, .records[0].value]' '["Küche",805.19] ["Heizung",8745000]'
}

run_tests
