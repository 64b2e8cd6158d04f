#!/bin/bash
# SPDX-License-Identifier: MIT
# The poller's configuration file.
# shellcheck disable=SC2119 source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

meter=('[meter a]' 'address = 5')

# refused MESSAGE LINE...
refused() {
	config "${@:2}"
	run mbusctl poll --check "$TMP/poll.ini"
	assert_error 2 "poll.ini: $1"
}

many_meters() {
	seq "$1" | awk '{ printf "[meter m%d]\naddress = %08d\n", $1, $1 }'
}

test_example_is_valid_with_all_of_its_options_too() {
	run mbusctl poll --check Documentation/poll.ini
	assert_status 0

	echo secret >"$TMP/mqtt-password"
	echo 000102030405060708090A0B0C0D0E0F >"$TMP/flat-3.key"
	printf 'name,id\nflat 4,4711\n' >"$TMP/meters.csv"
	certificate ca DNS:ca.invalid
	sed -E 's/^;([a-z[])/\1/; s|= /var/.*/|= |' Documentation/poll.ini >"$TMP/poll.ini"
	run mbusctl poll --check "$TMP/poll.ini"
	assert_status 0
}

test_form_that_scan_writes_is_polled() {
	start_bus
	config '; A comment' '[bus main]' "device = $MBUS_BUS" '' \
		'[meter 87654321]' 'address = 5' 'secondary = 87654321B5150107' 'baud = 38400' '' \
		'[meter 12345678]' 'address = 12345678B5150104' 'secondary = 12345678B5150104' \
		'window = 3000'
	MBUS_BUS='' poll_once
	assert_status 0
	assert_jq '.records[0].value' '805.19 8745000'
}

test_wrong_value_is_reported_with_its_line_and_what_was_expected() {
	refused "line 3: baud: expected 300, 600," "${meter[@]}" 'baud = 2401'
	refused "line 2: address: expected a primary address" '[meter a]' 'address = 255'
	refused "line 3: interval: expected a time such as" "${meter[@]}" 'interval = 0'
	refused "line 3: interval: expected a time such as" "${meter[@]}" 'interval = 1,5h'
	refused "line 3: window: expected milliseconds" "${meter[@]}" 'window = 1.000'
	refused "line 3: window: expected milliseconds from 0 to 10000" "${meter[@]}" 'window = 11s'
	refused "line 3: secondary: expected 16 digits" "${meter[@]}" 'secondary = 5'
	refused "line 3: application_reset: expected yes or no" "${meter[@]}" 'application_reset = 7'
	refused "line 3: bus: expected the name of a [bus]" "${meter[@]}" 'bus = attic'
	refused "line 2: device: expected mbusN" '[bus]' 'device = tcp://host' "${meter[@]}"
	refused "line 2: topic: expected a topic without" '[mqtt]' 'topic = a/#' "${meter[@]}"
	refused "line 2: path: cannot make a file in" '[file]' 'path = no/a.csv' "${meter[@]}"
}

test_wrong_structure_is_reported_with_its_line() {
	refused "line 3: unknown key 'adress'; expected one of: address," "${meter[@]}" 'adress = 5'
	refused "line 3: address: expected only once" "${meter[@]}" 'address = 6'
	refused "line 3: expected each section once, but line 1" "${meter[@]}" "${meter[@]}"
	refused "line 3: meter b: expected an address of its own" "${meter[@]}" '[meter b]' address=5
	refused "line 3: meter empty: expected an address" "${meter[@]}" '[meter empty]'
	refused "line 1: expected [bus NAME], [meter NAME]" '[metre a]' 'address = 5'
	refused "line 1: expected a header such as" 'address = 5' "${meter[@]}"
	refused "line 3: expected 'key = value'" "${meter[@]}" 'baud 2400'
	refused "line 3: expected a line of at most" "${meter[@]}" "bus = $(printf 'x%.0s' {1..300})"
	refused "line 1: expected text in UTF-8" $'[meter K\xfcche]' 'address = 5'
	refused "line 5: meter a: expected 'bus = NAME'" '[bus x]' device=mbus0 '[bus y]' \
		device=mbus1 "${meter[@]}"
	refused "expected at least one [meter NAME]" '; nothing'
}

test_subcode_that_erases_counters_is_refused() {
	refused "line 3: subcode: expected a harmless one" "${meter[@]}" 'subcode = 1'
}

test_wrong_key_is_not_repeated() {
	refused "line 3: key: a key is 32 hex digits" "${meter[@]}" 'key = 0123456789ABCDEF'
	assert_lacks "$stderr" 0123456789
}

test_every_mistake_is_reported_at_once() {
	config "${meter[@]}" 'baud = 1' 'window = soon'
	run mbusctl poll "$TMP/poll.ini"
	assert_status 2
	assert_lines "$stderr" 2
}

test_file_is_read_however_it_was_saved() {
	local name='Küche im zweiten Obergeschoss, links, hinter der Tür' recode

	start_bus
	printf '%s\r\n' "; $(printf 'long %.0s' {1..100})" "[ Meter  $name ] ; a remark" \
		'Interval: 15 MIN' '    ADDRESS = "5" ; indented' 'Application-Reset = No # never' \
		>"$TMP/plain.ini"
	for recode in cat 'sed 1s/^/\xef\xbb\xbf/' 'tr -d \n' 'iconv -f UTF-8 -t UTF-16' \
		'iconv -f UTF-8 -t UTF-16BE'; do
		$recode <"$TMP/plain.ini" >"$TMP/poll.ini"
		poll_once
		assert_status 0
		assert_jq '[.name, .id]' "[\"$name\",\"87654321\"]"
	done
}

test_meter_has_its_own_baud_rate_window_and_reset() {
	start_bus '[meter slow]' 'address = 7' 'baud = 9600' 'delay_ms = 400' 'needs_reset = 10' \
		'records = 01 13 07'
	config '[bus]' 'window = 20' 'latency = 100' 'attempts = 1' \
		'[meter slow]' 'address = 7' 'baud = 9600' 'window = 5s' 'subcode = 0x10'
	poll_once
	assert_status 0
	assert_jq '.records[0].value' 0.007
}

test_key_decrypts_its_own_meter_alone() {
	local key=000102030405060708090A0B0C0D0E0F body sum=0 byte cipher

	# Mode 5: the vector is manufacturer, ID, version, medium and 8 access numbers.
	cipher=$(printf '\x2f\x2f\x0c\x14\x19\x05\x08\x00\x2f\x2f\x2f\x2f\x2f\x2f\x2f\x2f' |
		openssl enc -aes-128-cbc -nopad -K "$key" -iv B5151111111101070909090909090909 |
		od -An -tx1)
	body="08 07 72 11 11 11 11 B5 15 01 07 09 00 10 05 $cipher"
	for byte in $body; do
		sum=$(((sum + 0x$byte) % 256))
	done
	start_bus '[meter secret]' 'address = 7' 'id = 11111111' \
		"frame = 68 1F 1F 68 $body $(printf %02X "$sum") 16"

	echo "$key" >"$TMP/key"
	config '[meter with]' 'address = 7' 'key_file = key' '[meter without]' 'address = 11111111'
	poll_once
	assert_status 1
	assert_jq '.records[0].value' '805.19 null'
	assert_matches "$stderr" 'meter without: .*encrypted'
}

test_hash_that_may_belong_to_the_value_is_refused() {
	local value

	for value in 'Block #2.csv' 'Block # 2.csv' 'Block #2/log.csv' 'St.Anna #2.csv' \
		'Block # 2 north.csv' 'St.Anna #2 north.csv'; do
		refused "line 2: path: '#" '[file]' "path = $value" "${meter[@]}"
	done
	refused "line 2: path: ';2.csv' may be" '[file]' 'path = Block ;2.csv' "${meter[@]}"
	refused "line 2: topic: '#2' may be a comment" '[mqtt]' 'topic = mbus/Block #2' "${meter[@]}"
	refused "line 2: topic: expected a topic without" '[mqtt]' 'topic = "a #2"' "${meter[@]}"
	refused "line 2: username: '#7'" '[mqtt]' 'username = gateway #7' "${meter[@]}"
}

test_configuration_and_csv_of_the_first_version_go_on() {
	start_bus
	cp selftests/samples/poll-1.ini "$TMP/poll.ini"
	cp selftests/samples/poll-1.csv "$TMP"
	poll_once
	assert_status 0
	assert_stderr ''
	assert test -s "$TMP/metrics"
	run cut -d, -f2,10 "$TMP/poll-1.csv"
	assert_stdout $'name,value\nKüche,805.19\nKüche,805.19'
}

test_address_and_secondary_must_fit_one_meter() {
	local conflict='line 1: meter a: expected address and secondary to name one meter'

	refused "$conflict" '[meter a]' 'address = 11111111' 'secondary = 2222222224400107'
	refused "$conflict" '[meter a]' 'address = 1111111124400107' 'secondary = 1111111124400104'
	config '[meter a]' 'address = 1111FF11' 'secondary = 1F11221124400107'
	run mbusctl poll --check "$TMP/poll.ini"
	assert_status 0
}

test_ca_file_must_hold_whole_certificates() {
	local file

	certificate ca DNS:ca.invalid
	touch "$TMP/empty"
	sed 3d "$TMP/ca.crt" >"$TMP/holed"
	head -n 4 "$TMP/ca.crt" >"$TMP/cut"
	openssl x509 -in "$TMP/ca.crt" -outform der -out "$TMP/der"
	for file in empty ca.key der holed cut . /dev/zero; do
		refused 'line 2: ca_file: cannot read' '[mqtt]' "ca_file = $file" "${meter[@]}"
	done
}

test_two_outputs_cannot_share_a_file() {
	refused 'line 4: path: expected another path than that of [file]' \
		'[file]' 'path = out' '[prometheus]' 'path = ./out' "${meter[@]}"
}

test_limits_are_stated_and_hold_exactly() {
	many_meters 10000 >"$TMP/poll.ini"
	run mbusctl poll --check "$TMP/poll.ini"
	assert_stdout 'The configuration is valid: 10000 meters on 1 bus.'
	many_meters 100000 >"$TMP/poll.ini"
	run mbusctl poll --check "$TMP/poll.ini"
	assert_error 2 'line 20001: expected at most 10000 meters'
	refused 'line 251: expected at most 250 buses' "$(seq -f '[bus %g]' 251)"
	run mbusctl poll --check /dev/zero
	assert_error 2 'expected a file of at most 4 MiB'
}

run_tests
