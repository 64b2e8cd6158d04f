#!/bin/bash
# SPDX-License-Identifier: MIT
# What the page's API does with the history: renames, plots and backups.
# shellcheck disable=SC2046 source=../support/web.sh
. "$(dirname "$0")/../support/web.sh"
# shellcheck source=../support/history.sh
. "$(dirname "$0")/../support/history.sh"

# start_polling [LINE...]: two meters without a pause; the lines go on in [web]
start_polling() {
	printf '%s\n' name,address,interval a,5,1ms b,6,1ms >"$TMP/meters.csv"
	start_bus
	start_web "$@" '[meters]' 'list = meters.csv' '[history]' 'path = history.db' 'timezone = UTC' '[file]'
	wait_for has_readings 1 b
}

test_readings_that_are_under_way_follow_a_swap() {
	local names

	start_polling
	for names in 'b a' 'a b' 'b a'; do
		# shellcheck disable=SC2086
		printf 'name,address,interval\n%s,5,1ms\n%s,6,1ms\n' $names >"$TMP/upload.csv"
		expect 200 PUT /api/list --data-binary "@$TMP/upload.csv"
		wait_for_more 2 b
	done
	expect 200 PATCH /api/meters/b -d '{"name":"water"}'
	stop poller
	stored
	assert_equal "$(jq -sc 'map([.name, .id]) | unique' <<<"$stdout")" '[["a","12345678"],["water","87654321"]]'
	assert_lines "$stdout" "$(grep -c '"records"' "$TMP/poller.out")"
}

test_name_with_readings_of_the_same_period_is_refused() {
	start_polling
	series 2026-01-01 $((20 * 365 * 86400)) 1 2 | import
	expect 409 PATCH /api/meters/a -d '{"name":"water"}'
	assert_stdout_has 'both have readings'
	list_is name,address,interval a,5,1ms b,6,1ms
	wait_for_more 2 a
}

test_plot_keeps_each_peak() {
	local range='key=volume&from=2026-01-01&to=2026-06-30'

	start_polling
	series '2026-01-01 01:00' 60 5 9 5 2 5 | sed 's/"name":"water"/"name":"a"/' | import
	expect 200 GET "/api/meters/a/series?$range"
	assert_jq '[.[].value]' '[0.005]'
	expect 200 GET "/api/meters/a/series?$range&extremes=yes"
	assert_jq '[.[].value]' '[0.009,0.002]'
}

test_backup_needs_allow_changes_and_can_be_restored() {
	start_polling
	expect 403 GET /api/backup
	stop poller
	stop_sim
	start_polling 'allow_changes = yes'
	expect 200 GET /api/backup -o "$TMP/backup"
	stop poller
	assert_equal "$(cd "$TMP" && echo history*)" 'history.db history.db-lock history.db-shm history.db-wal'
	rm "$TMP"/history.db*
	run mbusctl history "$TMP/poll.ini" --restore "$TMP/backup"
	stored b
	assert_stdout_has '"id":"12345678"'
}

run_tests
