#!/bin/bash
# SPDX-License-Identifier: MIT
# What spares a meter's battery. unit/test_schedule.c has the timing.
# shellcheck disable=SC2119 source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

test_aligned_meter_is_not_read_again_at_a_restart_or_a_reload() {
	start_bus
	# It is about noon in this zone, so that no midnight comes between.
	TZ=ZONE$(($(date -u +%-H) - 12))
	export TZ
	config '[bus]' 'interval = 1d' 'aligned = yes' '[meter water]' 'address = 5' \
		'[meter heat]' 'address = 6' 'aligned = no' 'interval = 100ms' \
		'[history]' 'path = history.db' '[file]' '[prometheus]' 'path = mbus.prom'
	start_poller
	wait_for has_readings 2 heat
	stop poller KILL 2>/dev/null
	assert_equal "$(count_readings water)" 1
	start_poller
	wait_for has_readings 2 heat
	signal poller HUP
	wait_for said reloaded
	wait_for_more 2 heat
	assert_equal "$(count_readings water)" 0
	stop poller
	run cat "$TMP/mbus.prom"
	assert_stdout_has 'mbus_meter_up{meter="water"} 1'
	assert_matches "$stdout" '^mbus_reading.meter="water".* 805.19$'
}

test_meter_that_is_read_too_often_is_left_alone_ever_longer() {
	local refusals ms

	start_bus 'max_readouts = 1'
	config '[bus]' 'interval = 50ms' '[meter water]' 'address = 5' '[meter heat]' 'address = 6'
	start_poller
	wait_for said 'too many readouts; its interval is too short'
	wait_for_more 20 water
	stop poller
	refusals=$(grep -c 'too many readouts' <<<"$stdout")
	ms=$(jq -s 'map(.time | (.[:19] + "Z" | fromdate) * 1000 + (.[20:23] | tonumber)) | .[-1] - .[0]' \
		<<<"$stdout")
	assert test $((50 << (refusals - 1))) -le "$ms"
}

run_tests
