#!/bin/bash
# SPDX-License-Identifier: MIT
# Brokers that do not take every reading, or do not know MQTT 5.
# shellcheck disable=SC2119 source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

setup() {
	# Thirty records are over 4000 bytes of JSON; the water meter has under 600.
	start_bus '[meter large]' 'address = 7' "records = $(printf '01 13 %02d ' {1..30})"
}

# both_meters [LINE...]: the large one first
both_meters() {
	config '[meter large]' 'address = 7' '[meter water]' 'address = 5' 'interval = 200ms' \
		'[mqtt]' 'host = 127.0.0.1' "port = $PORT" "$@"
}

assert_only_large_was_refused() {
	assert_status 1
	assert_matches "$stderr" "meter large: the broker refuses its reading .*$1"
	assert_stderr_has 'mqtt: 1 reading not delivered'
	assert_lacks "$stderr" 'meter water'
	run mqtt sub -t mbus/water/reading -C 1 -W 10
	assert_jq '.records[0].value' 805.19
	assert retained mbus/large/availability offline
}

# old_broker_on PORT: a relay that answers MQTT 5 with $old_answer and hangs up
old_broker_on() {
	OLD_PORT=$1
	start old python3 selftests/support/old-broker.py "$1" "$PORT" "$old_answer"
	wait_for has_started_or_ended listening old
	said listening old
}

# assert_refusal_ends BROKER_LINE
assert_refusal_ends() {
	echo 'topic read #' >"$TMP/acl"
	start_broker 'allow_anonymous true' "acl_file $TMP/acl" "$1"
	both_meters '[prometheus]' 'path = m.prom' 'interval = 50ms'
	start_poller
	wait_for grep -qsE 'refused_readings_total\{output="mqtt"\} ([3-9]|..)' "$TMP/m.prom"
	echo 'topic readwrite #' >"$TMP/acl"
	signal broker HUP
	wait_for said 'meter water: the broker takes its readings again'
	wait_for retained mbus/water/availability online
	wait_for retained mbus/status online
	assert_equal "$(grep -c 'meter water: the broker refuses' "$TMP/poller.err")" 1
}

# assert_limits_are_followed BROKER_LINE...
assert_limits_are_followed() {
	start_broker 'allow_anonymous true' "$@"
	start witness mosquitto_sub -h 127.0.0.1 -p "$PORT" -t 'mbus/water/reading'
	both_meters
	start_poller
	wait_for has_readings 3 water "$TMP/witness.out"
	stop broker
	broker_on "$PORT"
	wait_for_more 1 water "$TMP/witness.out"
	stop poller
	assert_status 0
	assert_lacks "$stderr" refuses
	assert_equal "$(grep -c 'the broker offers no' <<<"$stderr")" $#
	assert_matches "$stderr" '^mbusctl: mqtt: the broker offers no'
}

test_broker_without_retained_messages_gets_the_readings() {
	assert_limits_are_followed 'retain_available false'
	assert_stderr_has 'no retained messages'
}

test_broker_without_qos_1_gets_the_readings() {
	assert_limits_are_followed 'max_qos 0'
	assert_stderr_has 'no QoS 1'
}

test_broker_with_neither_gets_the_readings_also_with_once() {
	assert_limits_are_followed 'max_qos 0' 'retain_available false'
	poll_once
	assert_status 0
	assert_stderr_has 'no QoS 1'
}

test_acl_that_forbids_writing_is_reported() {
	echo 'topic read #' >"$TMP/acl"
	start_broker 'allow_anonymous true' "acl_file $TMP/acl"
	both_meters
	poll_once
	assert_status 1
	assert_matches "$stderr" 'meter water: the broker refuses .*Not authorized; its ACL'
	assert_stderr_has 'mqtt: 2 readings not delivered'
}

test_refusal_is_told_when_it_begins_and_when_it_ends() {
	assert_refusal_ends 'max_queued_messages 1000'
}

# With this setting Debian 12's mosquitto hangs up after each refusal.
test_refusal_with_a_hang_up_is_not_blamed_on_the_next_message() {
	assert_refusal_ends 'max_queued_messages 0'
}

test_message_size_limit_is_reported() {
	start_broker 'allow_anonymous true' 'message_size_limit 2000'
	both_meters
	poll_once
	assert_only_large_was_refused message_size_limit
}

test_reading_beyond_the_packet_size_lets_the_others_through() {
	start_broker 'allow_anonymous true' 'max_packet_size 2000'
	both_meters
	poll_once
	assert_only_large_was_refused '2000 bytes; raise its max_packet_size'
}

test_broker_without_mqtt_5_gets_3_1_1() {
	start_broker
	for old_answer in 20020001 ''; do
		on_free_port old_broker_on
		PORT=$OLD_PORT both_meters "topic = old$old_answer"
		poll_once
		assert_status 0
		assert retained "old$old_answer/large/availability" online
		stop old KILL 2>/dev/null
	done
}

test_reading_that_makes_the_broker_hang_up_lets_the_others_through() {
	old_answer=20020001
	start_broker 'allow_anonymous true' 'max_packet_size 2000'
	on_free_port old_broker_on
	PORT=$OLD_PORT both_meters
	start_poller
	wait_for retained mbus/water/availability online
	stop poller
	assert_stderr_has 'does not take MQTT 5'
	assert_only_large_was_refused 'hangs up each time.*max_packet_size'
}

run_tests
