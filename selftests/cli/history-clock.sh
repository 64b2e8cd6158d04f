#!/bin/bash
# SPDX-License-Identifier: MIT
# The real poller, whose clock steps under libfaketime.
# shellcheck disable=SC2119 source=../support/history.sh
. "$(dirname "$0")/../support/history.sh"

set_clock() {
	echo "$1" >"$TMP/clock.new"
	mv "$TMP/clock.new" "$TMP/clock"
}

has_date() {
	stored
	[ "$(jq -r '.time[:10]' <<<"$stdout")" = "$1" ]
}

test_step_dates_the_reading_before_it_without_waiting_for_the_next() {
	skip_with_musl "libfaketime is linked with glibc"
	local library=(/usr/lib/*/faketime/libfaketimeMT.so.1)

	[ -e "${library[0]}" ] || skip 'needs libfaketime'
	start_bus
	config '[meter water]' 'address = 5' 'interval = 1h' '[history]' 'path = history.db' '[file]'
	set_clock "+$(($(date -ud '2036-03-31 12:00' +%s) - EPOCHSECONDS))"
	start poller env LD_PRELOAD="${library[0]}" FAKETIME_TIMESTAMP_FILE="$TMP/clock" \
		FAKETIME_NO_CACHE=1 FAKETIME_DONT_FAKE_MONOTONIC=1 NO_FAKE_STAT=1 \
		ASAN_OPTIONS="${ASAN_OPTIONS-}:verify_asan_link_order=0" \
		mbusctl "${patient[@]}" poll "$TMP/poll.ini"
	wait_for has_readings 1 water
	wait_for has_date 2036-03-31
	[ "$(sql 'SELECT synchronised FROM readings')" = 0 ] ||
		skip "this machine's clock is synchronised, so its readings keep their time"
	set_clock "+$(($(date -ud '2036-04-12 12:00' +%s) - EPOCHSECONDS))"
	wait_for said 'the clock has stepped by +10'
	assert has_date 2036-04-12
	assert_not said 'storing takes over'
}

run_tests
