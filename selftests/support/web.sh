# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# For the tests of the page's server: a gateway on a free port, and requests to it.

# shellcheck source=poll.sh
. "$(dirname "${BASH_SOURCE[0]}")/poll.sh"

# start_web [LINE...]: the lines go on from [web]. Sets $URL and $PORT.
start_web() {
	config '[bus]' 'interval = 1h' '[web]' 'listen = 0' "$@"
	start_poller
	await_web
}

await_web() {
	wait_for has_started_or_ended 'the page is at' poller
	URL=$(sed -n 's|.*the page is at \(.*\)/$|\1|p' "$TMP/poller.err" | tail -n 1)
	[ -n "$URL" ] || fail "the gateway did not start"
	PORT=${URL##*:}
}

# http METHOD PATH [OPTION...]: as run, and sets $code and $headers
http() {
	run curl -sS --noproxy '*' -m 60 -X "$1" -D "$TMP/headers" "${@:3}" "$URL$2"
	headers=$(tr -d '\r' <"$TMP/headers")
	code=$(sed -n 's/^HTTP[^ ]* \([0-9]*\).*/\1/p' <<<"$headers" | tail -n 1)
}

# expect CODE METHOD PATH [OPTION...]
expect() {
	http "${@:2}"
	[ "$code" = "$1" ] || fail "expected $1 for $2 $3, got '$code'"
}

# shows PATH FILTER: whether jq finds that true of the answer
shows() {
	http GET "$1"
	jq -e "$2" <<<"$stdout" >/dev/null
}

# await_state NAME STATE
await_state() {
	wait_for shows "/api/meters/$1/state" ".state == \"$2\""
}

# run_job PATH [JSON]: leaves the job, once it has ended, in $stdout
run_job() {
	expect 202 POST "$1" -d "${2:-{\}}"
	WAIT_S=120 wait_for shows "$1" '.state != "running"'
}

# list_is LINE...
list_is() {
	assert_equal "$(tr -d '\r' <"$TMP/meters.csv")" "$(printf '%s\n' "$@")"
}
