#!/bin/bash
# SPDX-License-Identifier: MIT
# Looking after a history: backup, restore, rename, delete, and who may use it.
# shellcheck disable=SC2046,SC2119 source=../support/history.sh
. "$(dirname "$0")/../support/history.sh"

DAY=86400

history() {
	run mbusctl history "$TMP/poll.ini" "$@"
}

test_backup_beside_a_poller_moves_a_gateway_to_a_new_card() {
	local key=000102030405060708090A0B0C0D0E0F

	start_secret_bus "$key"
	history_config '[meter secret]' 'address = 7' "key = $key" '[file]'
	series 2026-01-01 "$DAY" 10 20 30 | import
	start_poller
	wait_for has_readings 1 secret
	history --backup "$TMP/backup"
	assert_status 0
	assert_equal "$(stat -c %a "$TMP/backup") $(cd "$TMP" && echo backup*)" '600 backup'
	stop poller
	stored
	cp "$TMP/stdout" "$TMP/all"

	rm "$TMP"/history.db*
	history_config
	reading 2026-01-04T00:00:00 0 | import
	history --restore "$TMP/backup"
	assert_status 0
	stored secret
	assert_jq '.records[0].value' 805.19
	assert grep -qxF "$stdout" "$TMP/all"
	report water --from 2026-01-01 --to 2026-01-03 --by day
	assert_jq .consumption '0.01 0.01 null'
	history --restore "$TMP/backup"
	assert_stderr_has 'added 0 of'
}

test_backup_replaces_only_a_backup() {
	history_config
	reading 2026-01-01T00:00:00 1 | import
	history --backup "$TMP/backup"
	history --backup "$TMP/backup"
	assert_status 0
	history --backup "$TMP/poll.ini"
	assert_error 2 'exists, and is no backup'
	ln -s history.db-wal "$TMP/link"
	history --backup "$TMP/link"
	assert_error 2 'a part of the history itself'

	cp "$TMP/backup" "$TMP/good"
	dd if=/dev/zero of="$TMP/history.db" bs=1024 seek=5 count=2 conv=notrunc status=none
	history --backup "$TMP/backup"
	assert_error 1 'is damaged'
	assert cmp "$TMP/backup" "$TMP/good"
}

test_restore_refuses_what_is_no_backup_and_makes_no_history() {
	history_config
	history --restore "$TMP/poll.ini"
	assert_error 1 'no backup of a history'
	history --restore "$TMP/nothing"
	assert_error 1 'No such file'
	assert test ! -e "$TMP/history.db"
}

test_each_version_of_the_file_is_read_upgraded_and_restored() {
	local version

	history_config 'timezone = UTC'
	for version in 1 2; do
		rm -f "$TMP"/history.db*
		sql <"selftests/samples/history-$version.sql" >/dev/null
		stored --to 2026-01-04
		assert_stdout "$(series 2026-01-01 "$DAY" 5000 5010; ID=22222222 series 2026-01-03 "$DAY" 0 10)"
		report --to 2026-01-03
		assert_jq .consumption 0.02
		cp "$TMP/stdout" "$TMP/before"
		history --backup "$TMP/backup"
		assert_equal "$(sql 'PRAGMA user_version')" "$version"

		import </dev/null
		assert_equal "$(sql 'PRAGMA user_version' 'SELECT count(*) FROM unmarked' | xargs)" '2 0'
		report --to 2026-01-03
		assert cmp "$TMP/stdout" "$TMP/before"
		rm "$TMP"/history.db*
		history --restore "$TMP/backup"
		report --to 2026-01-03
		assert cmp "$TMP/stdout" "$TMP/before"
	done
}

test_copy_that_sqlite3_has_made_is_restored_and_gets_no_log() {
	local copy="$TMP/usb/a%20b?#"

	history_config
	mkdir "$TMP/usb"
	sqlite3 "$copy" 'PRAGMA journal_mode = WAL' '.read selftests/samples/history-1.sql' >/dev/null
	history --restore "$copy"
	assert_stderr_has 'added 4 of 4'
	assert_equal "$(echo "$TMP"/usb/*)" "$copy"
}

test_upgrade_without_room_leaves_the_old_version_whole() {
	history_config 'timezone = UTC'
	sql 'PRAGMA journal_mode = WAL' '.read selftests/samples/history-1.sql' >/dev/null
	run prlimit --fsize=33000 mbusctl history "$TMP/poll.ini" --import /dev/null
	assert_error 1 'cannot write'
	assert_equal "$(sql 'PRAGMA user_version' 'PRAGMA integrity_check' | xargs)" '1 ok'
	report
	assert_jq .consumption 0.02
}

test_rename_joins_names_unless_they_share_a_period() {
	history_config 'timezone = UTC'
	{
		series 2026-01-01 "$DAY" 10 20 | sed 's/"name":"water"/"name":"old"/'
		series 2026-01-03 "$DAY" 0 10
		series '2026-01-03 12:00' "$DAY" 7 8 | sed 's/"name":"water"/"name":"other"/'
	} | import
	history --rename other water
	assert_error 2 'both have readings in the period from 2026-01-03 12:00 to 2026-01-04 00:00'
	history --rename old water
	assert_stderr_has "moved 2 readings from 'old' to 'water'"
	report water
	assert_stdout_has 'from 0.020'
	history --rename old water
	assert_error 2 "no readings of 'old'"
	history --rename other ''
	assert_error 2 'expected a new name'
}

test_deleted_readings_leave_no_trace_beside_a_poller() {
	start_bus
	history_config 'timezone = UTC' '[file]'
	ID=44434241 series 2026-01-01 3600 $(seq 100) | sed 's/"name":"water"/"name":"Meier"/' | import
	start_poller
	wait_for has_readings 1 water
	history Meier --delete --to 2026-01-02
	assert_error 2 '48 readings would be deleted'
	history Meier --delete --to 2026-01-02 --yes
	assert_stderr_has 'deleted 48 readings'
	# On the wire, that ID reads ABCD.
	assert_equal "$(cat "$TMP"/history.db* | grep -aoF 'rABCD' | wc -l)" 52
	history Meier --delete --yes
	assert_equal "$(cat "$TMP"/history.db* | grep -ac 'ABCD\|Meier')" 0
	wait_for_more 1 water
	stop poller
	assert_status 0
	stored
	assert_stdout "$(<"$TMP/poller.out")"
	history --delete --yes
	assert_error 2 "needs a meter's name"
}

test_alerts_go_with_the_last_reading_of_their_meter() {
	local name

	history_config
	for name in water cellar main; do
		reading 2026-01-01T00:00:00 1 '' "$name"
	done | import
	sql "INSERT INTO state VALUES ('alerts', CAST(readfile('selftests/samples/alerts-1.json') AS TEXT))"
	history water cellar --delete --yes
	run sql "SELECT value FROM state WHERE name = 'alerts'"
	assert_jq '[.version, [.alerts[].name], .unread, (.command | length)]' '[1,["main"],{},1]'
	history main --delete --yes
	assert_equal "$(cat "$TMP"/history.db* | grep -ac 'water\|cellar\|87654321\|silent')" 0
}

test_second_poller_is_refused_and_once_keeps_out_of_the_queue() {
	local first

	start_bus
	history_config '[mqtt]' 'host = 127.0.0.1' 'port = 1' '[file]'
	start_poller
	first=$pid
	wait_for has_readings 1 water

	start other mbussim -c "$TMP/bus.ini" --link "$TMP/tty2"
	wait_for test -e "$TMP/tty2"
	start_broker
	subscribe
	printf '%s\n' '[bus]' "device = $TMP/tty2" '[meter heat]' 'address = 6' '[history]' \
		'path = history.db' '[mqtt]' 'host = 127.0.0.1' "port = $PORT" >"$TMP/second.ini"
	start second mbusctl "${patient[@]}" poll "$TMP/second.ini"
	wait_for said "in use by another poller, process $first" second
	stop second
	stored heat
	assert_status 2
	run mbusctl "${patient[@]}" poll --once "$TMP/second.ini"
	assert_status 0
	collect
	assert_stdout_has 'mbus/heat/reading'
	assert_lacks "$stdout" 'mbus/water/reading'
	assert_equal "$(sql 'SELECT delivered FROM queue' 'SELECT count(*) FROM readings WHERE NOT queued' | xargs)" '0 1'
}

run_tests
