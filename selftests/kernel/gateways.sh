#!/bin/sh
# SPDX-License-Identifier: MIT
# The ports of embedded gateways: those that hold bytes back, consoles, and a
# bus that has to come back.
# Kernels: 5.10 6.1 newest rt debug
# shellcheck disable=SC2086
# shellcheck source=../support/guest.sh
. "$(dirname "$0")/guest.sh"

# read_behind PORT BURST: with plain ldattach, and no setting
read_behind() {
	start_bus_ini <<-END
		[bus]
		port = $1
		[meter long]
		address = 5
		id = 12345678
		size = 249
	END
	run mbusctl read --json 5
	assert_jq .id 12345678
	run mbusctl status --json
	assert_jq ".burst >= $2" true
	run mbusctl status
	assert_matches "$stdout" '^  burst .*[0-9] bytes'
}

test_long_telegram_is_read_behind_a_deep_fifo() {
	read_behind am335x 48
}

test_long_telegram_is_read_behind_dma() {
	read_behind imx-dma 200
}

test_console_is_refused_on_both_paths_with_what_to_remove() {
	need_port CONSOLE
	console=${TTY##*/}
	grep -q "^$console " /proc/consoles || skip "$TTY is not a console"
	run ldattach --debug 29 "/dev/$console"
	assert_stderr_has 'busy'
	assert_not test -e /dev/mbus0
	run mbusctl attach "/dev/$console"
	assert_error 3 "remove 'console=$console' from"
	run mbusctl -b "/dev/$console" read 5
	assert_error 3 "remove 'console=$console' from"
	run mbusctl -b "/dev/$console" doctor --json
	assert_jq .diagnosis console
	assert_stdout_has "emove 'console=$console' from"
	run mbusctl doctor --json
	assert_stdout_has "remove 'console=$console' from"
}

test_port_without_parity_is_refused_with_the_remedy() {
	plug_wire --no-parity
	run mbusctl attach "$TTY"
	assert_stderr_has dtoverlay=disable-bt
	run mbusctl -b "$TTY" doctor --json
	assert_jq .diagnosis no_parity
	assert_stdout_has dtoverlay=disable-bt
}

start_attacher() {
	start attacher mbusctl attach $PATIENT "$@" "$TTY"
	wait_for grep -q 'is attached as' "$TMP/attacher.err"
}

test_attacher_sets_the_bus_up_and_ends_with_it() {
	plug_wire
	start_attacher --attempts 7
	run mbusctl status --json
	assert_jq '[.baud, .attempts, .clients]' '[2400,7,1]'
	run mbusctl attach "$TTY"
	assert_error 3 'attached already'

	signal wire USR1
	finish attacher
	assert_status 3
	assert_stderr_has 'hung up'

	start_attacher
	exec 3<"$TTY"
	stop attacher
	assert_status 0
	assert_not bus_of_tty "$TTY"
}

test_attacher_leaves_a_port_that_is_driven_directly() {
	plug_wire
	start monitor mbusctl -b "$TTY" monitor
	wait_for grep -q listening "$TMP/monitor.err"
	run mbusctl attach "$TTY"
	assert_error 3 'in use by another program'
	run mbusctl attach /dev/null
	assert_error 3 'not a serial device'
	run mbusctl attach
	assert_error 2 'one serial port'
}

start_poller() {
	need_gateway
	printf '[bus]\ndevice = %s\ninterval = 1s\n[meter m]\naddress = 5\n' "$TTY" >"$TMP/poll.ini"
	start poller mbusctl poll "$TMP/poll.ini"
}

poller_waits_and_then_reads() {
	wait_for grep -q 'is not attached' "$TMP/poller.err"
	start_attacher
	wait_for grep -q 'bus main works again' "$TMP/poller.err"
}

test_poller_that_had_a_kernel_bus_waits_for_it() {
	start_bus $PATIENT
	start_poller
	wait_for grep -q '"records"' "$TMP/poller.out"
	stop ldattach
	poller_waits_and_then_reads
}

test_poller_that_starts_before_the_unit_waits_for_it() {
	need_gateway
	plug_wire
	wants=/run/systemd/system/dev-${TTY##*/}.device.wants
	mkdir -p "$wants"
	touch "$wants/mbus-attach@${TTY##*/}.service"
	start_poller
	poller_waits_and_then_reads
	rm -r "$wants"
}

run_tests
