#!/bin/bash
# SPDX-License-Identifier: MIT
# From an unknown bus to readings: scan --baud all --write-config, then poll.
# shellcheck source=../support/cli.sh
. "$(dirname "$0")/../support/cli.sh"

test_meters_at_two_rates_are_found_and_then_polled() {
	start_sim_ini <<-EOF
		[meter new]
		id = 11111111
		baud = 38400
		records = 01 13 01
		[meter old]
		id = 2222222A
		address = 7
		baud = 19200
		medium = electricity
		records = 01 13 02
	EOF
	run mbusctl scan --baud all --window 200 --json --write-config -
	assert_status 0
	assert_equal "$(grep '^{' <<<"$stderr" | jq -c '[.id, .address, .baud]' | paste -sd ' ')" \
		'["2222222A",7,19200] ["11111111",0,38400]'
	# Address 0 is no address to keep: the next new meter has it too.
	assert_stdout_has 'address = 111111112D4D0107'
	assert_stdout_has 'address = 7'
	assert_equal "$(grep -c '^profile = auto$' <<<"$stdout")" 2
	assert_equal "$(grep -e '^.meter' -e ^interval -e ^aligned <<<"$stdout" | paste -sd ' ')" \
		'[meter 11111111] interval = 1h aligned = yes [meter 2222222A] aligned = yes'

	sed '/^device/a window = 3000\nlatency = 1000' <<<"$stdout" >"$TMP/poll.ini"
	MBUS_BUS='' run mbusctl poll --once "$TMP/poll.ini"
	assert_status 0
	assert_jq '[.name, .records[0].value]' '["11111111",0.001] ["2222222A",0.002]'
}

run_tests
