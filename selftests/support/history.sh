# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# For the tests of the history: readings of a water meter, as [file] writes them.

# shellcheck source=poll.sh
. "$(dirname "${BASH_SOURCE[0]}")/poll.sh"

# history_config [LINE...]: the lines go on in [history]
history_config() {
	config '[meter water]' 'address = 5' 'interval = 50ms' '[history]' 'path = history.db' "$@"
}

# reading TIME LITRES [ID [NAME]]: TIME is UTC, as text or in seconds
reading() {
	local time=$1 id=${3:-11111111} bcd

	[[ $time == *-* ]] || TZ=UTC printf -v time '%(%FT%T)T' "$time"
	printf -v bcd %08d "$2"
	printf '{"name":"%s","id":"%s","manufacturer":"PAD","version":1,"medium":"water","address":5,' \
		"${4:-water}" "$id"
	printf '"secondary":"%s24400107","access_number":1,"status":[],"time":"%s.000Z",' "$id" "$time"
	printf '"records":[{"key":"volume","quantity":"volume","value":%d.%03d,"unit":"m3",' \
		$(($2 / 1000)) $(($2 % 1000))
	printf '"function":"instantaneous","storage":0,"tariff":0,"subunit":0,"header":"0C13","data":"%s"}]}\n' \
		"${bcd:6:2}${bcd:4:2}${bcd:2:2}${bcd:0:2}"
}

# series START STEP_S LITRES... : a reading for each value, of the meter $ID
series() {
	local time step=$2 litres

	time=$(date -ud "$1" +%s)
	for litres in "${@:3}"; do
		reading "$time" "$litres" "${ID-}"
		time=$((time + step))
	done
}

# import: from stdin
import() {
	mbusctl history "$TMP/poll.ini" --import - 2>"$TMP/import.err" || fail "$(<"$TMP/import.err")"
}

stored() {
	run mbusctl history --json "$TMP/poll.ini" "$@"
}

report() {
	run mbusctl report --json "$TMP/poll.ini" "$@"
}

sql() {
	sqlite3 -cmd '.timeout 10000' "$TMP/history.db" "$@"
}
