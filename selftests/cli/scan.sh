#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl scan: its formats and arguments. unit/test_scan.c has the hard buses.
# shellcheck source=../support/cli.sh
. "$(dirname "$0")/../support/cli.sh"

# Every silent probe lasts this window, which a busy machine must not overrun.
scan=(mbusctl --baud 38400 --window 200 scan)

start_bus() {
	start_sim_ini <<-EOF
		[bus]
		baud = 38400
		[meter water]
		address = 1
		id = 8765432B
		manufacturer = ABC
		delay_ms = 5
		[meter solar]
		model = emu-professional-2
		address = 2
		id = 12345678
		delay_ms = 25
	EOF
}

test_start_of_an_id_gives_a_table_of_those_meters() {
	start_bus
	run "${scan[@]}" 123
	assert_status 0
	assert_lines "$stdout" 2
	assert_matches "$stdout" '^ADDRESS +ID +SECONDARY +MAKER +MEDIUM +BAUD +DELAY/ms +MODEL'
	assert_matches "$stdout" \
		'^ +2  12345678  12345678B5151902  EMU +electricity +38400 +[0-9]+  EMU Professional II'
	assert_stderr_has 'found 1 meter in'
	assert_lacks "$stderr" $'\e'
}

# ABC is 1, 2 and 3 in five bits each: 0443, and the low byte comes first.
test_manufacturer_in_a_mask_gives_csv_of_those_meters() {
	start_bus
	run "${scan[@]}" --format csv ffffffff4304
	assert_status 0
	assert_lines "$stdout" 2
	assert_matches "$stdout" '^address,id,secondary,manufacturer,medium,baud,delay_ms,model,note'
	assert_matches "$stdout" '^1,8765432B,8765432B43040107,ABC,water,38400,[0-9]+,,'
}

# Bits 2 and 3 of the status byte.
test_status_of_each_meter_is_shown() {
	start_sim_ini <<-EOF
		[bus]
		baud = 38400
		[meter low]
		id = 12345678
		status = 12
		delay_ms = 5
	EOF
	run "${scan[@]}" --json 12345678
	assert_jq '.status | join(";")' 'power low;permanent error'
	run "${scan[@]}" 12345678
	assert_matches "$stdout" 'STATUS$'
	assert_matches "$stdout" ' power low, permanent error$'
}

test_mask_that_fits_nobody_is_status_1() {
	start_bus
	run "${scan[@]}" --json --write-config "$TMP/poll.ini" 5
	assert_error 1 'no meter found that fits the mask'
	assert_stdout ''
	assert_not test -e "$TMP/poll.ini"
}

test_terminal_shows_progress() {
	start_bus
	TERM=xterm run script -qec "${scan[*]} 123" /dev/null
	assert_status 0
	assert_stdout_has '0% at 38400 Bd, 0 found, trying 123FFFFFFFFFFFFF'
	assert_stdout_has $'\r\e[KADDRESS'
}

test_ctrl_c_keeps_the_meters_found_and_a_shared_address_is_marked() {
	start_sim_ini <<-EOF
		[bus]
		baud = 38400
		[meter new]
		count = 2
		[meter five]
		address = 1
		id = 12345678
	EOF
	start scan "${scan[@]}" --primary --json --write-config "$TMP/poll.ini"
	wait_for grep -q 12345678 "$TMP/scan.out"
	stop scan INT
	assert_error 1 interrupted
	assert_jq '[.address, .id, .shared]' '[0,null,true] [1,"12345678",null]'

	assert grep -q 'did not finish' "$TMP/poll.ini"
	run mbusctl poll --check "$TMP/poll.ini"
	assert_stdout_has '1 meter'
}

test_line_that_answers_everything_ends_in_a_diagnosis() {
	start_sim_ini <<-EOF
		[bus]
		baud = 38400
		echo = distorted
	EOF
	run "${scan[@]}"
	assert_error 1 'the adapter or the wiring is at fault'
	assert_stdout ''
}

test_wrong_usage_gives_one_line_and_overwrites_nothing() {
	local mask

	start_sim --tcp 0
	for mask in '' 12x 123456789 12345678B5 12345678B51510020; do
		run mbusctl scan "$mask"
		assert_error 2 'is no mask'
	done
	run mbusctl scan 1 2
	assert_error 2 'one mask at most'
	run mbusctl scan --primary 1
	assert_error 2 'leave out'
	run mbusctl scan --baud 115200
	assert_error 2 'no M-Bus baud rate'
	run mbusctl scan --baud all
	assert_error 2 'set in the gateway'
	run mbusctl scan --write-config "$TMP/no/poll.ini"
	assert_error 2 'cannot create'

	echo mine >"$TMP/poll.ini"
	run mbusctl scan --write-config "$TMP/poll.ini"
	assert_error 2 'exists already'
	assert_equal "$(cat "$TMP/poll.ini")" mine
}

run_tests
