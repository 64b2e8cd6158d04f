#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl doctor: its formats, and buses that cannot be opened.
# unit/test_doctor.c provokes the faults of a line, kernel/scan.sh the module's.
# shellcheck source=../support/cli.sh
. "$(dirname "$0")/../support/cli.sh"

# cannot_open DIAGNOSIS ADVICE [OPTION...]
cannot_open() {
	run mbusctl doctor --json "${@:3}"
	assert_status 3
	assert_jq '[.severity, .diagnosis]' "[\"problem\",\"$1\"]"
	assert_contains "$(jq -r .advice <<<"$stdout")" "$2"
}

test_missing_adapter_is_named() {
	cannot_open no_device 'plugged in' -b "$TMP/ttyUSB0"
}

test_port_in_use_is_busy() {
	start_sim
	start monitor mbusctl monitor
	wait_for grep -q listening "$TMP/monitor.err"
	cannot_open port_busy 'Stop that program'
}

test_closed_gateway_is_no_bus() {
	start_sim --tcp 0
	stop_sim
	cannot_open no_bus "gateway's port"
}

test_problem_is_told_in_lines_that_fit_and_is_status_1() {
	start_sim_ini <<-EOF
		[bus]
		echo = distorted
	EOF
	run mbusctl doctor --latency 300
	assert_status 1
	assert_matches "$stdout" "^ok +$MBUS_BUS is open"
	assert_matches "$stdout" '^PROBLEM +Every request comes back distorted'
	assert_not grep -E '.{80}' "$TMP/stdout"
}

test_findings_appear_at_once_and_ctrl_c_ends_the_rest() {
	start_sim
	start doctor mbusctl doctor --format csv
	wait_for grep -q ^ok,quiet "$TMP/doctor.out"
	stop doctor INT
	assert_error 1 interrupted
	assert_matches "$stdout" '^severity,diagnosis,finding,advice'
}

test_argument_that_is_no_meter_is_refused() {
	run mbusctl doctor mbus0
	assert_error 2 'name the bus with -b'
}

run_tests
