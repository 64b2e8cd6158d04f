# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# For the tests of the commands that talk to one identified meter. Their expected
# values are those that mbussim(1) states.

# shellcheck source=cli.sh
. "$(dirname "${BASH_SOURCE[0]}")/cli.sh"

export TZ=UTC0

# These commands listen out each window for a second meter, so a long one is slow.
timing=(--baud 38400 --window 120 --latency 60 --latency-chars 0)

ctl() {
	mbusctl "${timing[@]}" "$@"
}

# start_meters "MODEL [KEY=VALUE...]"...: at addresses from 1, with IDs from
# 10000001. $port has mbussim's options.
start_meters() {
	local meter words number=0

	{
		printf '%s\n' '[bus]' 'baud = 38400'
		for meter; do
			read -ra words <<<"$meter"
			number=$((number + 1))
			printf '%s\n' "[meter m$number]" "address = $number" 'delay_ms = 2'
			[[ $meter == *' id='* ]] || echo "id = 1000000$number"
			printf '%s\n' "model = ${words[0]}" "${words[@]:1}"
		done
	} >"$TMP/bus.ini"
	start_sim -c "$TMP/bus.ini" "${port[@]}"
}
port=(--pty)

# refused STATUS PART ARGUMENT...
refused() {
	run ctl "${@:3}"
	assert_error "$1" "$2"
}
