#!/bin/bash
# SPDX-License-Identifier: MIT
# Meter descriptions: mbusctl profiles, --profile, and the poller's key.
. "$(dirname "$0")/../support/cli.sh"

setup() {
	export MBUS_METERS_DIR=$TMP/meters.d
	mkdir "$MBUS_METERS_DIR"
}

# telegram MAKER_VERSION_MEDIUM RECORDS: saves it as $TMP/dump
telegram() {
	local bytes byte sum=0

	read -ra bytes <<<"08 05 72 78 56 34 12 $1 01 00 00 00 $2"
	for byte in "${bytes[@]}"; do
		sum=$((sum + 16#$byte))
	done
	printf '68 %02X %02X 68 %s %02X 16\n' ${#bytes[@]} ${#bytes[@]} "${bytes[*]}" \
		$((sum % 256)) >"$TMP/dump"
}

assert_keys() {
	assert_jq '[.records[].key] | join(" ")' "$1"
}

test_table_has_the_new_names_and_json_only_on_request() {
	telegram 'A3 4C 18 02' '05 03 00 00 20 40 05 FF 0B 00 00 48 42'
	run mbusctl decode "$TMP/dump"
	assert_matches "$stdout" 'frequency +50 Hz'
	assert_stdout_has 'add --profile auto'
	run mbusctl decode --json "$TMP/dump"
	assert_keys 'active_energy manufacturer_specific_x0b'
	assert_jq '.records[0].value' 2500
	run mbusctl decode --json --profile auto "$TMP/dump"
	assert_keys 'active_energy_import_float frequency'
	run mbusctl decode --format csv "$TMP/dump"
	assert_lacks "$stdout" frequency
	run mbusctl decode --no-profile "$TMP/dump"
	assert_matches "$stdout" 'active_energy +2.5 Wh'
	assert_lacks "$stdout" profile
}

test_draft_passes_the_check_and_can_be_filled_in() {
	telegram '6D 04 1A 02' '02 FF 01 FC 08 02 FF 01 06 09 0D FD 0C 03 0A 5B 3B 01 7C 01 E4 07'
	mbusctl profiles --draft "$TMP/dump" >"$TMP/acme.ini"
	run mbusctl profiles --check "$TMP/acme.ini"
	assert_status 0
	run mbusctl decode --json --profile "$TMP/acme.ini" "$TMP/dump"
	assert_keys 'manufacturer_specific_x01 manufacturer_specific_x01_2 model_version custom'
	assert_jq .warnings null

	sed -i 's/\(position 2 *=\)/\1 voltage, scale 0.1, phase L2/' "$TMP/acme.ini"
	mv "$TMP/acme.ini" "$MBUS_METERS_DIR"
	run mbusctl decode --json "$TMP/dump"
	assert_jq '.records[1] | "\(.key) \(.value) \(.unit)"' 'voltage_l2 231 V'
	run mbusctl profiles
	assert_matches "$stdout" '^acme +ACM +1A +02 .*/acme.ini$'
}

test_draft_needs_a_telegram() {
	run mbusctl profiles --draft "$TMP/none"
	assert_error 1 'No such file'
	run mbusctl profiles --draft </dev/null
	assert_error 1 'no telegram'
}

test_check_reports_each_mistake_with_its_line() {
	printf '[meter]\r\nmanufacturer = AC\r\n[records]\r\n\r\n04 03 = a, scale x\r\n' >"$TMP/a.ini"
	run mbusctl profiles --check "$TMP/a.ini"
	assert_status 1
	assert_matches "$stderr" 'a.ini:2: manufacturer'
	assert_matches "$stderr" 'a.ini:5: scale'
	run mbusctl decode --profile "$TMP/a.ini" /dev/null
	assert_status 2
	assert_matches "$stderr" 'a.ini:5: scale'
}

test_bad_installed_file_is_reported_and_the_rest_is_done() {
	telegram '6D 04 01 02' '01 2B 07'
	echo nonsense >"$MBUS_METERS_DIR/bad.ini"
	run mbusctl decode --json "$TMP/dump"
	assert_status 1
	assert_matches "$stderr" 'bad.ini:1: '
	assert_keys active_power
}

test_each_of_ours_is_listed_and_can_be_copied() {
	local file

	for file in tools/descriptions/*.ini; do
		basename "$file" .ini
	done | sort >"$TMP/files"
	mbusctl profiles --json | jq -r 'select(.source).name' | sort -u | diff - "$TMP/files"
	mbusctl profiles --json | uniq -d | diff - /dev/null
	mbusctl profiles eastron-sdm | diff - tools/descriptions/eastron-sdm.ini
	run mbusctl profiles acme
	assert_error 2 'no description is called'
}

test_first_version_of_the_format_still_opens() {
	telegram '6D 04 01 02' '04 03 05 00 00 00 84 40 2B 00 00 FF 7F 01 FD 17 05'
	run mbusctl decode --json --profile selftests/samples/description-1.ini "$TMP/dump"
	assert_keys 'active_energy_import_t1 reactive_power_demand_max error_flags'
	assert_jq '[.records[].value, .status[]] | @csv' '500,,5,"cover open","five"'
}

start_eastron() {
	start_sim_ini <<-END
		[meter sdm]
		model = eastron
		address = 1
		baud = 9600
	END
}

test_eastron_gives_its_voltage_only_with_a_profile() {
	start_eastron
	run mbusctl read --baud 9600 --window 3000 --json 1
	assert_jq '.records | length' 12
	run mbusctl read --baud 9600 --json --profile auto 1
	assert_jq '.records[] | select(.key == "voltage_l2").value' 231.2
	run mbusctl profiles --baud 9600 --draft 1
	assert_matches "$stdout" '^0B FD 47, telegram 2, position 2 += +; voltage_l2: 231.20 V$'
}

test_commands_take_auto_as_read_does() {
	start_eastron
	run mbusctl set --baud 9600 --profile auto 1 address 2
	assert_status 0
	run mbusctl read --baud 9600 --json 2
	assert_jq .address 2
}

test_poller_takes_auto_and_a_file_beside_its_configuration() {
	start_eastron
	printf '[meter]\nmanufacturer = PAD\n[records]\n0C 04, position 1 = mine\n' >"$TMP/my.ini"
	cat >"$TMP/poll.ini" <<-END
		[bus main]
		device = $MBUS_BUS
		baud = 9600
		[meter sdm]
		address = 1
		profile = Auto
	END
	run mbusctl poll --once "$TMP/poll.ini"
	assert_jq '.records[] | select(.key == "frequency").value' 49.9
	sed -i 's/Auto/my.ini/' "$TMP/poll.ini"
	run mbusctl poll --once "$TMP/poll.ini"
	assert_jq '"\(.records[0].key) \(.records | length)"' 'mine 12'
	sed -i 's/my.ini/mine/' "$TMP/poll.ini"
	run mbusctl poll --once "$TMP/poll.ini"
	assert_error 2 'line 6'
}

run_tests
