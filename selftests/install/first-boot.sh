#!/bin/bash
# SPDX-License-Identifier: MIT
# shellcheck disable=SC2086
# Sets a gateway up as Documentation/installing.md says. Each test builds on the last.
# shellcheck source=../support/install-guest.sh
. /trial/install-guest.sh

test_installing_has_started_nothing() {
	assert_not test -d /sys/module/n_mbus
	assert_not systemctl -q is-enabled mbusctl-poll
}

test_ldattach_loads_the_module_and_dialout_may_read() {
	start ldattach ldattach --debug -8 -e -1 -s 2400 29 /dev/ttyS0
	wait_for test -L /dev/mbus/by-tty/ttyS0
	assert_equal "$(stat -c '%U:%G %a' /dev/mbus0)" "root:dialout 660"
	assert_user_reads mbus0 $PATIENT
	run runuser -u nobody -- mbusctl read 5
	assert_error 3 dialout
}

test_unit_attaches_a_uart_with_the_settings_of_its_file() {
	mkdir -p /etc/mbusctl/ports
	printf '%s\n' BAUD=9600 'OPTIONS="--attempts 7"' >/etc/mbusctl/ports/ttyS0.conf
	systemctl enable --now mbus-attach@ttyS0
	run mbusctl --bus /dev/ttyS0 status --json
	assert_stdout_has '"baud":9600'
	assert_stdout_has '"attempts":7'

	echo "OPTIONS=\"$PATIENT\"" >/etc/mbusctl/ports/ttyS0.conf
	systemctl restart mbus-attach@ttyS0
	wait_for test -L /dev/mbus/by-tty/ttyS0
	assert_user_reads /dev/mbus/by-tty/ttyS0
}

test_usb_adapter_has_the_names_that_it_has_in_dev_serial() {
	wait_for test -L /dev/serial/by-id/$USB_ID
	mkdir -p /etc/mbusctl/ports/serial/by-id
	echo "OPTIONS=\"$PATIENT --attempts 5\"" >/etc/mbusctl/ports/serial/by-id/$USB_ID.conf
	systemctl enable --now "$USB_UNIT"
	wait_for test -L /dev/mbus/by-id/$USB_ID
	assert_equal "$(ls /dev/mbus/by-path)" "$(ls /dev/serial/by-path)"
	assert_user_reads /dev/mbus/by-id/$USB_ID
}

test_poller_runs_without_privileges_and_reloads() {
	local pid

	install -m 640 -g mbusctl /dev/stdin /etc/mbusctl/poll.ini <<-END
		[bus usb]
		device = /dev/mbus/by-id/$USB_ID
		interval = 5s
		[meter first]
		bus = usb
		address = 1
		[file]
		path = /var/lib/mbusctl/readings.json
	END
	systemctl enable --now mbusctl-poll
	wait_for_new_reading first
	pid=$(systemctl show -P MainPID mbusctl-poll)
	assert_equal "$(stat -c %U /proc/$pid)" mbusctl
	assert_matches "$(cat /proc/$pid/status)" '^CapBnd:.0+$'

	sed -i 's/meter first/meter second/' /etc/mbusctl/poll.ini
	systemctl reload mbusctl-poll
	wait_for_new_reading second
	assert_equal "$(systemctl show -P MainPID mbusctl-poll)" "$pid"
}

test_confined_poller_reaches_a_tcp_gateway_and_a_plain_port() {
	start sim mbussim --tcp 10001
	systemctl disable --now mbus-attach@ttyS0
	cp /etc/mbusctl/poll.ini "$TMP"
	cat >>/etc/mbusctl/poll.ini <<-END
		[bus tcp]
		device = tcp://localhost:10001
		[meter remote]
		bus = tcp
		address = 1
		interval = 5s
		window = 4000
		[bus plain]
		device = /dev/ttyS0
		[meter direct]
		bus = plain
		address = 1
		interval = 5s
		window = 4000
	END
	systemctl restart mbusctl-poll
	wait_for_new_reading remote
	wait_for_new_reading direct
	cat "$TMP/poll.ini" >/etc/mbusctl/poll.ini
	systemctl restart mbusctl-poll
}

test_unit_ends_a_getty_and_attaches_again_after_a_hangup() {
	local pid

	systemctl start serial-getty@ttyS0
	systemctl enable --now mbus-attach@ttyS0
	assert_not is_active serial-getty@ttyS0
	pid=$(systemctl show -P MainPID mbus-attach@ttyS0)

	# 0x5437 is TIOCVHANGUP.
	perl -e 'open(my $tty, "<", "/dev/ttyS0") or die; ioctl($tty, 0x5437, 0) or die'
	wait_for test ! -e "/proc/$pid"
	wait_for is_active mbus-attach@ttyS0
	wait_for test -L /dev/mbus/by-tty/ttyS0
	assert_user_reads /dev/mbus/by-tty/ttyS0
}

test_bus_comes_back_with_its_settings_after_a_replug() {
	plug 0
	wait_for is_inactive "$USB_UNIT"
	wait_for test ! -L /dev/mbus/by-id/$USB_ID
	plug 1
	wait_for is_active "$USB_UNIT"
	wait_for test -L /dev/mbus/by-id/$USB_ID
	assert_user_reads /dev/mbus/by-id/$USB_ID
	run mbusctl --bus /dev/mbus/by-id/$USB_ID status --json
	assert_stdout_has '"attempts":5'
	wait_for_new_reading second
}

run_tests
