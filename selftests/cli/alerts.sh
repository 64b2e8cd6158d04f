#!/bin/bash
# SPDX-License-Identifier: MIT
# Alerts on their way to the command, the broker and the page. unit/test_alerts.c has their timing.
# shellcheck disable=SC2119 source=../support/web.sh
. "$(dirname "$0")/../support/web.sh"

# The command "tell" fails while there is a file "broken".
setup() {
	cat >"$TMP/tell" <<-EOF
		#!/bin/sh
		echo run >>"$TMP/runs"
		[ ! -e "$TMP/broken" ] && cat >>"$TMP/events"
	EOF
	chmod +x "$TMP/tell"
	: >"$TMP/events"
}

# alerts [LINE...]: both meters, and lines that go on from [alerts]
alerts() {
	config '[bus]' 'interval = 200ms' '[meter water]' 'address = 5' \
		'[meter heat]' 'address = 6' 'label_flat = 3 left' \
		'[alerts]' 'command = tell' 'gather = 0' "$@"
}

history=('[history]' 'path = history.db')

has_events() {
	[ "$(wc -l <"$TMP/events")" -ge "$1" ]
}

# events_are EVENT...: waits for so many, each as "raised status heat"
events_are() {
	wait_for has_events $#
	run cat "$TMP/events"
	assert_jq '[.state, .alert, .name] | join(" ")' "$*"
}

# change_bus [LINE...]: the lines go on from the heat meter
change_bus() {
	stop_sim
	start_bus "$@"
}

test_status_is_told_when_it_begins_and_when_it_ends() {
	start_bus 'status = 4'
	alerts
	start_poller
	events_are 'raised status heat'
	assert_jq '[.id, .labels.flat, .detail]' '["12345678","3 left","power low"]'
	assert_jq .message 'Meter heat (ID 12345678) reports: power low. Its battery may be running out.'
	assert_jq '.time | test("^20..-..-..T..:..:..[.]...Z$")' true
	wait_for_more 3 heat
	change_bus
	events_are 'raised status heat' 'cleared status heat'
}

test_events_of_one_gather_come_in_one_run() {
	start_bus 'status = 12'
	alerts
	sed -i 's/gather = 0/gather = 1h/' "$TMP/poll.ini"
	start_poller
	wait_for said 'reports: permanent error'
	assert_not test -e "$TMP/runs"
	stop poller
	events_are 'raised status heat' 'raised status heat'
	assert_lines "$(cat "$TMP/runs")" 1
}

test_restart_repeats_nothing_and_still_clears() {
	start_bus 'status = 4'
	alerts "${history[@]}" '[file]'
	start_poller
	events_are 'raised status heat'
	stop poller
	start_poller
	wait_for has_readings 3 heat
	stop poller KILL 2>/dev/null
	change_bus
	start_poller
	events_are 'raised status heat' 'cleared status heat'
}

test_history_that_comes_late_still_gives_its_alerts_and_events() {
	start_bus 'status = 4'
	mkdir "$TMP/disk"
	alerts '[history]' 'path = disk/history.db'
	touch "$TMP/broken"
	poll_once
	rm "$TMP/broken"
	mv "$TMP/disk" "$TMP/unmounted"
	change_bus
	start_poller
	wait_for said 'readings wait in memory'
	mv "$TMP/unmounted" "$TMP/disk"
	events_are 'raised status heat' 'cleared status heat'
}

test_adapter_that_comes_late_makes_no_meter_silent() {
	export MBUS_BUS=$TMP/tty
	alerts 'silent = 1ms' '[meter slow]' 'address = 7' '[file]'
	start_poller
	wait_for said 'trying again'
	start_bus '[meter slow]' 'address = 7' 'delay_ms = 1100'
	wait_for has_readings 1 slow
	stop poller
	assert_not grep silent "$TMP/events"
}

test_failing_command_is_offered_the_events_again_also_after_a_kill() {
	start_bus 'status = 4'
	alerts "${history[@]}"
	touch "$TMP/broken"
	start_poller
	wait_for said 'failed with exit status 1; its events are kept'
	stop poller KILL 2>/dev/null
	start_poller
	wait_for said 'failed with exit status 1'
	rm "$TMP/broken"
	events_are 'raised status heat'
}

test_command_that_hangs_holds_up_neither_polling_nor_the_stop() {
	start_bus 'status = 4'
	printf '#!/bin/sh\nsleep 100 &\necho $! >"%s"\nwait\n' "$TMP/sleeper" >"$TMP/tell"
	alerts
	start_poller
	wait_for test -s "$TMP/sleeper"
	wait_for_more 3 heat
	stop poller
	assert_status 0
	assert_stderr_has 'took too long, and was killed'
	assert_not grep -qs '^State:.[^Z]' "/proc/$(cat "$TMP/sleeper")/status"
}

test_replaced_meter_is_not_also_silent() {
	start_bus
	alerts 'silent = 1ms'
	sed -i 's/^address = 6/&\nsecondary = 12345670/' "$TMP/poll.ini"
	start_poller
	events_are 'raised replaced heat'
	assert_jq '[.id, .detail]' '["12345670","12345678B5150104"]'
	wait_for_more 4 water
	sed -i 's/12345670/12345678/' "$TMP/poll.ini"
	signal poller HUP
	events_are 'raised replaced heat' 'cleared replaced heat'
}

test_meter_that_was_replaced_while_the_poller_was_off_is_told() {
	start_bus
	alerts "${history[@]}"
	poll_once
	stop_sim
	sed -i 's/12345678/12340000/' "$TMP/bus.ini"
	restart_bus
	poll_once
	events_are 'raised replaced heat'
	assert_jq '[.id, .detail]' '["12345678","12340000B5150104"]'
	poll_once
	events_are 'raised replaced heat' 'cleared replaced heat'
}

test_silent_meter_is_cleared_when_it_is_removed_and_the_reload_names_it() {
	start_bus
	alerts 'silent = 500ms' '[meter attic]' 'address = 9' 'window = 20'
	start_poller
	events_are 'raised silent attic'
	alerts
	signal poller HUP
	events_are 'raised silent attic' 'cleared silent attic'
	assert said 'meter attic was removed, and is no longer polled'
}

test_reload_of_an_emptied_list_says_that_nothing_is_polled() {
	start_bus
	printf 'name,address\nwater,5\n' >"$TMP/meters.csv"
	start_web '[meters]' 'list = meters.csv'
	: >"$TMP/meters.csv"
	signal poller HUP
	wait_for said 'reloaded, but no meter is left to poll'
	assert said 'meter water was removed'
}

test_bus_that_is_gone_is_one_alert_on_the_page_without_the_section() {
	start_bus
	start_web '[meter water]' 'address = 5' '[meter heat]' 'address = 6'
	await_state heat ok
	assert shows /api/alerts '. == []'
	stop_sim
	wait_for shows /api/alerts 'length > 0'
	assert_jq '.[] | [.alert, .state, .name, .id]' '["bus","raised","main",null]'
	http GET /metrics
	assert_stdout_has 'mbus_alert{alert="bus",name="main"} 1'
	restart_bus
	wait_for shows /api/alerts '. == []'
}

test_broker_gets_the_events_without_labels_also_after_an_outage() {
	start_bus 'status = 4'
	start_broker
	subscribe
	stop broker
	alerts "${history[@]}" '[mqtt]' 'host = 127.0.0.1' "port = $PORT"
	start_poller
	events_are 'raised status heat'
	stop poller KILL 2>/dev/null
	broker_on "$PORT"
	poll_once
	assert_status 0
	poll_once
	collect
	assert_jq 'select(.topic == "mbus/alerts").text | fromjson | [.detail, has("labels")]' \
		'["power low",false]'
}

# Each run sees the heat meter's place taken by a water meter with so many litres.
poll_litres() {
	start_bus '[meter tap]' 'address = 7' 'medium = water' 'delay_ms = 2' "records = 01 13 $1"
	poll_once
	stop_sim
}

test_leak_is_found_across_single_runs() {
	alerts 'leak = 1ms' "${history[@]}" '[meter tap]' 'address = 7'
	poll_litres 10
	assert_not has_events 1
	poll_litres 12
	events_are 'raised leak tap'
	assert_jq '.detail | startswith("0.002 m3 since")' true
	poll_litres 14
	poll_litres 14
	events_are 'raised leak tap' 'cleared leak tap'
}

test_test_alert_needs_no_bus_and_no_shell_sees_the_arguments() {
	printf '#!/bin/sh\nprintf "%%s|" "$@"\ncat\n' >"$TMP/tell"
	# shellcheck disable=SC2016
	config '[meter a]' 'address = 5' '[alerts]' 'command = tell $(id) "a b" *'
	run mbusctl poll --test-alert "$TMP/poll.ini"
	assert_status 0
	assert_stdout ''
	# shellcheck disable=SC2016
	assert_stderr_has '$(id)|a b|*|{"time":'
	assert_stderr_has '"alert":"test","state":"raised"'
}

test_test_alert_fails_with_its_command() {
	alerts
	touch "$TMP/broken"
	run mbusctl poll --test-alert "$TMP/poll.ini"
	assert_status 1
	assert_stderr_has 'failed with exit status 1'
	config '[meter a]' 'address = 5'
	run mbusctl poll --test-alert "$TMP/poll.ini"
	assert_error 2 'nobody to tell'
}

test_check_finds_a_command_that_cannot_be_run() {
	alerts
	chmod -x "$TMP/tell"
	run mbusctl poll --check "$TMP/poll.ini"
	assert_error 2 "line 9: command: cannot run $TMP/tell: Permission denied"
}

run_tests
