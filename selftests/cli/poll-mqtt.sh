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

test_last_reading_is_sent_again_to_a_broker_that_forgot_it() {
	start_broker
	mqtt_config '[meter heat]' 'address = 6' 'interval = 1h'
	start_poller
	wait_for retained mbus/heat/availability online
	stop broker KILL 2>/dev/null
	broker_on "$PORT"
	wait_for retained mbus/heat/reading "$(grep '"name":"heat"' "$TMP/poller.out")"
}

test_meter_removed_while_stopped_goes_offline_and_those_of_others_stay() {
	start_broker
	config '[meter theirs]' 'address = 5' '[mqtt]' 'host = 127.0.0.1' "port = $PORT" \
		'client_id = other'
	poll_once
	mqtt pub -r -t mbus/of-version-0.1/availability -m online
	mqtt_config '[meter heat/1]' 'address = 6'
	poll_once
	mqtt_config
	poll_once
	assert_status 0
	assert retained mbus/heat%2F1/availability offline
	assert retained mbus/of-version-0.1/availability online

	start_poller
	wait_for retained mbus/of-version-0.1/availability offline
	stop poller
	assert retained mbus/theirs/availability online
	assert retained mbus/water/availability online
}

test_meter_that_another_calls_offline_is_online_again() {
	start_broker
	mqtt_config
	start_poller
	wait_for retained mbus/water/availability online
	mqtt pub -r -t mbus/water/availability -m offline
	wait_for retained mbus/water/availability online
}

test_gateways_with_one_client_id_name_the_cause_and_the_key_cures_it() {
	# libmosquitto 2.0 leaks the packet that it is writing when the broker ends the connection, as it does here over and over.
	export ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0
	start_broker
	config '[bus]' "device = $TMP/none" '[meter a]' 'address = 5' '[mqtt]' 'host = 127.0.0.1' \
		"port = $PORT"
	cp "$TMP/poll.ini" "$TMP/rival.ini"
	start rival mbusctl poll "$TMP/rival.ini"
	start_poller
	wait_for said 'give each its own client_id'
	echo 'client_id = "house #2"' >>"$TMP/poll.ini"
	signal poller HUP
	wait_for said ' as house #2 ' broker
}

run_tests
