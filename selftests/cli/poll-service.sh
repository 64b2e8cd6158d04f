#!/bin/bash
# SPDX-License-Identifier: MIT
# The poller as a service: disks that are mounted late, and commands run with sudo.
# shellcheck disable=SC2119 source=../support/history.sh
. "$(dirname "$0")/../support/history.sh"

water=('[meter water]' 'address = 5' 'interval = 50ms')
outputs=('[file]' 'path = disk/r.json' '[history]' 'path = disk/history.db'
	'[prometheus]' 'path = disk/m.prom' 'interval = 50ms')
files=(r.json history.db history.db-wal history.db-shm m.prom)

# service_folder OWNER MODE
service_folder() {
	[ "$(id -u)" = 0 ] || skip "needs root"
	install -d -o "${1%:*}" -g "${1#*:}" -m "$2" "$TMP/disk"
	start_bus
	config "${water[@]}" "${outputs[@]}"
}

test_outputs_wait_for_their_folder_and_lose_nothing() {
	start_bus
	config "${water[@]}" "${outputs[@]}"
	start_poller
	wait_for said 'file: cannot write'
	wait_for said 'history: cannot make'
	signal poller HUP
	wait_for said 'poll.ini: reloaded'
	mkdir "$TMP/disk"
	wait_for said 'history: works again'
	wait_for said 'file: works again'
	stop poller
	assert_status 0
	stored
	assert_stdout "$(<"$TMP/disk/r.json")"
	assert grep -q "^mbus_meter_readouts_total.* $(count_readings water "$TMP/disk/r.json")$" "$TMP/disk/m.prom"
}

test_reload_to_a_folder_that_is_not_there_is_refused() {
	start_bus
	config "${water[@]}"
	start_poller
	wait_for has_readings 1 water
	config "${water[@]}" '[file]' 'path = disk/r.json'
	signal poller HUP
	wait_for said 'not reloaded'
	wait_for_more 1 water
}

test_file_that_is_not_there_yet_does_not_end_the_service_for_good() {
	local lines

	run mbusctl poll "$TMP/disk/poll.ini"
	assert_status 1
	for lines in 'key_file = disk/key' 'profile = disk/meter.ini' '[meters]|list = disk/meters.csv' \
		'[meters]|list = disk/meters.csv|[web]|listen = 127.0.0.1:0' '[mqtt]|ca_file = disk/ca.crt' \
		'[mqtt]|username = u|password_file = disk/password'; do
		config "${water[@]}" "${lines//|/$'\n'}"
		run mbusctl poll "$TMP/poll.ini"
		assert_status 1
		assert_stderr_has 'No such file'
	done
}

test_mistake_in_the_text_ends_the_service_for_good() {
	config "${water[@]}" 'profile = none-such' "${outputs[@]}"
	run mbusctl poll "$TMP/poll.ini"
	assert_error 2 none-such
}

test_files_that_root_makes_belong_to_the_folders_owner() {
	local file

	service_folder 4711:4712 750
	umask 077
	poll_once
	assert_status 0
	for file in "${files[@]}"; do
		assert_equal "$file $(stat -c %u:%g "$TMP/disk/$file")" "$file 4711:4712"
	done
}

test_history_that_root_imports_into_is_writable_for_the_folders_group() {
	local file

	service_folder 0:4712 770
	reading 2026-01-01T00:00:00 1 | import
	for file in "$TMP"/disk/*; do
		assert_matches "$(stat -c '%g %A' "$file")" '^4712 -rw-rw----$'
	done
}

test_check_names_each_file_that_the_service_cannot_write() {
	local file

	service_folder 4711:4712 750
	poll_once
	run mbusctl poll --check "$TMP/poll.ini"
	assert_status 0
	for file in r.json history.db history.db-wal history.db-shm; do
		chown 0:0 "$TMP/disk/$file"
		run mbusctl poll --check "$TMP/poll.ini"
		assert_error 2 "cannot write $TMP/disk/$file,"
		chown 4711 "$TMP/disk/$file"
	done
}

run_tests
