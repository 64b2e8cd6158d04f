#!/bin/bash
# SPDX-License-Identifier: MIT
# The history as the queue for a real mosquitto.
# shellcheck disable=SC2119 source=../support/history.sh
. "$(dirname "$0")/../support/history.sh"

setup() {
	start_bus
	start_broker
	subscribe
}

mqtt_config() {
	history_config '[file]' '[mqtt]' 'host = 127.0.0.1' "port = $PORT" "$@"
}

# Sets $arrived to the readings in their order.
collect_readings() {
	collect
	arrived=$(jq -r 'select(.topic == "mbus/water/reading").text' <<<"$stdout")
}

# A lost connection may repeat a reading, so only its first arrival counts.
assert_all_arrived_in_order() {
	collect_readings
	stored
	assert_equal "$(awk '!seen[$0]++' <<<"$arrived")" "$stdout"
}

test_outage_and_kill_lose_nothing_and_nothing_is_sent_again() {
	mqtt_config
	poll_once
	assert_status 0
	stop broker
	start_poller
	wait_for has_readings 20 water
	stop poller KILL 2>/dev/null
	broker_on "$PORT"
	poll_once
	assert_status 0
	poll_once
	collect_readings
	stored
	assert_stdout "$arrived"
}

test_what_does_not_fit_the_queue_comes_from_the_history() {
	mqtt_config 'queue = 2'
	stop broker
	start_poller
	wait_for has_readings 10 water
	broker_on "$PORT"
	wait_for said 'mqtt: works again'
	stop poller
	assert_status 0
	assert_lacks "$stderr" dropped
	assert_all_arrived_in_order
}

test_stop_during_an_outage_is_no_loss() {
	mqtt_config
	stop broker
	start_poller
	wait_for has_readings 2 water
	stop poller
	assert_status 0
	assert_stderr_has 'wait in the history'
	broker_on "$PORT"
	poll_once
	assert_all_arrived_in_order
}

test_refused_readings_are_offered_again_at_the_next_start() {
	stop broker
	echo 'topic read #' >"$TMP/acl"
	broker_lines=('allow_anonymous true' "acl_file $TMP/acl")
	broker_on "$PORT"
	mqtt_config
	poll_once
	assert_status 1
	stop broker
	broker_lines=()
	broker_on "$PORT"
	poll_once
	assert_status 0
	poll_once
	collect_readings
	stored
	assert_stdout "$arrived"
}

test_refused_reading_that_newer_ones_have_overtaken_goes_to_late() {
	local refused

	stop broker
	echo 'topic read #' >"$TMP/acl"
	broker_lines=('allow_anonymous true' "acl_file $TMP/acl")
	broker_on "$PORT"
	mqtt_config
	start_poller
	wait_for said 'the broker refuses its reading'
	echo 'topic readwrite #' >"$TMP/acl"
	signal broker HUP
	wait_for said 'the broker takes its readings again'
	stop poller
	refused=$(sql 'SELECT count(*) FROM refused')
	assert test "$refused" -gt 0
	poll_once
	assert_status 0
	poll_once

	collect_readings
	jq -r 'select(.topic == "mbus/water/late").text' <<<"$stdout" >"$TMP/late"
	stored
	assert_equal "$(<"$TMP/late")" "$(head -n "$refused" <<<"$stdout")"
	assert_equal "$arrived" "$(tail -n "+$((refused + 1))" <<<"$stdout")"
	run mqtt sub -t 'mbus/water/+' --retained-only -W 1 -F %t
	assert_lacks "$stdout" late
}

test_queue_that_a_single_poll_has_overtaken_goes_to_late() {
	local port=$PORT waiting

	PORT=1 mqtt_config 'queue = 2'
	start_poller
	wait_for has_readings 6 water
	waiting=$(head -n 3 "$TMP/poller.out")
	start second_bus mbussim -c "$TMP/bus.ini" --link "$TMP/tty2"
	wait_for test -e "$TMP/tty2"
	PORT=$port mqtt_config 'queue = 2'
	poll_once -b "$TMP/tty2"
	assert_status 0
	signal poller HUP
	wait_for said 'mqtt: works again'
	stop poller

	collect_readings
	assert_contains "$(jq -r 'select(.topic == "mbus/water/late").text' <<<"$stdout")" "$waiting"
	assert_equal "$(jq -r .time <<<"$arrived" | sort)" "$(jq -r .time <<<"$arrived")"
}

deaf_relay_on() {
	RELAY_PORT=$1
	start relay python3 selftests/support/old-broker.py "$1" "$PORT" 20020001 "$acknowledged"
	wait_for has_started_or_ended listening relay
	said listening relay
}

test_readings_whose_acknowledgement_was_lost_do_not_run_backwards() {
	local acknowledged=4

	mqtt_config
	stop broker
	start_poller
	wait_for has_readings 12 water
	stop poller
	broker_on "$PORT"
	on_free_port deaf_relay_on
	PORT=$RELAY_PORT mqtt_config
	start_poller
	wait_for said withheld relay
	wait_for has_readings 3 water
	stop poller KILL 2>/dev/null
	mqtt_config
	poll_once

	collect_readings
	stored
	assert_equal "$(uniq <<<"$arrived")" "$stdout"
}

test_queue_of_a_history_that_appears_later_goes_to_late() {
	local old

	mkdir "$TMP/disk"
	mqtt_config
	sed -i 's|history.db|disk/history.db|' "$TMP/poll.ini"
	stop broker
	start_poller
	wait_for has_readings 2 water
	stop poller
	stored
	old=$stdout
	mv "$TMP/disk" "$TMP/unmounted"
	broker_on "$PORT"
	start_poller
	wait_for retained mbus/water/availability online
	mv "$TMP/unmounted" "$TMP/disk"
	wait_for said 'history: works again'
	wait_for_more 2 water
	stop poller

	collect_readings
	assert_equal "$(jq -r 'select(.topic == "mbus/water/late").text' <<<"$stdout")" "$old"
	assert_equal "$(uniq <<<"$arrived")" "$(<"$TMP/poller.out")"
}

test_imports_and_readings_from_before_mqtt_are_not_sent() {
	history_config
	poll_once
	mqtt_config
	reading 2026-01-01T00:00:00 1 | import
	poll_once
	cp "$TMP/stdout" "$TMP/published"
	collect_readings
	assert_equal "$arrived" "$(<"$TMP/published")"
}

test_damaged_history_does_not_stop_mqtt() {
	echo 'notes' >"$TMP/history.db"
	mqtt_config
	poll_once
	assert_status 1
	cp "$TMP/stdout" "$TMP/published"
	collect_readings
	assert_equal "$arrived" "$(<"$TMP/published")"
}

run_tests
