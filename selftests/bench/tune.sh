#!/bin/bash
# SPDX-License-Identifier: MIT
# What tuning gains: 20 simulated meters that have 300, 2400 and 9600 Bd, with
# telegrams of 153 bytes and delays of 35 to 75 ms.
# shellcheck source=../support/cli.sh
. "$(dirname "$0")/../support/cli.sh"
# shellcheck source=../support/bench.sh
. "$(dirname "$0")/../support/bench.sh"

# gain WHAT BEFORE_MS AFTER_MS TARGET
gain() {
	row "$1" "$(calculate '%.2f s to %.2f s, %.3f' "$2 / 1000, $3 / 1000, $3 / $2")" \
		"<= $4" "$3 / $2 <= $4"
}

printf '%s\n' '[meter m]' 'count = 20' 'address = 1' 'size = 153' 'delay_ms = 35-75' \
	'rates = 300, 2400, 9600' 'fallback_ms = 35000' >"$TMP/bus.ini"
printf '%s\n' '[bus]' 'interval = 1ms' '[file]' 'path = /dev/null' >"$TMP/poll.ini"
for address in {1..20}; do
	printf '[meter m%d]\naddress = %d\n' "$address" "$address" >>"$TMP/poll.ini"
done

"$BUILD/bench/tune" "$TMP/bus.ini" "$TMP/poll.ini" >"$TMP/figures"
read -r once steady tuning tuned_once tuned_steady <<<"$(cat "$TMP/figures")"
gain 'poll --once of 20 after tune, virtual time' "$once" "$tuned_once" 0.37
gain 'steady round of 20 after tune, virtual time' "$steady" "$tuned_steady" 0.33
row 'tune --config of those 20, virtual time' "$(calculate '%d s' "$tuning / 1000")" \
	'<= 300 s' "$tuning <= 300000"
exit $missed
