#!/bin/bash
# SPDX-License-Identifier: MIT
# The systemd units as installed. "make test-install" runs them in a guest.
# shellcheck source=../support/install.sh
. "$(dirname "$0")/../support/install.sh"

setup() {
	command -v systemd-analyze >/dev/null || skip "systemd-analyze is not installed"
	install_in_tmp
	units=$TMP/usr/lib/systemd/system
}

# It exits with 0 after a setting that it does not know.
assert_verifies() {
	run systemd-analyze verify --man=no --recursive-errors=no "$1"
	assert_status 0
	assert_stderr ""
}

test_attach_unit_verifies() {
	assert_verifies "$units/mbus-attach@ttyUSB0.service"
}

test_poller_unit_verifies() {
	assert_verifies "$units/mbusctl-poll.service"
}

test_monthly_timer_verifies() {
	assert_verifies "$units/mbusctl-monthly.timer"
	assert_verifies "$units/mbusctl-monthly.service"
}

test_poller_is_confined() {
	assert systemd-analyze security --offline=yes --threshold=30 "$units/mbusctl-poll.service"
}

run_tests
