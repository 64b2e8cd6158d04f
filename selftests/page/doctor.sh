#!/bin/bash
# SPDX-License-Identifier: MIT
# The page's doctor is given the meters that are polled.
# shellcheck source=../support/web.sh
. "$(dirname "$0")/../support/web.sh"

test_listed_meter_that_is_silent_is_named() {
	start_bus
	config '[bus]' 'interval = 1h' 'window = 300' 'latency = 50' '[web]' 'listen = 0' \
		'[meter cellar]' 'address = 99'
	start_poller
	await_web
	expect 202 POST /api/buses/main/doctor
	wait_for shows /api/buses/main/doctor \
		'any(.rows[]; .diagnosis == "meter_fails" and (.finding | test("cellar")))'
}

run_tests
