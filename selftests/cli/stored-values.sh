#!/bin/bash
# SPDX-License-Identifier: MIT
# as_of and series in each format, in the poller's output and from its history.
# shellcheck disable=SC2119 source=../support/history.sh
. "$(dirname "$0")/../support/history.sh"

# 12.500 m3 on 2026-03-31, the two months before it, and a profile with a reserved spacing
months='82 04 6C 5F 33 8C 04 13 00 25 01 00 8D 04 93 13 08 7A FE 00 07 50 04 FF FF'
reserved='8D 04 93 1F 04 7A FF 00 07'
series='[{"as_of":"2025-12-31","value":null},{"as_of":"2026-01-31","value":11.350},{"as_of":"2026-02-28","value":11.800}]'

# decode HEADER RECORDS [OPTION...]: HEADER is maker, version, medium, access number and status
decode() {
	local bytes byte sum=0

	read -ra bytes <<<"08 05 72 78 56 34 12 $1 00 00 $2"
	for byte in "${bytes[@]}"; do
		sum=$((sum + 0x$byte))
	done
	printf '68 %02X %02X 68 %s %02X 16\n' ${#bytes[@]} ${#bytes[@]} "${bytes[*]}" $((sum % 256)) >"$TMP/dump"
	run mbusctl decode "$TMP/dump" "${@:3}"
	assert_status 0
}

# as_line TIME [FILTER]: the last output as the poller would have written it
as_line() {
	jq -c --arg time "$1" "{name: \"water\", time: \$time} + . | ${2:-.}" "$TMP/stdout"
}

test_each_format_shows_what_it_has_room_for() {
	decode '24 40 01 07 01 00' "$months $reserved" --json
	assert_stdout_has "\"unit\":\"m3\",\"as_of\":\"2026-03-31\",\"series\":$series"
	assert_jq '.records[3] | [.value, .error, .series]' '["7AFF0007","the profile has a reserved spacing",null]'

	decode '24 40 01 07 01 00' "$months $reserved"
	assert_matches "$stdout" 'volume_s8 +12\.500 m3 +as of 2026-03-31'
	assert_matches "$stdout" ' 11\.350 m3 +as of 2026-01-31'
	assert_stdout_has 'reserved spacing'

	decode '24 40 01 07 01 00' "$months" --format csv
	assert_lacks "$stdout" as_of
	assert_equal "$(wc -l <"$TMP/stdout")" 4
}

test_poller_and_history_agree_on_a_due_date_without_a_year() {
	start_bus '[meter heat2]' 'address = 7' 'id = 10000007' 'baud = 38400' 'delay_ms = 2' \
		'records = 44 06 D2 04 00 00 42 6C E1 F1'
	history_config '[meter due]' 'address = 7' '[file]'
	TZ=UTC poll_once
	assert_jq 'select(.name == "due") | .records[0].as_of == .time[:4] + "-01-01"' true
	cp "$TMP/stdout" "$TMP/published"
	TZ=UTC stored
	assert cmp "$TMP/stdout" "$TMP/published"
}

test_lines_of_an_earlier_release_gain_dates_series_and_corrections() {
	history_config
	decode '49 6A 00 07 01 00' "44 13 FF FF FF FF 82 01 13 01 00 82 01 6C E1 F7 $months 8D 05 93 13 03 71 FE 01" \
		--json --no-profile
	as_line 2026-04-02T12:00:00.000Z \
		'del(.warnings, .records[].as_of, .records[].series) | .records[5].unit = ""' | import
	stored
	assert_jq '[.records[0].value, .records[1].as_of]' '[null,"2025-07-01"]'
	assert_stdout_has "\"series\":$series"
}

test_a_line_of_a_meter_that_always_announces_more_gains_corrections() {
	history_config
	sed -i '/^address = 5/a max_telegrams = 1' "$TMP/poll.ini"
	decode '96 15 15 00 01 00' '72 65 00 00 1F' --json --no-profile
	as_line 2026-04-02T12:00:00.000Z | import
	stored
	assert_jq '[.records[0].value, .more, .warnings]' '[null,true,null]'
}

test_a_code_in_the_status_comes_back_from_an_import() {
	config '[meter water]' 'address = 5' 'profile = auto' '[history]' 'path = history.db'
	decode '09 07 10 07 01 B4' "$months" --json --profile auto
	as_line 2026-04-02T12:00:00.000Z | import
	stored
	assert_jq .status '["burst","power low"]'
	assert_equal "$(sql 'SELECT typeof(data) FROM readings')" blob
}

run_tests
