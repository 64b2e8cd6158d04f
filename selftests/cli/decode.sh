#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl decode, and the output formats.
# shellcheck source=../support/cli.sh
. "$(dirname "$0")/../support/cli.sh"

HEADER='72 78 56 34 12 24 40 01 02 03 00 00 00'
KEY=0102030405060708090A0B0C0D0E0F11
CIPHERTEXT='59 23 C9 5A AA 26 D1 B2 E7 49 3B 01 3E C4 A6 F6
	D3 52 9B 52 0E DF F0 EA 6D EF C9 9D 6D 69 EB F3'

# frame BYTES: an RSP_UD from address 5 around CI and data
frame() {
	local bytes byte sum=0
	read -r -d '' -a bytes <<<"08 05 $*" || true
	for byte in "${bytes[@]}"; do
		sum=$(((sum + 16#$byte) % 256))
	done
	printf '68 %02X %02X 68 %s %02X 16\n' ${#bytes[@]} ${#bytes[@]} "${bytes[*]}" "$sum"
}

# decode_records RECORDS [OPTION...]
decode_records() {
	frame "$HEADER $1" >"$TMP/dump"
	run mbusctl decode "${@:2}" "$TMP/dump"
}

test_json_is_one_line_with_exact_numbers() {
	decode_records '02 FD C8 FC 01 14 09 07 00 FF FF FF FF FF FF FF 7F 2F 0F 01' --json
	assert_status 0
	assert_stdout "$(
		tr -d '\n' <<-EOF
			{"id":"12345678","manufacturer":"PAD","version":1,"medium":"electricity",
			"address":5,"secondary":"1234567824400102","access_number":3,"status":[],
			"manufacturer_data":"01","records":[
			{"key":"voltage_l1","quantity":"voltage","value":232.4,"unit":"V",
			"function":"instantaneous","storage":0,"tariff":0,"subunit":0,"phase":"L1",
			"header":"02FDC8FC01","data":"1409"},
			{"key":"active_energy","quantity":"active_energy","value":9223372036854775.807,
			"unit":"Wh","function":"instantaneous","storage":0,"tariff":0,"subunit":0,
			"header":"0700","data":"FFFFFFFFFFFFFF7F"}]}
		EOF
	)"
}

test_table_has_prefixes_and_storage_dates() {
	decode_records '02 04 D2 04 42 04 0A 00 42 6C 1F 15 01 22 02'
	assert_stdout_has '
  active_energy          12.34 kWh
  active_energy_s1         100 Wh   as of 2008-05-31
  date_s1           2008-05-31
  on_time                    2 h'
}

test_csv_keeps_numbers_and_defuses_formulas() {
	decode_records '01 2B FB 0D FD 11 05 22 2C 31 41 3D' --format csv
	assert_lines "$stdout" 3
	assert_equal "$(grep -c $'\r$' "$TMP/stdout")" 3
	assert_stdout_has ',active_power,-5,W,'
	assert_stdout_has ",customer,\"'=A1,\"\"\",,"
}

test_meter_text_cannot_reach_the_terminal() {
	local option
	for option in --format={table,csv,json} --explain; do
		decode_records '0D 7C 02 9B 1B 05 FC 7F 0A 9B 1B' "$option"
		assert_status 0
		assert_stdout_has $'\xC3\xBC'
		assert_not env LC_ALL=C grep -q $'[\x1B\x7F\x9B]' "$TMP/stdout"
	done
	decode_records '0D 7C 02 9B 1B 05 FC 7F 0A 9B 1B' --json
	assert_jq '.records[0].value | explode' '[27,155,10,127,252]'
}

test_capture_gives_one_readout_for_each_sequence() {
	local first second
	first=$(frame "$HEADER 01 03 01 1F")
	second=$(frame "$HEADER 01 2B 02 1F")
	run mbusctl decode --json <<-EOF
		2026-01-31T12:00:00.100Z > 10 40 05 45 16  # SND_NKE to 5
		2026-01-31T12:00:00.150Z < E5  # ACK
		2026-01-31T12:00:00.200Z > 10 7B 05 80 16  # REQ_UD2 to 5
		2026-01-31T12:00:00.250Z < $first
		> 10 5B 05 60 16
		< $second
		> 10 5B 05 60 16 # the same again
		< $second
		> 10 7B 05 80 16
		< $(frame "$HEADER 01 13 03")
		{"time":"2026-01-31T12:01:00.000Z","direction":"heard","data":"${first// /}"}
		> 10 40 05 45 16
		$second
	EOF
	assert_status 0
	assert_stderr ''
	assert_jq '[.time, (.records | length)]' \
		'["2026-01-31T12:00:00.250Z",3] ["2026-01-31T12:01:00.000Z",1] [null,1]'
}

test_repeated_and_unrelated_telegrams_are_not_lost() {
	{
		frame "$HEADER 01 03 01 1F"
		frame "$HEADER 01 03 01 1F"
		frame "${HEADER/78/79} 01 03 02"
		frame "${HEADER/78/79} 01 03 02"
	} >"$TMP/dump"
	run mbusctl decode --json "$TMP/dump"
	assert_status 0
	assert_jq '.records[].value' '1 1 2 2'
}

test_polls_of_a_first_telegram_are_readouts_of_their_own() {
	local value
	for value in 01 01 02 03; do frame "$HEADER 01 03 $value 1F"; done >"$TMP/dump"
	run mbusctl decode --json "$TMP/dump"
	assert_status 0
	assert_jq '[.records[].value]' '[1] [1] [2] [3]'
	assert_lacks "$stdout" 'repeats itself'

	# Pages of stored values are one readout.
	for value in 01 02; do frame "$HEADER 41 03 $value 1F"; done >"$TMP/dump"
	run mbusctl decode --json "$TMP/dump"
	assert_jq '[.records[].value]' '[1,2]'
}

test_pasted_dumps_give_one_cubic_metre() {
	local dump bytes='68 15 15 68 08 01 72 78 56 34 12 24 40 01 07 00 00 00 00 04 13 E8 03 00 00 FD 16'

	for dump in 'telegram=|68151568080172785634122440010700000000_0413E8030000_FD16|+3' \
		"00 $bytes 00" "${bytes// 0/ }" "${bytes// /.}" "root@gw:~# $bytes" \
		"$(python3 -c "print(bytes.fromhex('$bytes'))")" "$(printf '55 %.0s' {1..528})$bytes" \
		"RECV (027): $bytes"$'\n'"mbus_frame_print: Dumping M-Bus frame [type 4, 27 bytes]: $bytes"; do
		run mbusctl decode <<<"$dump"
		assert_status 0
		assert_equal "$(grep m3 <<<"$stdout")" '  volume  1.000 m3'
	done
}

test_bad_frame_and_missing_file_do_not_stop_the_rest() {
	printf 'Title\n68 1F 1F 68 08\n%s\n' "$(frame "$HEADER 01 03 01")" >"$TMP/dump"
	run mbusctl decode --json "$TMP/absent" "$TMP/dump"
	assert_status 1
	assert_stderr_has 'absent: No such file'
	assert_stderr_has 'dump, line 2: frame cut short: 5 of 37 bytes'
	assert_jq .id 12345678
}

test_input_without_a_frame_is_an_error() {
	run mbusctl decode <<<'hello'
	assert_error 1 'stdin: no frame found'
}

test_application_error_fails() {
	run mbusctl decode --json <<<'68 04 04 68 08 05 70 08 85 16'
	assert_error 1 'application busy'
	assert_jq .error 'application error 08: application busy'
}

test_endless_input_is_refused() {
	run mbusctl decode < <(yes '68 ' | tr -d '\n')
	assert_error 1 'more than 262144 characters in one line'
	run mbusctl decode /dev/zero
	assert_status 1
	assert_stderr_has 'more than 262144 bytes without a frame'
}

test_full_disk_is_reported() {
	frame "$HEADER 01 03 01" >"$TMP/dump"
	run sh -c "mbusctl decode $TMP/dump >/dev/full"
	assert_error 1 'No space left'
}

test_encrypted_telegram_needs_its_key() {
	frame "72 78 56 34 12 93 15 33 03 2A 00 20 05 $CIPHERTEXT" >"$TMP/dump"
	run mbusctl decode --json "$TMP/dump"
	assert_error 1 'encrypted'
	assert_jq .records '[]'

	printf '\xEF\xBB\xBF# gas meter\r\n%s\r\n' "${KEY,,}" >"$TMP/key"
	run mbusctl decode --json --key-file "$TMP/key" "$TMP/dump"
	assert_jq '.records[0].value' 28504.27

	frame "7A 2A 00 20 05 $CIPHERTEXT" >"$TMP/dump"
	run mbusctl decode --json --key "$KEY" --secondary 1234567893153303 "$TMP/dump"
	assert_jq '.records[0].value' 28504.27
}

test_mistyped_key_is_not_repeated() {
	local option
	for option in --key --key-file; do
		run mbusctl decode "$option" "${KEY}0"
		assert_error 2 "$option: "
		assert_lacks "$stderr" 0A0B0C
	done
}

test_unknown_profile_lists_the_known() {
	run mbusctl decode --profile acme
	assert_error 2 none
}

test_explain_names_each_field() {
	decode_records '82 10 84 3C D2 04' --explain
	assert_matches "$stdout" '^ +11 +24 40 +manufacturer +PAD$'
	assert_matches "$stdout" '^ +20 +10 +DIFE +storage 0, tariff 1, subunit 0$'
	assert_matches "$stdout" '^ +22 +3C +VIFE +export$'
	assert_matches "$stdout" '^ +23 +D2 04 +data +active_energy_export_t1 = 12.34 kWh$'
	run mbusctl decode --explain <<<'68 06 06 68 53 FE 51 01 7A 08 25 16'
	assert_stdout_has 'primary_address = 8'
}

run_tests
