# SPDX-License-Identifier: MIT
# shellcheck shell=dash
#
# For shell tests in the guest, which has busybox sh and jq. tap.sh has the
# assertions. Run one script with: make test-kernel KERNEL=6.1 TESTS=NAME
#
#	#!/bin/sh
#	. "$(dirname "$0")/../support/guest.sh"
#
#	test_meter_is_read() {
#		start_bus $PATIENT
#		run mbusctl read --json 5
#		assert_jq .id 10000005
#	}
#
#	run_tests
#
# /dev/ttyS0 and /dev/ttyUSB0 lead to mbussim's built-in bus on the host.

# shellcheck source=tap.sh
. "$(dirname "$0")/../support/tap.sh"

# Settings under which a slow guest loses no answer. Only silence costs time.
export PATIENT='--window 5000 --latency 2000'

# plug_wire [INI_FILE]: runs mbuswire as "wire", and sets $TTY. "signal wire
# USR1" hangs the port up, and "stop wire" unplugs it.
plug_wire() {
	start wire mbuswire "$@"
	wait_for test -s "$TMP/wire.out" -o -s "$TMP/wire.err"
	read -r TTY <"$TMP/wire.out" || fail "mbuswire did not start"
}

bus_of_tty() {
	MBUS_BUS=$(echo "/sys/class/tty/${1##*/}"/mbus*)
	MBUS_BUS=${MBUS_BUS##*/}
	[ -e "/dev/$MBUS_BUS" ]
}

# attach TTY [SETTING...]: runs the real ldattach as "ldattach", exports the
# bus as $MBUS_BUS, and passes any settings to "mbusctl configure"
attach() {
	start ldattach ldattach --debug -8 -e -1 -s 2400 29 "$1"
	wait_for bus_of_tty "$1"
	export MBUS_BUS
	shift
	[ $# = 0 ] || wait_for mbusctl configure "$@"
}

# start_bus [SETTING...]: mbussim's built-in bus on a test wire, attached
start_bus() {
	plug_wire
	attach "$TTY" "$@"
}

# start_bus_ini [SETTING...] <<EOF: the same, with the bus described on stdin
start_bus_ini() {
	cat >"$TMP/bus.ini"
	plug_wire "$TMP/bus.ini"
	attach "$TTY" "$@"
}

# as_nobody COMMAND_LINE
as_nobody() {
	su nobody -c "PATH=$PATH $*"
}
