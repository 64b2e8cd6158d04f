# SPDX-License-Identifier: MIT
# shellcheck shell=dash
#
# For the shell tests in kernel/, which run in our guest or on a user's board,
# installed beside this file. tap.sh has the assertions.
# Run one script with: make test-kernel KERNEL=6.1 TESTS=NAME
#
#	#!/bin/sh
#	. "$(dirname "$0")/guest.sh"
#
#	test_meter_is_read() {
#		start_bus $PATIENT
#		run mbusctl read --json 5
#		assert_jq .id 10000005
#	}
#
#	run_tests

# shellcheck source=tap.sh
. "$(dirname "$0")/tap.sh"

PATH=$(cd "$(dirname "$0")" && pwd):$PATH:/usr/sbin:/sbin
# It may name the user's own bus.
unset MBUS_BUS

# skip_all REASON: ends the script with the status that kselftest knows as a skip
skip_all() {
	printf 'TAP version 13\n1..0 # SKIP %s\n' "$*"
	exit 4
}

obstacle=$(mbuswire --prepare 2>&1) || skip_all "$obstacle"
for tool in mbusctl ldattach jq; do
	"$tool" --version >/dev/null 2>&1 || skip_all "$tool is not installed, or does not run"
done
sleep 0.01 2>/dev/null || skip_all "sleep takes no fractions"

# need PROGRAM...: skips the test without them
need() {
	local tool
	for tool; do
		command -v "$tool" >/dev/null || skip "$tool is not installed"
	done
}

need_gateway() {
	mbusctl poll --help >/dev/null 2>&1 || skip "mbusctl-gateway is not installed"
}

# For tests that unload n_mbus, which then has to load again on demand.
need_reloading() {
	need modprobe rmmod
	grep -qsw n_mbus.ko "/lib/modules/$(uname -r)/modules.dep" ||
		skip "n_mbus is not installed as a module"
}

# need_port UART|USB|CONSOLE: sets $TTY to the real port that the user has named.
# The first two lead to mbussim's built-in bus.
need_port() {
	eval "TTY=\${N_MBUS_TEST_$1-}"
	[ -n "$TTY" ] || skip "N_MBUS_TEST_$1 names no port"
	TTY=$(readlink -f "$TTY")
}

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

# run_as_nobody COMMAND_LINE: as run
run_as_nobody() {
	run su -s /bin/sh nobody -c "PATH='$PATH' mbusctl --version"
	[ "$status" = 0 ] || skip "su cannot run mbusctl as the user nobody"
	run su -s /bin/sh nobody -c "PATH='$PATH' $*"
}
