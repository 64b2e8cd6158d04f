#!/bin/bash
# SPDX-License-Identifier: MIT
# The Modbus server, as Debian's mbpoll and a bare socket see it.
. "$(dirname "$0")/../support/poll.sh"

meters=('[bus]' 'interval = 300ms'
	'[meter heat]' 'address = 6' 'modbus_keys = energy, flow_temperature, enrgy'
	'[meter water]' 'address = 87654321' 'modbus_unit = 0' 'modbus_keys = volume')

start_modbus() {
	start_bus
	config '[modbus]' 'listen = 0' '[file]' "${meters[@]}"
	start_poller
	wait_for said 'modbus: listening on 127.0.0.1:'
	PORT=$(sed -n 's/.*listening on 127.0.0.1://p' "$TMP/poller.err")
	wait_for has_readings 1 heat
	wait_for has_readings 1 water
}

# registers UNIT TYPE FIRST COUNT: sets $values too
registers() {
	run mbpoll -1 -q -0 -B -o 10 -p "$PORT" -a "$1" -t "$2" -r "$3" -c "$4" 127.0.0.1
	values=$(awk '/^\[/ { print $2 }' <<<"$stdout" | xargs)
}

# answers TEXT UNIT TYPE FIRST COUNT: whether the values or the error are that
answers() {
	registers "${@:2}"
	[[ $values == "$1" || $stderr == *"$1"* ]]
}

# send FD HEX
send() {
	# shellcheck disable=SC2001
	printf %b "$(sed 's/ *\(..\)/\\x\1/g' <<<"$2")" >&"$1"
}

# assert_answer FD HEX
assert_answer() {
	local wanted=${2// /}

	assert_equal "$(timeout 20 dd bs=1 count=$((${#wanted} / 2)) status=none <&"$1" |
		od -An -tx1 | tr -d ' \n')" "$wanted"
}

test_mbpoll_reads_both_blocks_with_both_functions() {
	start_modbus
	for function in 3 4; do
		assert answers '8.745e+06 65.3' 6 "$function":float 0 2
		assert answers '0 8745 3' 6 "$function":int 1000 3
		assert answers '0 653 -1' 6 "$function":int 1008 3
	done

	assert answers 'Slave device or server failure' 6 4:float 4 1
	assert said 'meter heat sends no number with the key enrgy'
	assert answers 'Illegal data address' 6 4:float 6 1
	assert answers 'Gateway path unavailable' 7 4:float 0 1
	run mbpoll -1 -0 -o 10 -p "$PORT" -a 6 -t 4 -r 0 127.0.0.1 1
	assert_stderr_has 'Illegal function'
	stop poller
	assert_status 0
}

test_silent_meter_gives_an_exception_until_it_is_back() {
	start_modbus
	stop_sim
	wait_for answers 'Target device failed to respond' 6 4:float 2 1
	restart_bus
	wait_for answers 65.3 6 4:float 2 1
}

test_reload_changes_the_map() {
	start_modbus
	sed -i 's/= energy, flow_temperature/= flow_temperature, energy/' "$TMP/poll.ini"
	signal poller HUP
	wait_for answers '65.3 8.745e+06' 6 4:float 0 2
}

test_no_client_holds_up_another() {
	local slow quick idle

	start_modbus
	exec {slow}<>"/dev/tcp/127.0.0.1/$PORT" {quick}<>"/dev/tcp/127.0.0.1/$PORT"
	send "$slow" '0001 0000 0006 00'
	# 805.19 m3 is 80519 = 13A87h times 10^-2. Then a count of 0, and one of 126.
	send "$quick" '0002 0000 0006 00 03 03ea 0004  0003 0000 0006 00 04 0000 0000'
	assert_answer "$quick" '0002 0000 000b 00 03 08 0001 3a87 ffff fffe  0003 0000 0003 00 84 03'
	send "$slow" '03 0000 007e'
	assert_answer "$slow" '0001 0000 0003 00 83 03'

	for _ in {1..70}; do
		exec {idle}<>"/dev/tcp/127.0.0.1/$PORT"
	done
	assert answers 65.3 6 4:float 2 1
	send "$quick" '0004 0000 0006 00 03 03eb 0001'
	assert_answer "$quick" '0004 0000 0005 00 03 02 3a87'

	exec {idle}<>"/dev/tcp/127.0.0.1/$PORT"
	printf 'GET / HTTP/1.0\r\n\r\n' >&"$idle"
	run timeout 20 cat <&"$idle"
	assert_stdout ''
	assert test "$status" != 124
}

test_map_is_printed_without_a_bus() {
	config '[modbus]' 'listen = 1502' "${meters[@]}" '[meter unlisted]' 'address = 9'
	run mbusctl poll --modbus-map --json "$TMP/poll.ini"
	assert_status 0
	assert_jq '[.[]] | join(",")' '0,0,1000,1004,1006,water,volume'\
' 6,0,1000,1004,1006,heat,energy 6,2,1008,1012,1014,heat,flow_temperature'\
' 6,4,1016,1020,1022,heat,enrgy'
	config "${meters[@]}"
	run mbusctl poll --modbus-map "$TMP/poll.ini"
	assert_error 2 'no [modbus] section'
}

# refused PART LINE...
refused() {
	config '[modbus]' "${@:2}"
	run mbusctl poll --check "$TMP/poll.ini"
	assert_error 2 "$1"
}

test_unclear_map_is_refused() {
	local meter=('listen = 1502' '[meter a]' 'address = 5')

	refused 'a port or HOST:PORT' 'listen = 70000' "${meters[@]}"
	refused "'listen = PORT'" "${meters[@]}"
	refused 'no primary address' 'listen = 1502' '[meter a]' 'address = 12345678' \
		'modbus_keys = energy'
	refused 'meter a is unit 5 too' "${meter[@]}" 'modbus_keys = energy' \
		'[meter b]' 'address = 6' 'modbus_unit = 5' 'modbus_keys = energy'
	refused 'keys of the JSON' "${meter[@]}" 'modbus_keys = energy,,power'
	refused 'keys of the JSON' "${meter[@]}" 'modbus_keys = energy power'
	refused 'at most 250 keys' "${meter[@]}" "modbus_keys = $(seq -s , -f 'volume_s%g' 251)"
	refused '0 to 255' "${meter[@]}" 'modbus_unit = 256'
}

run_tests
