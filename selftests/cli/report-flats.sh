#!/bin/bash
# SPDX-License-Identifier: MIT
# mbusctl report: labels, tenancies, tariffs and the spreadsheet.
# shellcheck disable=SC2046,SC2119 source=../support/bills.sh
. "$(dirname "$0")/../support/bills.sh"
SAMPLES=$(dirname "$0")/../samples

# Three meters count 10 litres a day, and are read each midnight of January.
flats() {
	local name day

	building 'Bezeichnung;Zählernummer;Wohnung;Art' 'a;4711;1;kalt' 'b;4712;2;kalt' 'c;4713;1;warm'
	for name in a b c; do
		for day in {0..31}; do
			reading $((1767222000 + day * 86400)) $((1000 + 10 * day)) 00004711 "$name"
		done
	done | import
}

tenancies() {
	printf '%s\n' "$@" >"$TMP/tenants.csv"
	report a --from 2026-01 --to 2026-01 --tenancies "$TMP/tenants.csv"
}

test_labels_select_meters_whatever_their_case() {
	flats
	printf '%s\n' '[meter d]' 'address = 9' 'label_wohnung = 1' 'label_tür = Süd #2' >>"$TMP/poll.ini"
	report --where WOHNUNG=1
	assert_jq '[.name, .id, .labels]' '["d",null,{"Wohnung":"1","tür":"Süd #2"}] ["a","00004711",{"Wohnung":"1","Art":"kalt"}] ["c","00004711",{"Wohnung":"1","Art":"warm"}]'
	report --where wohnung=1 --where art=kalt
	assert_jq .name a
	report --where wohnung=1 --where art=kalt --where wohnung=2
	assert_jq .name 'a b'
	report --where 'TÜR=Süd #2'
	assert_jq .name d
	report --where $'tu\xcc\x88r=Su\xcc\x88d #2'
	assert_jq .name d
	report --where art=
	assert_jq .name d
	report --where flat=1
	assert_error 2 "unknown label 'flat'; the labels are: Wohnung, tür, Art"
	report --where wohnung=9
	assert_error 2 'no meter has wohnung=9'
	report --where wohnung
	assert_error 2 'expected LABEL=VALUE'
}

test_cells_that_set_no_key_are_labels() {
	building 'name;Zählernummer;Sekundäradresse;Note;note;label_address;enabled' 'a;X-17;4711;one;two;Main St 1;soon'
	reading 2026-01-01T00:00:00 1 00004711 a | import
	report
	assert_jq .labels '{"Zählernummer":"X-17","Note":"one","note 2":"two","address":"Main St 1","enabled":"soon"}'
}

test_rows_are_cut_at_each_move_and_add_up() {
	flats
	report a b --from 2026-01 --to 2026-01 --tenancies "$SAMPLES/tenancies-1.csv"
	assert_status 0
	assert_jq '[.name, .tenant, .from[:10], .to[:10]]' '["a","Meier","2026-01-01","2026-01-15"] ["a",null,"2026-01-15","2026-01-21"] ["a","Schulz, Anna","2026-01-21","2026-02-01"] ["b","Öztürk","2026-01-01","2026-02-01"]'
	assert_amounts '0.140 0.060 0.110 0.310'
	report a --from 2026-01-14 --to 2026-01-15 --by day --tenancies "$SAMPLES/tenancies-1.csv"
	assert_jq .tenant 'Meier null'
}

test_dates_of_tenancies_are_read_in_one_way_or_refused() {
	local date

	flats
	for date in 2026-01-14 14.01.2026 14.1.26 14/01/2026 1/14/2026 2026/01/14 '2026-01-14 00:00:00'; do
		tenancies wohnung,tenant,from,to "1,Meier,,$date"
		assert_amounts '0.140 0.170'
	done
	for date in 02/01/2026 14/01/26; do
		tenancies wohnung,tenant,from,to "1,Meier,,$date"
		assert_error 2 "row 2: to $date: that date could be read in two ways"
	done
	for date in 46036 2026-01 14-01-2026 '14.01.2026 12:00' 31.02.2026; do
		tenancies wohnung,tenant,from,to "1,Meier,$date,"
		assert_error 2 "row 2: from $date: "
	done
}

test_wrong_tenancies_are_refused_with_their_rows() {
	flats
	tenancies Wohnung,tenant,from,to 1,Schulz,2026-01-14, 2,Other,, 1,Meier,2020-01-01,2026-01-14
	assert_error 2 'overlap in row 2 and row 4'
	tenancies Wohnung,tenant,from,to 1,Meier,2026-01-14,2026-01-13
	assert_error 2 'row 2: to 2026-01-13: the tenancy ends before it begins'
	tenancies flat,tenant,from,to 1,Meier,,
	assert_error 2 'name of a label; the labels are: Wohnung, Art'
	tenancies Wohnung,Art,tenant,from,to 1,kalt,Meier,,
	assert_error 2 "'Wohnung' and 'Art'"
	tenancies Wohnung,tenant,from,until 1,Meier,,
	assert_error 2 'expected the columns tenant, from and to'
	tenancies Wohnung,tenant,from,to ,Meier,,
	assert_error 2 'row 2: Wohnung: expected a value'
	tenancies Wohnung,tenant,from,to 01,Meier,,
	assert_stderr_has "row 2: no meter has Wohnung '01'"
}

test_last_period_is_the_one_that_has_just_ended() {
	local period format

	building name,id a,1
	reading 2026-01-01T00:00:00 1 00000001 a | import
	for period in day:%F month:%Y-%m-01 year:%Y-01-01; do
		format=${period#*:} period=${period%:*}
		report --last "$period"
		# Midnight may have passed since.
		assert_contains "$(TZ=Europe/Berlin date "+$format") $(TZ=Europe/Berlin date -d '-10 min' "+$format")" \
			"$(jq -r '.to[:10]' <<<"$stdout")"
		assert_jq '.from[:19]' "$(date -ud "$(jq -r '.to[:10]' <<<"$stdout") -1 $period" +%FT%T)"
	done
	report --last hour
	assert_error 2 '--last: expected day, month or year'
	report --last day --to 2026
	assert_error 2 'leave out --from and --to'
}

# tariffs NAME DAY KWH_1 KWH_2 [TOTAL]
tariffs() {
	MEDIUM=02 telegram "$1" "2026-01-$2T00:00+01:00" 84 10 06 $(int32 "$3") 84 20 06 $(int32 "$4") \
		${5:+04 06 $(int32 "$5")} 84 40 06 00 00 00 00
}

test_tariffs_are_summed_and_a_total_is_not_counted_twice() {
	building name,id plain,1 total,2 reset,3 changed,4
	tariffs plain 01 100 20
	tariffs plain 02 110 23
	tariffs total 01 100 20 121
	tariffs total 02 110 23 135
	tariffs reset 01 100 20
	tariffs reset 02 900 0
	tariffs changed 01 100 20 120
	tariffs changed 02 110 23 133
	ID=00000004 tariffs changed 03 5000 1000
	ID=00000004 tariffs changed 04 5004 1001
	import_telegrams
	report plain total reset --sum-tariffs --key active_energy
	assert_jq '[.name, .key, .start, .consumption]' '["plain","active_energy",120000,13000] ["total","active_energy",121000,14000] ["reset","active_energy",120000,null]'
	assert_stdout_has '"active_energy_t2: counter '
	report changed --sum-tariffs --key active_energy
	assert_amounts 18000
	assert_stdout_has 'meter changed'
}

test_table_leaves_out_counters_that_never_moved() {
	building name,id a,1 idle,2
	tariffs a 01 100 0
	tariffs a 02 110 0
	tariffs idle 01 0 0
	import_telegrams
	run mbusctl report "$TMP/poll.ini"
	assert_lines "$stdout" 2
	assert_stdout_has energy_t1
	assert_stderr_has 'idle is not in the table'
	tariffs a 03 110 0
	tariffs a 04 110 1
	import_telegrams
	run mbusctl report "$TMP/poll.ini" a --to 2026-01-01
	assert_lines "$stdout" 3
	report a
	assert_jq .key 'active_energy_t1 active_energy_t2 energy_u1'
}

test_spreadsheet_has_labels_local_times_and_large_units() {
	building 'name;id;Wohnung;unit' 'heat;4711;1.10;=left'
	telegram heat 2025-12-31T23:00Z 04 03 $(int32 1234567) 04 0E $(int32 1000)
	telegram heat 2026-01-31T22:00Z 04 03 $(int32 1334568) 04 0E $(int32 2500)
	import_telegrams
	run mbusctl report "$TMP/poll.ini" --from 2026-01 --to 2026-01 --spreadsheet --decimal-comma
	assert_stdout $'\xef\xbb\xbfname;id;Wohnung;label_unit;key;unit;from;to;start;end;start_time;end_time;consumption;notes\r
heat;"=""00004711""";"=""1.10""";\'=left;energy;kWh;2026-01-01;2026-01-31;1234,567;1334,568;2026-01-01 00:00;2026-01-31 23:00;100,001;\r
heat;"=""00004711""";"=""1.10""";\'=left;energy_j;GJ;2026-01-01;2026-01-31;1,000;2,500;2026-01-01 00:00;2026-01-31 23:00;1,500;\r'
	run mbusctl report "$TMP/poll.ini" --from 2026-01-31T23:00 --to 2026-01-31 --spreadsheet
	assert_stdout_has ',2026-01-31 23:00,2026-02-01 00:00,1334.568,'
	report --spreadsheet
	assert_error 2 'leave out the other format'
}

run_tests
