#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl serve, on a bus that it drives directly.
# shellcheck source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

reset_5='\x10\x40\x05\x45\x16'
read_5='\x10\x7b\x05\x80\x16'
read_7='\x10\x7b\x07\x82\x16'

setup() {
	start_bus '[meter slow]' 'address = 7' 'delay_ms = 900'
}

serve() {
	start_server "${patient[@]}" --client-timeout 20000 "$@"
}

connect() {
	exec 7<>"/dev/tcp/127.0.0.1/$PORT"
}

send() {
	printf '%b' "$1" >&7
}

# receive COUNT: in hex; less if the connection is closed
receive() {
	timeout 30 dd bs=1 count="$1" status=none <&7 | od -An -tx1 | tr -d ' \n'
}

test_it_listens_on_loopback_and_stops_cleanly() {
	serve
	assert_matches "$GATEWAY" '^tcp://127\.0\.0\.1:[1-9]'
	connect
	send "junk$reset_5"
	assert_equal "$(receive 1)" e5
	stop server
	assert_status 0
	assert_stderr ''
}

test_clients_read_side_by_side() {
	local client=(mbusctl --baud 38400 --window 10000 --latency 1000 read --json)

	serve
	start one "${client[@]}" -b "$GATEWAY" 6 87654321B5150107 6 6
	start two "${client[@]}" -b "$GATEWAY" 12345678B5150104 6 5 12345678B5150104
	finish one
	assert_jq '.records[].value' '8745000 65.3 805.19 8745000 65.3 8745000 65.3'
	finish two
	assert_jq '.records[].value' '8745000 65.3 8745000 65.3 805.19 8745000 65.3'
}

test_answer_to_a_request_that_was_given_up_is_withheld() {
	serve
	connect
	send "$read_7"
	sleep 0.2
	send "$reset_5"
	assert_equal "$(receive 1)" e5
}

test_answer_after_the_clients_timeout_is_withheld() {
	serve --client-timeout 800
	run socat -t 30 - "TCP:127.0.0.1:$PORT" < <(printf '%b' "$read_7")
	assert_status 0
	assert_not test -s "$TMP/stdout"
}

test_repeated_request_is_answered_once() {
	serve
	connect
	send "$read_5$read_5"
	assert_matches "$(receive 27)" '^68151568080572.*16$'
	send "$reset_5"
	assert_equal "$(receive 1)" e5
}

test_clients_are_limited_in_number() {
	serve --max-clients 1
	connect
	exec 8<&7
	connect
	assert_equal "$(receive 1)" ''
	assert said 'refused, as --max-clients is 1' server
	exec 7<&8
	send "$reset_5"
	assert_equal "$(receive 1)" e5
}

test_idle_client_is_disconnected() {
	serve --idle-timeout 1
	connect
	assert_equal "$(receive 1)" ''
	assert said 'no request for 1 s' server
}

test_client_stays_while_the_adapter_is_replugged() {
	serve
	connect
	stop_sim
	restart_bus
	send "$reset_5"
	assert_equal "$(receive 1)" e5
}

test_bad_port_or_bus_is_explained() {
	run mbusctl serve 70000
	assert_error 2 'no [HOST:]PORT'
	run mbusctl -b "$TMP/none" serve 0
	assert_error 3 'no such device'
	serve
	run mbusctl serve "$PORT"
	assert_error 1 'in use'
}

run_tests
