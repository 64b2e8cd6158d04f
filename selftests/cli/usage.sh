#!/bin/bash
# SPDX-License-Identifier: MIT
# The command line of mbusctl: help, mistakes, and buses that are not there.
# shellcheck source=../support/cli.sh
. "$(dirname "$0")/../support/cli.sh"

# refused STATUS MESSAGE ARGUMENT...
refused() {
	run mbusctl "${@:3}"
	assert_error "$1" "$2"
	assert_stdout ''
}

test_every_command_has_help_and_a_man_page() {
	local command commands
	commands=$(mbusctl --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p')
	assert_contains "$commands" read
	for command in $commands; do
		run mbusctl "$command" --help
		assert_status 0
		assert_stdout_has "Usage: mbusctl $command"
		assert test -s "Documentation/man/mbusctl-$command.1"
	done
}

test_options_stand_before_or_after_the_command() {
	echo '68 06 06 68 08 05 78 01 13 07 A0 16' >"$TMP/frame"
	run mbusctl --profile none --format=json decode "$TMP/frame"
	assert_jq '.records[0].value' 0.007
	run mbusctl decode "$TMP/frame" --format JSON
	assert_jq '.records[0].value' 0.007
}

test_wrong_usage_gives_one_line() {
	refused 2 'no command'
	refused 2 "unknown command 'raed'" raed 5
	refused 2 "unknown option '--bogus'" read 5 --bogus
	refused 2 'needs a value' read 5 --baud
	refused 2 'no M-Bus baud rate' read 5 --baud 115200
	refused 2 'from 0 to 10000' read 5 --window 10001
	refused 2 'from 1 to 10' read 5 --attempts 0
	refused 2 'unknown format' read 5 --format xml
	refused 2 'needs a meter' read
	refused 2 'add --yes' read 5 --subcode 1
}

test_mistyped_address_is_refused_before_the_bus_is_opened() {
	refused 2 "'1234567' is no meter address" -b "$TMP/none" read 5 1234567
	refused 2 '251 is no primary address' -b "$TMP/none" read 251
	refused 2 broadcast -b "$TMP/none" read 255
}

test_message_cannot_carry_terminal_escapes() {
	refused 2 'no meter address' read $'\e[2J\n'
	assert_lacks "$stderr" $'\e'
}

test_unusable_bus_gives_one_line() {
	: >"$TMP/file"
	refused 3 'no such device' -b "$TMP/none" read 5
	refused 3 'not a serial device' -b "$TMP/file" read 5
	refused 3 'not the name of a bus' -b tcp://nowhere read 5
	refused 3 ldattach -b mbus255 read 5
}

test_closed_gateway_gives_one_line() {
	start_sim --tcp 0
	stop_sim
	refused 3 'connection refused' read 5
}

run_tests
