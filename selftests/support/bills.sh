# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# For the tests of bills: a meter list, and readings with any records.

# shellcheck source=history.sh
. "$(dirname "${BASH_SOURCE[0]}")/history.sh"

# building ROW...: the meter list, and a history in Berlin's time
building() {
	printf '%s\r\n' "$@" >"$TMP/meters.csv"
	config '[meters]' 'list = meters.csv' '[history]' 'path = history.db' 'timezone = Europe/Berlin'
}

# int32 NUMBER: its bytes as a meter sends them
int32() {
	printf '%02X %02X %02X %02X' $(($1 & 255)) $(($1 >> 8 & 255)) $(($1 >> 16 & 255)) $(($1 >> 24 & 255))
}

# date_g YYYY-MM-DD: the bytes of a date of type G
date_g() {
	local year=$((10#${1:2:2}))

	printf '%02X %02X' $((10#${1:8:2} | (year & 7) << 5)) $((10#${1:5:2} | (year >> 3) << 4))
}

# telegram NAME TIME RECORDS...: notes a reading for import_telegrams. TIME has its
# offset; the meter is $ID, and its medium $MEDIUM in hex.
telegram() {
	local id=${ID:-00004711} sum=0 byte body

	read -ra body <<<"08 05 72 ${id:6:2} ${id:4:2} ${id:2:2} ${id:0:2} 24 40 01 ${MEDIUM:-04} 01 00 00 00 ${*:3}"
	for byte in "${body[@]}"; do
		sum=$(((sum + 0x$byte) % 256))
	done
	printf '68 %02X %02X 68 %s %02X 16\n' ${#body[@]} ${#body[@]} "${body[*]}" "$sum" >>"$TMP/frames"
	printf '{"name":"%s","time":"%s",\n' "$1" "$2" >>"$TMP/heads"
}

import_telegrams() {
	mbusctl decode --json "$TMP/frames" | cut -c2- | paste -d '' "$TMP/heads" - >"$TMP/lines"
	rm "$TMP/frames" "$TMP/heads"
	import <"$TMP/lines"
}

# As they are printed: jq would make 0.31 of 0.310.
assert_amounts() {
	assert_equal "$(grep -oP '"consumption":\K[^,]*' <<<"$stdout" | xargs)" "$1"
}
