#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl assign. unit/test_assign.c has the plans for larger buses.
# shellcheck source=../support/cli.sh
. "$(dirname "$0")/../support/cli.sh"

assign=(mbusctl --baud 38400 --window 200 assign)

# start_bus [METER-KEY...]: one new meter
start_bus() {
	printf '%s\n' '[bus]' 'baud = 38400' '[meter new]' 'id = 12345678' "$@" >"$TMP/bus.ini"
	start_sim -c "$TMP/bus.ini"
}

assert_address() {
	run mbusctl --baud 38400 --window 3000 --latency 1000 read --json 12345678
	assert_jq .address "$1"
}

test_dry_run_shows_the_plan_and_changes_nothing() {
	start_bus
	run "${assign[@]}" --dry-run --first 100
	assert_error 0 'nothing was changed'
	assert_lines "$stdout" 2
	assert_matches "$stdout" '^12345678 .* SIM +0 +100  planned'
	assert_address 0
}

# Silence at the new address takes over a second to establish.
test_second_run_finishes_what_ctrl_c_left() {
	start_bus
	start assign "${assign[@]}" --json
	wait_for grep -q planned "$TMP/assign.out"
	stop assign INT
	assert_error 1 "run 'mbusctl assign' again"

	run "${assign[@]}" --json
	assert_status 0
	assert_jq '[.address, .new_address, .result]' '[0,1,"planned"] [0,1,"verified"]'
	assert_address 1
}

test_change_that_is_not_made_is_status_1() {
	start_bus 'ignores_changes = yes'
	run "${assign[@]}" --attempts 1 --json
	assert_error 1 '0 of 1 addresses changed'
	assert_jq .result 'planned failed'
}

test_wrong_usage_gives_one_line() {
	run mbusctl assign 5
	assert_error 2 'mbusctl set METER address'
	run mbusctl assign --first 0
	assert_error 2 'from 1 to 250'
	run mbusctl assign --first 251
	assert_error 2 'from 1 to 250'
}

run_tests
