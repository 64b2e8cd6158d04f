#!/bin/bash
# SPDX-License-Identifier: MIT
# The gateway with 250 simulated meters and a history, alone and with 20 busy
# clients. It polls without a pause at 38400 Bd, where a delay shows the most.
# shellcheck source=../support/web.sh
. "$(dirname "$0")/../support/web.sh"
# shellcheck source=../support/bench.sh
. selftests/support/bench.sh

METERS=250 CLIENTS=20 ROUNDS=${ROUNDS:-3}

# The last meter's readings in the file mark the rounds. Its turn as an extra
# one would not, so the clients leave it alone.
last=m$((METERS - 1))

# Sets $round_ms to the mean of the next whole rounds.
time_rounds() {
	local first

	first=$(count_readings "$last")
	until has_readings $((first + ROUNDS + 1)) "$last"; do
		signal poller 0
		sleep 2
	done
	round_ms=$(grep "^{\"name\":\"$last\"" "$TMP/poller.out" | jq -s --argjson at "$first" --argjson n "$ROUNDS" \
		'map(.time | (.[:19] + "Z" | fromdate) * 1000 + (.[20:23] | tonumber)) | (.[$at + $n] - .[$at]) / $n')
}

printf '%s\n' '[bus]' 'baud = 38400' '[meter m]' "count = $METERS" 'address = 1' \
	'model = emu-professional-2' 'delay_ms = 2' >"$TMP/bus.ini"
config '[bus]' 'interval = 1ms' '[web]' 'listen = 0' '[history]' 'path = history.db' '[file]'
for ((i = 0; i < METERS; i++)); do
	printf '[meter m%d]\naddress = %d\n' "$i" $((i + 1)) >>"$TMP/poll.ini"
done
restart_bus
start_poller
gateway=$pid
await_web

time_rounds
alone_ms=$round_ms
start clients node selftests/bench/web/clients.js "$URL" "$CLIENTS" $((METERS - 1))
time_rounds
stop clients
read -r requests failures median p99 slowest <<<"$stdout"
kib=$(awk '/^VmHWM/ { print $2 }' "/proc/$gateway/status")

longer=$(calculate %.2f "100 * ($round_ms / $alone_ms - 1)")
row "round of $METERS, alone and with $CLIENTS clients" \
	"$(calculate '%.2f s, %.2f s' "$alone_ms / 1000, $round_ms / 1000"): $longer%" '<= 2%' "$longer <= 2"
row '/api/meters: median, 99th percentile, slowest' "$median, $p99, $slowest ms" '<= 100 ms' "$slowest <= 100"
row 'peak resident memory' "$kib KiB" '< 24576 KiB' "$kib < 24576"
row 'requests, and those that failed' "$requests, $failures" 'none fails' "$failures == 0"
exit "$missed"
