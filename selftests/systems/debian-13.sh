#!/bin/bash
# SPDX-License-Identifier: MIT
# The README's two commands, on the last commit, as a new user of Debian 13 runs
# them. Each test builds on the last.
. "$(dirname "$0")/../support/cli.sh"

# A chroot needs root.
machine=(selftests/install/machine)
[ "$(id -u)" = 0 ] || machine=(sudo env N_MBUS_CACHE="$(selftests/cache root)" "${machine[@]}")

on_machine() {
	run "${machine[@]}" run debian-13 "$1"
	[ "$status" = 0 ] || tail -n 150 "$TMP/stdout" "$TMP/stderr"
	assert_status 0
}

test_machine_is_a_debian_13_without_a_compiler() {
	"${machine[@]}" new debian-13 trixie
	on_machine '! command -v gcc && git clone -q /srv/n_mbus.git && cat /etc/debian_version'
	assert_matches "$stdout" '^13\.'
}

test_make_demo_reads_meters() {
	on_machine 'cd n_mbus && make demo'
	assert_stdout_has 'This is Linux 6.12'
	assert_stdout_has 12345678
}

test_make_test_passes() {
	on_machine 'cd n_mbus && make test'
	assert_matches "$stdout" '^[1-9][0-9]* passed, 0 failed'
}

run_tests
