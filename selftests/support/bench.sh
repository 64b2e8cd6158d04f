# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2034
# For benchmarks that use the helpers of the tests. They end with "exit $missed".

set -euo pipefail

TMP=$(mktemp -d)
trap 'kill $(cat "$TMP"/*.pid 2>/dev/null) 2>/dev/null || true; wait; rm -rf "$TMP"' EXIT
WAIT_S=300
missed=0

# row WHAT FIGURE [TARGET CONDITION]
row() {
	local verdict=

	if [ $# -gt 2 ]; then
		verdict=met
		awk "BEGIN { exit !($4) }" || verdict=MISSED missed=1
	fi
	printf '%-58s %-28s %-14s %s\n' "$1" "$2" "${3-}" "$verdict"
}

calculate() {
	awk "BEGIN { printf \"$1\", $2 }"
}
