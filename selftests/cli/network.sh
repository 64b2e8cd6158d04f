#!/bin/bash
# SPDX-License-Identifier: MIT
# The buses rfc2217:// and udp://, with Debian's ser2net in front of a simulated bus.
# shellcheck source=../support/cli.sh
. "$(dirname "$0")/../support/cli.sh"

PATH=$PATH:/usr/sbin
patient=(--window 3000 --latency 1000)

# The selection of an ID has FF in it. The telegrams have runs of FF, and the
# bytes that Telnet gives a meaning: FF F0, FF FA, 0D 00 and 0D 0A.
setup() {
	start_sim_ini <<-EOF
		[bus]
		baud = 9600
		[meter a]
		address = 5
		id = 12345678
		records = 04 03 FF FF FF FF 04 13 FF F0 FF 7A 04 2B 0D 00 0D 0A 02 3B FF FA
		[meter b]
		address = 6
		id = 87654321
		baud = 38400
		records = 01 03 FF
	EOF
	tty=$MBUS_BUS
}

# free_port SOCK_STREAM|SOCK_DGRAM
free_port() {
	python3 -c "import socket
s = socket.socket(type=socket.$1)
s.bind(('127.0.0.1', 0))
print(s.getsockname()[1])"
}

listens() {
	grep -q "0100007F:$(printf %04X "$port") 00000000:0000" /proc/net/tcp /proc/net/udp
}

# start_ser2net ACCEPTER LINE [OPTION]: on $port
start_ser2net() {
	cat >"$TMP/ser2net.yaml" <<-EOF
		connection: &bus
		  accepter: $1,127.0.0.1,$port
		  connector: serialdev(nouucplock),$tty,$2,local
		  ${3-}
	EOF
	start ser2net ser2net -n -d -c "$TMP/ser2net.yaml"
	wait_for listens
}

start_rfc2217() {
	port=$(free_port SOCK_STREAM)
	start_ser2net 'telnet(rfc2217),tcp' 115200n81 "$@"
	MBUS_BUS=rfc2217://127.0.0.1:$port
}

assert_values_of_a() {
	assert_status 0
	assert_jq '.records[].value' '-1 2063593.727 168624141 -1.281'
}

test_rfc2217_sets_the_rate_and_carries_ff_both_ways() {
	start_rfc2217
	run mbusctl "${patient[@]}" --baud 9600 read --json 12345678
	assert_values_of_a
	run mbusctl "${patient[@]}" --baud 38400 read --json 6
	assert_jq '.records[].value' -1
	run mbusctl status --json
	assert_jq .transport rfc2217
}

test_rfc2217_follows_a_meter_to_its_new_rate() {
	start_rfc2217
	run mbusctl --window 500 --baud 9600 set 5 baud 19200
	assert_status 0
	run mbusctl "${patient[@]}" --baud 19200 read --json 5
	assert_values_of_a
}

test_rfc2217_sets_the_rate_again_after_a_lost_connection() {
	start_rfc2217 'timeout: 1'
	run mbusctl --window 2500 --attempts 1 --baud 9600 read --json 9 5
	assert_jq '.id // .meter' '9 12345678'
}

test_transparent_gateway_is_not_taken_for_rfc2217() {
	port=$(free_port SOCK_STREAM)
	start_ser2net tcp 9600n81
	run mbusctl -b "rfc2217://127.0.0.1:$port" read 5
	assert_error 3 'does not speak RFC 2217'
	assert_stderr_has tcp://
}

# stubborn OURS THEIRS ARGUMENT...: reads through a server that gives that other answer
stubborn() {
	start "server$2" python3 selftests/support/stubborn-rfc2217.py "$1" "$2"
	wait_for test -s "$TMP/server$2.out"
	run mbusctl -b "rfc2217://127.0.0.1:$(<"$TMP/server$2.out")" "${@:3}" read 5
}

test_server_that_refuses_binary_mode_is_named() {
	stubborn FFFD00 FFFE00
	assert_error 3 "refuses Telnet's binary mode"
	stubborn FFFB00 FFFC00
	assert_error 3 "refuses Telnet's binary mode"
}

test_server_that_reports_another_character_format_is_named() {
	stubborn 2C6703 2C6701
	assert_error 3 'reports another parity'
	stubborn 2C6608 2C6607
	assert_error 3 'number of data bits'
}

test_server_that_reports_another_rate_is_named() {
	stubborn 00000960 00002580
	assert_error 3 'reports another rate than the 2400 Bd'
	stubborn 00002580 00000960 --baud 9600
	assert_status 1
	assert_stderr_has 'reports a rate of 2400 Bd, not the 9600 Bd'
}

test_udp_carries_a_readout() {
	port=$(free_port SOCK_DGRAM)
	start_ser2net udp 9600n81
	MBUS_BUS=udp://127.0.0.1:$port
	run mbusctl "${patient[@]}" --baud 9600 read --json 12345678
	assert_values_of_a
	# ser2net still waits for the port of the first program.
	run mbusctl "${patient[@]}" --baud 9600 read --json 5
	assert_values_of_a
	run mbusctl scan --baud all
	assert_error 2 'rate'

	stop ser2net
	run mbusctl "${patient[@]}" read 5
	assert_error 3 "$MBUS_BUS is gone"
}

test_name_without_a_port_is_refused() {
	local name
	for name in udp://127.0.0.1 rfc2217://127.0.0.1: rfc2217://:5 udp://127.0.0.1:65536; do
		run mbusctl -b "$name" read 5
		assert_error 3 'not the name of a bus'
	done
}

run_tests
