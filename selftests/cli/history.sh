#!/bin/bash
# SPDX-License-Identifier: MIT
# The poller's history: storing, printing, importing and thinning.
# shellcheck disable=SC2046,SC2119 source=../support/history.sh
. "$(dirname "$0")/../support/history.sh"

has_stored() {
	[ "$(mbusctl history --json "$TMP/poll.ini" 2>/dev/null | wc -l)" -ge "$1" ]
}

test_readings_are_printed_as_they_were_published() {
	start_bus
	history_config '[meter heat]' 'address = 6' '[file]' 'format = csv'
	poll_once
	assert_status 0
	cp "$TMP/stdout" "$TMP/published"
	run mbusctl history "$TMP/poll.ini" --format csv
	assert cmp "$TMP/stdout" "$TMP/published"
	run mbusctl history "$TMP/poll.ini" heat
	assert_matches "$stdout" '^heat: Meter 12345678'
	assert_stdout_has '2 telegrams'
	assert_lacks "$stdout" water
}

test_killed_poller_has_stored_all_that_it_published() {
	start_bus
	history_config '[file]'
	start_poller
	wait_for has_stored 3
	stop poller KILL 2>/dev/null
	stored
	assert_equal "$(grep -vxFf "$TMP/stdout" "$TMP/poller.out")" ''
	assert_equal "$(sql 'PRAGMA integrity_check')" ok
}

test_reading_waits_for_the_history_but_not_for_ever() {
	start_bus
	history_config '[file]'
	start_poller
	wait_for has_readings 1 water
	mkfifo "$TMP/commands"
	exec 7<>"$TMP/commands"
	start locker sqlite3 -cmd '.timeout 10000' "$TMP/history.db" ".read $TMP/commands"
	echo 'BEGIN IMMEDIATE;' >&7
	wait_for said 'history: storing takes over 5 s'
	wait_for_more 2 water
	stop locker KILL 2>/dev/null
	stop poller
	assert_status 0
	stored
	assert_stdout "$(<"$TMP/poller.out")"
}

test_range_is_in_the_time_zone_and_includes_its_last_day() {
	history_config 'timezone = Europe/Berlin'
	series '2026-01-01 22:00' 43200 1 2 3 4 | import
	reading 2026-01-02T23:00:00 3 | import
	stored --from 2026-01-02 --to 2026-01-02
	assert_jq .time '2026-01-02T10:00:00.000Z 2026-01-02T22:00:00.000Z'
	stored --from 2026-01-02T23:00 --to 2026-01-02T23:00Z
	assert_jq .time '2026-01-02T22:00:00.000Z 2026-01-02T23:00:00.000Z'
}

test_import_gives_back_the_file_and_twice_adds_nothing() {
	local model address=10 models=() meters=()

	for model in emu-professional emu-professional-2 eltako tip-sinus ecs; do
		models+=("[meter $model]" "model = $model" "address = $((++address))" "id = 100000$address"
			'baud = 38400' 'delay_ms = 2')
		meters+=("[meter $model]" "address = $address")
	done
	start_bus "${models[@]}" 'status = 0x14'
	history_config "${meters[@]}" '[file]' 'path = log.json'
	poll_once
	assert_status 0
	import <"$TMP/log.json"
	assert_contains "$(<"$TMP/import.err")" 'added 0 of 6'

	rm "$TMP"/history.db*
	import <"$TMP/log.json"
	import <"$TMP/log.json"
	stored
	assert_stdout "$(<"$TMP/log.json")"
	assert_equal "$(sql 'SELECT DISTINCT typeof(data) FROM readings')" blob
}

test_real_telegrams_come_back_from_an_import() {
	local file

	[ -d ../shared/telegrams/libmbus ] || skip 'no real telegrams'
	history_config
	for file in ../shared/telegrams/libmbus/*.hex; do
		cat "$file"
		echo
	done | mbusctl decode --json 2>/dev/null | grep '"records"' |
		awk '{ printf "{\"name\":\"m%d\",\"time\":\"2026-01-01T00:00:00.000Z\",%s\n", NR, substr($0, 2) }' \
			>"$TMP/lines"
	assert test "$(wc -l <"$TMP/lines")" -gt 30
	import <"$TMP/lines"
	stored
	assert_equal "$(jq -Sc . "$TMP/stdout")" "$(jq -Sc . "$TMP/lines")"
}

test_old_values_are_named_by_the_profile_of_today() {
	start_bus '[meter emu]' 'model = emu-professional' 'address = 7' 'baud = 38400' 'delay_ms = 2'
	config '[meter emu]' 'address = 7' 'profile = none' '[history]' 'path = history.db' '[file]'
	poll_once
	assert_lacks "$stdout" '"voltage_l1"'
	cp "$TMP/stdout" "$TMP/lines"
	sed -i /^profile/d "$TMP/poll.ini"
	stored
	assert_stdout_has '"voltage_l1"'

	rm "$TMP"/history.db*
	import <"$TMP/lines"
	stored
	assert_stdout_has '"voltage_l1"'
}

test_imported_readouts_of_real_meters_get_their_descriptions() {
	local file profile

	[ -d ../shared/telegrams/makers ] || skip 'no real telegrams'
	for profile in '' auto; do
		for file in ../shared/telegrams/makers/*.hex; do
			mbusctl decode --json ${profile:+--profile auto} "$file"
		done | grep -v '"more":true' |
			awk '{ printf "{\"name\":\"water\",\"time\":\"2026-01-01T00:00:%02d.000Z\",%s\n", NR, substr($0, 2) }' \
			>"$TMP/lines$profile"
	done
	config '[meter water]' 'address = 5' 'profile = auto' '[history]' 'path = history.db'
	import <"$TMP/lines"
	stored
	assert_equal "$(jq -Sc . "$TMP/stdout")" "$(jq -Sc . "$TMP/linesauto")"
}

test_replaced_meter_is_still_read_with_the_key_that_it_had() {
	local key=000102030405060708090A0B0C0D0E0F

	start_secret_bus "$key"
	history_config '[meter secret]' 'address = 7' "key = $key"
	poll_once
	history_config '[meter secret]' 'address = 7' "key = ${key//0/F}"
	stored secret
	assert_jq '.records[0].value' 805.19
	assert_matches "$(stat -c %a "$TMP/history.db")" '0$'
}

test_wrong_lines_are_named_and_the_others_taken() {
	history_config
	{
		printf '\xef\xbb\xbf%s\r\n\n' "$(reading 2026-01-01T00:00:00 1)"
		echo '{"name":"water","meter":"5","time":"2026-01-01T00:01:00.000Z","error":"no answer"}'
		reading 2026-01-01T00:02:00 2 | cut -c -200
		reading 2026-13-01T00:00:00 3
		reading 2026-01-01T00:04:00 4 | sed 's/"data":"04/"data":"99/'
	} >"$TMP/lines"
	run mbusctl history "$TMP/poll.ini" --import "$TMP/lines"
	assert_status 1
	assert_stderr_has 'line 4: expected one whole JSON object'
	assert_stderr_has 'line 5: expected a "time"'
	stored
	assert_jq '.records[0].value' '0.001 0.004'
	run mbusctl history "$TMP/poll.ini" --format csv
	assert_matches "$stdout" '^2026-01-01T00:04:00.000Z,water,11111111,.*,volume,0.004,m3,'
	run mbusctl history "$TMP/poll.ini"
	assert_matches "$stdout" 'volume +0.004 +m3'

	iconv -f UTF-8 -t UTF-16 "$TMP/lines" >"$TMP/wide"
	run mbusctl history "$TMP/poll.ini" --import "$TMP/wide"
	assert_status 1
	assert_stderr_has 'expected UTF-8'
}

test_lines_of_another_system_are_used_or_refused() {
	local line='{"name":"%s","time":"2026-01-%sT00:00Z","records":[{"key":"volume","value":%s,"unit":"%s"}]}\n'

	history_config 'timezone = UTC'
	# shellcheck disable=SC2059
	printf "$line" water 01 1 m3 water 02 1.01 m3 water 03 1020 l water 04 '"1.03"' m3 \
		water 05 1.04 '' wasser 06 1.05 m3 >"$TMP/lines"
	reading 2026-01-07T00:00:00 1060 >>"$TMP/lines"
	run mbusctl history "$TMP/poll.ini" --import "$TMP/lines"
	assert_status 1
	assert_stderr_has 'line 3: expected a counter'\''s "unit"'
	assert_stderr_has 'line 4: expected a counter'\''s "value"'
	assert_stderr_has 'line 5: expected a counter that reports can use'
	assert_stderr_has "no meter is named 'wasser'"
	report water
	assert_jq '[.consumption, .notes]' '[0.06,[]]'
}

test_beyond_keep_the_readings_at_midnight_and_at_a_change_of_meter_stay() {
	local recent=$((EPOCHSECONDS - 7200))

	start_bus
	history_config 'timezone = Europe/Berlin'
	{
		series '2025-01-01 17:00' 21600 1 2 3 4 5 6 7
		ID=22222222 series '2025-01-03 12:00' 21600 0 1 2 3
		ID=22222222 series "@$recent" 60 4 5
	} | tee "$TMP/lines" | import
	report --from 2025-01-02 --to 2025-01-03 --by day
	cp "$TMP/stdout" "$TMP/before"

	history_config 'timezone = Europe/Berlin' 'keep = 30d'
	poll_once
	assert_status 0
	stored
	assert_jq '.records[0].value * 1000' '1 2 6 7 0 1 2 3 4 5 805190'
	report --from 2025-01-02 --to 2025-01-03 --by day
	assert cmp "$TMP/stdout" "$TMP/before"
	import <"$TMP/lines"
	assert_contains "$(<"$TMP/import.err")" 'added 0 of 13'
}

# assert_left_alone MESSAGE
assert_left_alone() {
	cp "$TMP/history.db" "$TMP/copy"
	poll_once
	assert_status 1
	assert_stderr_has "$1"
	assert_jq .name water
	run mbusctl history "$TMP/poll.ini" --import /dev/null
	assert_error 1 "$1"
	report
	assert_error 1 "$1"
	assert cmp "$TMP/history.db" "$TMP/copy"
}

test_newer_foreign_and_damaged_files_are_reported_and_left_alone() {
	start_bus
	history_config '[file]'
	series 2026-01-01 60 $(seq 100) | import
	cp "$TMP/history.db" "$TMP/sound"
	sql 'PRAGMA user_version = 3'
	assert_left_alone 'is from a newer mbusctl'

	head -c 9000 "$TMP/sound" >"$TMP/history.db"
	assert_left_alone 'is damaged'
	echo 'notes' >"$TMP/history.db"
	assert_left_alone 'is damaged'

	rm "$TMP"/history.db*
	sql 'CREATE TABLE tenants (name)'
	assert_left_alone "another program's database"
}

test_file_that_is_damaged_while_the_poller_runs_is_reported_and_left_alone() {
	local block

	start_bus
	history_config '[file]'
	for block in 0 8; do
		rm -f "$TMP"/history.db*
		series 2026-01-01 60 $(seq 300) | import
		start_poller
		wait_for has_readings 3 water
		dd if=/dev/zero of="$TMP/history.db" bs=1024 seek="$block" count=8 conv=notrunc status=none
		cp "$TMP/history.db" "$TMP/copy"
		wait_for said 'is damaged'
		wait_for_more 2 water
		stop poller
		assert_status 1
		assert cmp "$TMP/history.db" "$TMP/copy"
	done
}

test_readings_wait_until_a_damaged_file_is_moved_aside() {
	start_bus
	history_config '[file]'
	echo 'notes' >"$TMP/history.db"
	start_poller
	wait_for has_readings 3 water
	mv "$TMP/history.db" "$TMP/aside"
	wait_for said 'history: works again'
	stop poller
	assert_status 0
	stored
	assert_stdout "$(<"$TMP/poller.out")"
}

test_full_disk_is_reported_and_readings_wait_for_room() {
	start_bus
	history_config '[file]' '[prometheus]' 'path = m.prom' 'interval = 50ms'
	start_poller
	wait_for has_readings 1 water
	prlimit --pid "$pid" --fsize=$(($(stat -c %s "$TMP/history.db-wal") + 8000)):
	wait_for said 'history: cannot write'
	wait_for grep -qsE 'queued_readings\{output="history"\} ([3-9]|..)' "$TMP/m.prom"
	prlimit --pid "$pid" --fsize=unlimited
	wait_for_more 2 water
	wait_for said 'history: works again'
	stop poller
	assert_status 0
	stored
	assert_stdout "$(<"$TMP/poller.out")"
}

test_mistakes_in_the_section_are_refused() {
	history_config 'keep = 400' 'timezone = Europe/Berln'
	run mbusctl poll --check "$TMP/poll.ini"
	assert_status 2
	assert_stderr_has 'line 6: keep: expected days with their unit'
	assert_stderr_has 'line 7: timezone: expected a zone'
	config '[meter water]' 'address = 5'
	stored
	assert_error 2 'add a section [history]'
	history_config
	stored
	assert_error 1 "'mbusctl poll' makes it"
}

test_reader_needs_neither_meters_nor_the_other_outputs() {
	config '[history]' 'path = history.db' '[file]' 'path = /nowhere/log.json'
	reading 2026-01-01T00:00:00 1 | import
	stored
	assert_jq .name water
}

run_tests
