#!/bin/bash
# SPDX-License-Identifier: MIT
# The first boot after upgrade-boot.sh.
# shellcheck source=../support/install-guest.sh
. /trial/install-guest.sh

test_new_module_is_loaded() {
	wait_for test -L /dev/mbus/by-tty/ttyS0
	assert_equal "$(</sys/module/n_mbus/version)" "$(packaged_version)"
}

test_poller_goes_on() {
	assert_history_goes_on_from /root/readings
}

run_tests
