#!/bin/bash
# SPDX-License-Identifier: MIT
# What first-boot.sh has set up comes back by itself.
# shellcheck source=../support/install-guest.sh
. /trial/install-guest.sh

test_uart_is_attached() {
	wait_for is_active mbus-attach@ttyS0
	wait_for test -L /dev/mbus/by-tty/ttyS0
	assert_user_reads /dev/mbus/by-tty/ttyS0
}

test_usb_adapter_is_attached() {
	wait_for is_active "$USB_UNIT"
	wait_for test -L "/dev/mbus/by-id/$USB_ID"
	assert_user_reads "/dev/mbus/by-id/$USB_ID"
}

test_poller_goes_on() {
	wait_for_new_reading second
}

run_tests
