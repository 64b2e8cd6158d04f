#!/bin/bash
# SPDX-License-Identifier: MIT
# How the poller gets into a broker, or does not: passwords and TLS.
# shellcheck disable=SC2119 source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

# mqtt_config HOST [LINE...]
mqtt_config() {
	config '[meter water]' 'address = 5' '[mqtt]' "host = $1" "port = $PORT" "${@:2}"
}

assert_refused() {
	start_poller
	wait_for said 'cannot reach the broker'
	stop poller KILL 2>/dev/null
	assert_stderr_has "$1"
}

start_tls_broker() {
	certificate broker "$1"
	start_broker 'allow_anonymous true' "certfile $TMP/broker.crt" "keyfile $TMP/broker.key"
}

setup() {
	start_bus
}

test_password_comes_from_a_file_as_it_is() {
	local password=' se;cret ; #"'

	mosquitto_passwd -c -b "$TMP/users" gateway "$password"
	start_broker "password_file $TMP/users"
	mqtt_config 127.0.0.1 'username = gateway' 'password_file = password'
	printf '\xef\xbb\xbf%s\r\n' "$password" >"$TMP/password"
	poll_once
	assert_status 0

	echo wrong >"$TMP/password"
	assert_refused 'check username and password_file'
}

test_tls_delivers_to_the_broker_that_the_ca_file_vouches_for() {
	skip_with_musl "libmosquitto is built without TLS"
	start_tls_broker IP:127.0.0.1
	mqtt_config 127.0.0.1 'ca_file = broker.crt'
	poll_once
	assert_status 0
	run mqtt sub --cafile "$TMP/broker.crt" -t mbus/water/reading -C 1 -W 10
	assert_jq '.records[0].value' 805.19
}

test_tls_refuses_a_broker_that_nobody_vouches_for() {
	skip_with_musl "libmosquitto is built without TLS"
	start_tls_broker IP:127.0.0.1
	certificate other IP:127.0.0.1
	mqtt_config 127.0.0.1 'ca_file = other.crt'
	assert_refused 'certificate verify failed'
	mqtt_config 127.0.0.1 'tls = yes'
	assert_refused 'certificate verify failed'
}

test_tls_refuses_a_certificate_for_another_host() {
	skip_with_musl "libmosquitto is built without TLS"
	start_tls_broker DNS:elsewhere.invalid
	mqtt_config 127.0.0.1 'ca_file = broker.crt'
	assert_refused 'that the certificate names this host'
}

test_once_gives_up_on_a_broker_that_hangs() {
	start_broker
	signal broker STOP
	mqtt_config 127.0.0.1
	poll_once
	assert_status 1
	assert_stderr_has 'cannot reach the broker'
	assert_stderr_has 'mqtt: 1 reading not delivered'
}

run_tests
