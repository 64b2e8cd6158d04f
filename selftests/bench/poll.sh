#!/bin/bash
# SPDX-License-Identifier: MIT
# The poller with 25 and 250 simulated meters.
#
# A round's baseline is the least that the wire needs, at 2400 Bd and 11 bits a
# byte: for each meter one REQ_UD2 (5 bytes), its answer delay (55 ms) and its
# telegram (153 bytes). By secondary address there is also the selection (17
# bytes), its delay and the E5. No SND_NKE and no pause between frames counts.
# shellcheck disable=SC2119 source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"
# shellcheck source=../support/bench.sh
. selftests/support/bench.sh

# prepare COUNT FIRST_ADDRESS BAUD SIM_LINES [POLL_LINE...]: polling without a pause
prepare() {
	local i

	printf '[bus]\nbaud = %d\n' "$3" >"$TMP/bus.ini"
	config '[bus]' 'interval = 1ms' "baud = $3" "${@:5}"
	for ((i = 0; i < $1; i++)); do
		printf '[meter m%d]\naddress = %d\nid = %d\nbaud = %d\n%b\n' \
			$i $((i + 1)) $((20000001 + i)) "$3" "$4" >>"$TMP/bus.ini"
		printf '[meter m%d]\naddress = %d\n' $i $(($2 + i)) >>"$TMP/poll.ini"
	done
}

# round_row WHAT COUNT MS BYTES DELAYS
round_row() {
	local ratio
	ratio=$(calculate %.4f "$3 / ($2 * ($4 * 11 / 2.4 + $5 * 55))")
	row "round of $2, $1" "$(calculate '%.2f s' "$3 / 1000"), $ratio times" '<= 1.08' \
		"$ratio <= 1.08 && $ratio >= 0.99"
}

plain_meter='size = 153\ndelay_ms = 55'

# virtual_round WHAT COUNT FIRST_ADDRESS BYTES DELAYS: the second round
virtual_round() {
	local start end

	prepare "$2" "$3" 2400 "$plain_meter" '[file]' 'path = /dev/null'
	"$BUILD/bench/poll" "$TMP/bus.ini" "$TMP/poll.ini" "$2" $((2 * $2)) >"$TMP/figures" 2>"$TMP/log"
	read -r start _ end _ <<<"$(cat "$TMP/figures")"
	round_row "$1, virtual time" "$2" "($end - $start)" "$4" "$5"
}

kernel_round() {
	local ms

	prepare 25 1 2400 "$plain_meter"
	selftests/vm/run --kernel "${KERNEL:-6.1}" --uart="$TMP/bus.ini" --file "$TMP/poll.ini" sh -c \
		'ldattach -8 -e -1 -s 2400 29 /dev/ttyS0 && sleep 1 &&
		 mbusctl poll poll.ini 2>/dev/null | head -n 50' >"$TMP/readings"
	ms=$(jq -s 'map(select(.name == "m24" and .records).time |
		(.[:19] + "Z" | fromdate) * 1000 + (.[20:23] | tonumber)) | .[1] - .[0]' "$TMP/readings")
	round_row 'primary, kernel and 16550 in QEMU, real time' 25 "$ms" 158 1
}

# Meters of 24 records, and every output at once.
prepare_gateway() {
	prepare "$1" 1 38400 'model = emu-professional-2\ndelay_ms = 2' 'window = 3000' 'latency = 1000' \
		'[file]' "path = $2" '[prometheus]' 'path = mbus.prom' \
		'[mqtt]' 'host = 127.0.0.1' "port = $PORT" 'home_assistant = yes'
}

# The worst for alerts: three for each meter, and a command that takes none.
add_alerts() {
	sed -i 's/^model = .*/size = 153\nstatus = 28/' "$TMP/bus.ini"
	printf '%s\n' '[history]' 'path = history.db' \
		'[alerts]' 'command = /bin/false' 'gather = 1s' 'leak = 24h' >>"$TMP/poll.ini"
}

# gateway_cost COUNT [alerts]: the real program on a pty, for 500 readouts
gateway_cost() {
	local kib cpu_us what="$1 meters, ${2:-all outputs}" limit_kib=10240

	rm -f "$TMP/log.json"
	prepare_gateway "$1" log.json
	if [ -n "${2-}" ]; then
		add_alerts
		limit_kib=16384
	fi
	restart_bus
	start poller mbusctl poll "$TMP/poll.ini"
	until has_readings $((500 / $1)) "m$(($1 - 1))" "$TMP/log.json"; do
		signal poller 0
		sleep 1
	done
	kib=$(awk '/^VmHWM/ { print $2 }' "/proc/$pid/status")
	cpu_us=$(cat "/proc/$pid/task"/*/schedstat | awk '{ ns += $1 } END { print ns / 1000 }')
	stop poller
	stop_sim
	row "peak resident memory, $what" "$kib KiB" "< $limit_kib KiB" "$kib < $limit_kib"
	row "processor time, $what" \
		"$(calculate '%.2f ms a readout' "$cpu_us / 1000 / $(wc -l <"$TMP/log.json")")"
}

# The smallest leak, of 16 bytes a readout, would show as 1562 KiB.
growth() {
	local before after

	prepare_gateway 250 /dev/null
	sed -i 's/^path = mbus.prom/&\ninterval = 1s/' "$TMP/poll.ini"
	"$BUILD/bench/poll" "$TMP/bus.ini" "$TMP/poll.ini" 50000 150000 >"$TMP/figures" 2>"$TMP/log" ||
		fail "$(cat "$TMP/log")"
	read -r _ before _ after <<<"$(cat "$TMP/figures")"
	row 'heap and stacks around 100,000 readouts, with the bus' "$before KiB, $after KiB" \
		'+ < 128 KiB' "$after - $before < 128"
}

for count in 25 250; do
	virtual_round primary $count 1 158 1
	virtual_round secondary $count 20000001 176 2
done
start_broker 'allow_anonymous true' 'set_tcp_nodelay true'
gateway_cost 25
gateway_cost 250
gateway_cost 250 alerts
growth
kernel_round
exit $missed
