#!/bin/sh
# SPDX-License-Identifier: MIT
# The poller, a reader and a client of serve share a kernel bus.
# Kernels: 5.10 6.1 newest debug
# shellcheck source=../support/guest.sh
. "$(dirname "$0")/guest.sh"

families='emu-professional emu-professional-2 eltako tip-sinus ecs'
# Options, not settings of the bus: those go with the discipline.
patient="--baud 38400 $PATIENT"

setup() {
	need_gateway
	address=0
	printf '[bus]\nbaud = 38400\n' >"$TMP/bus.ini"
	printf '[bus]\ninterval = 2s\n' >"$TMP/poll.ini"
	for family in $families; do
		address=$((address + 1))
		printf '[meter %s]\nmodel = %s\naddress = %d\nid = 1000000%d\nbaud = 38400\n' \
			"$family" "$family" $address $address >>"$TMP/bus.ini"
		printf '[meter %s]\naddress = 1000000%d\n' "$family" $address >>"$TMP/poll.ini"
	done
	printf '[meter long]\naddress = 9\ntelegrams = 3\nsize = 60\n' >>"$TMP/bus.ini"
	plug_wire "$TMP/bus.ini"
	attach "$TTY"
}

start_server() {
	# shellcheck disable=SC2086
	start server mbusctl $patient serve --client-timeout 20000 0
	wait_for test -s "$TMP/server.out"
	read -r gateway <"$TMP/server.out"
}

has_bytes() {
	[ "$(wc -c <"$TMP/heard")" -ge "$1" ]
}

# all_read_after LINES: whether the rest of the poller's output has each family
all_read_after() {
	[ "$(sed "1,$1d" "$TMP/poller.out" | grep '"records"' | cut -d'"' -f4 | sort -u | wc -l)" = 5 ]
}

# shellcheck disable=SC2086
test_poller_reads_five_families_beside_others_and_outlasts_the_discipline() {
	start poller mbusctl $patient poll "$TMP/poll.ini"
	echo >>"$TMP/poller.out"
	start_server

	start client mbusctl -b "$gateway" --window 10000 read --json 3 4
	run mbusctl $patient read --json 10000005 10000002
	assert_jq .id '10000005 10000002'
	finish client
	assert_jq .id '10000003 10000004'
	wait_for all_read_after 1
	# On a busy host, five meters and the other programs take longer than the interval.
	assert_not grep -qv 'cannot keep the schedule' "$TMP/poller.err"
	run mbusctl $patient verify --no-search --json "$TMP/poll.ini"
	assert_jq .result 'ok ok ok ok ok'

	stop ldattach
	wait_for grep -q 'bus main: ' "$TMP/poller.err"
	lines=$(wc -l <"$TMP/poller.out")
	attach "$TTY"
	wait_for all_read_after "$lines"
	run mbusctl -b "$gateway" --window 10000 read --json 3
	assert_jq .id 10000003

	stop poller
	assert_status 0
	assert_stderr_has 'bus main works again'
	run jq -sc 'map(select(.records) | [.id, .manufacturer, .model != null]) | unique | .[]' \
		"$TMP/poller.out"
	assert_jq '.[]' \
		'10000001 EMU true 10000002 EMU true 10000003 SBC true 10000004 TIP true 10000005 ECS true'
}

test_client_whose_hold_ran_out_gets_the_next_telegram_of_its_own_sequence() {
	need nc od
	start_server
	: >"$TMP/heard"
	# REQ_UD2 with the FCB set, then with it clear, then SND_NKE, all to 9.
	{
		printf '\020\173\011\204\026'
		wait_for has_bytes 60
		# shellcheck disable=SC2086
		mbusctl $patient read 9 >/dev/null
		printf '\020\133\011\144\026'
		wait_for has_bytes 120
		printf '\020\100\011\111\026'
		wait_for has_bytes 121
	} | nc 127.0.0.1 "${gateway##*:}" >>"$TMP/heard"
	# The second telegram has 12346 litres, at storage number 1.
	assert_matches "$(tail -c +61 "$TMP/heard" | od -An -v -tx1 | xargs)" '^68 .* 44 13 3a 30 00 00 .* 16 e5$'
}

run_tests
