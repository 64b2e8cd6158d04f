#!/bin/bash
# SPDX-License-Identifier: MIT
# The poller's MQTT output, against a real mosquitto.
# shellcheck disable=SC2119 source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

# mqtt_config [LINE...]: the water meter, to stdout and to the broker
mqtt_config() {
	config '[meter water]' 'address = 5' 'interval = 100ms' '[file]' \
		'[mqtt]' 'host = 127.0.0.1' "port = $PORT" "$@"
}

# Whatever was printed has arrived as it was, its time included.
assert_all_arrived() {
	collect
	assert_equal "$(jq -r 'select(.topic == "mbus/water/reading").text' <<<"$stdout" | sort -u)" \
		"$(sort "$TMP/poller.out")"
}

relay_on() {
	RELAY_PORT=$1
	start relay socat -d -d "TCP-LISTEN:$1,bind=127.0.0.1,reuseaddr" "TCP:127.0.0.1:$PORT"
	wait_for has_started_or_ended listening relay
	said listening relay
}

setup() {
	start_bus
}

test_every_reading_arrives_with_its_time_after_the_broker_was_away() {
	start_broker
	subscribe
	mqtt_config
	start_poller
	wait_for retained mbus/water/availability online
	stop broker
	wait_for said 'mqtt: '
	wait_for_more 4 water
	broker_on "$PORT"
	wait_for said 'mqtt: works again'
	stop poller
	assert_status 0
	assert_all_arrived
}

test_readings_in_flight_are_sent_again() {
	start_broker
	subscribe
	on_free_port relay_on
	PORT=$RELAY_PORT mqtt_config
	start_poller
	wait_for retained mbus/water/availability online
	signal relay STOP
	wait_for_more 3 water
	stop relay KILL 2>/dev/null
	relay_on "$RELAY_PORT"
	wait_for said 'mqtt: works again'
	stop poller
	assert_all_arrived
}

test_full_queue_drops_the_oldest_and_counts_them() {
	start_broker
	subscribe
	stop broker
	mqtt_config 'queue = 2'
	start_poller
	wait_for has_readings 5 water
	assert said 'readings dropped'
	broker_on "$PORT"
	wait_for said 'mqtt: works again'
	stop poller
	assert_status 1
	dropped=$(sed -n 's/.*mqtt: \([0-9]*\) readings not delivered.*/\1/p' <<<"$stderr")
	sed -i "1,${dropped}d" "$TMP/poller.out"
	assert_all_arrived
}

test_gateway_is_offline_after_a_stop_and_after_a_crash() {
	start_broker
	mqtt_config
	for signal in TERM KILL; do
		start_poller
		wait_for retained mbus/status online
		stop poller "$signal" 2>/dev/null
		wait_for retained mbus/status offline
	done
}

test_meter_that_fails_or_is_removed_is_offline() {
	start_broker
	mqtt_config '[meter heat]' 'address = 6'
	start_poller
	wait_for retained mbus/heat/availability online
	mqtt_config
	signal poller HUP
	wait_for retained mbus/heat/availability offline
	assert retained mbus/water/availability online
	stop_sim
	wait_for retained mbus/water/availability offline
}

test_reload_moves_to_another_topic() {
	start_broker
	mqtt_config
	start_poller
	wait_for retained mbus/status online
	mqtt_config 'topic = site/2'
	signal poller HUP
	wait_for retained site/2/water/availability online
	wait_for retained mbus/status offline
}

test_name_stays_one_level_of_the_topic() {
	start_broker
	subscribe
	config '[meter a/+/#%ü]' 'address = 5' '[mqtt]' 'host = 127.0.0.1' "port = $PORT"
	poll_once
	assert_status 0
	collect
	assert_jq .topic 'mbus/a%2F%2B%2F%23%25ü/reading mbus/a%2F%2B%2F%23%25ü/availability'
}

run_tests
