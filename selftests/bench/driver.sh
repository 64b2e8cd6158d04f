#!/bin/bash
# SPDX-License-Identifier: MIT
# The kernel path at 2400 Bd, in a guest: 20 simulated meters, each with a
# telegram of 153 bytes, and answer delays spread evenly from 35 to 75 ms.
set -euo pipefail

meters=20
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Whole milliseconds, placed so that their mean is 55.
for ((i = 0; i < meters; i++)); do
	printf '[meter m%d]\naddress = %d\nid = %d\nsize = 153\ndelay_ms = %d\n' \
		$i $((i + 1)) $((20000001 + i)) $((35 + (40 * i + (meters - 1) / 2) / (meters - 1)))
done >"$work/bus.ini"

cat >"$work/guest.sh" <<'EOF'
set -e
modprobe -a n_mbus mbus_wire
echo "memory $(./driver memory)"

# The wire hands over single bytes, which is the worst case for a reader.
mbuswire bus.ini >tty &
until [ -s tty ]; do sleep 0.1; done
echo "direct_wakeups $(./driver wakeups "$(cat tty)")"
ldattach -8 -e -1 -s 2400 29 "$(cat tty)"
until [ -e /dev/mbus0 ]; do sleep 0.1; done
echo "wakeups $(./driver wakeups mbus0)"
kill $!

timed_read() {
	read -r start _ </proc/uptime
	mbusctl -b /dev/ttyS0 read --json $(seq "$2") >readings || true
	read -r end _ </proc/uptime
	echo "$1 $start $end $(grep -c '"records"' readings)"
}
ldattach -8 -e -1 -s 2400 29 /dev/ttyS0
sleep 1
timed_read idle "$1"
for _ in $(seq "$(nproc)"); do
	while :; do :; done &
done
timed_read busy "$1"
EOF

selftests/vm/run --kernel "${KERNEL:-6.1}" --uart="$work/bus.ini" --file "$work/bus.ini" \
	--file "$work/guest.sh" --file "${BUILD:-build}/bench/driver" sh guest.sh $meters |
	awk -v meters=$meters -v delays_ms="$(awk '/^delay_ms/ { sum += $3 } END { print sum }' "$work/bus.ini")" '
function row(what, figure, target, met) {
	printf "%-52s %-24s %-14s %s\n", what, figure, target, met ? "met" : "MISSED"
}
function read_row(what, key, target) {
	row(what, sprintf("%.3f (%.2f s, %d lost)", took[key] / bare_s, took[key], meters - good[key]),
	    sprintf("at most %.2f", target), took[key] / bare_s <= target && good[key] == meters)
	printf "%-52s %.3f\n", "  over a baseline that includes SND_NKE", took[key] / whole_s
}
NF == 2 { figure[$1] = $2 }
NF == 4 { took[$1] = $3 - $2; good[$1] = $4 }
END {
	if (!("busy" in took) || !("wakeups" in figure) || !("memory" in figure))
		exit 1
	char_s = 11 / 2400
	bare_s = meters * (5 + 153) * char_s + delays_ms / 1000
	whole_s = bare_s + meters * (5 + 1) * char_s + delays_ms / 1000
	row("Wake-ups of the reader per exchange", figure["wakeups"], "1", figure["wakeups"] <= 1)
	printf "%-52s %s\n", "  on the direct transport", figure["direct_wakeups"]
	read_row("Reading 20 meters through a 16550, over the baseline", "idle", 1.20)
	read_row("The same with every guest CPU busy", "busy", 1.25)
	row("Kernel memory per idle bus", figure["memory"] " KiB", "under 16 KiB", figure["memory"] < 16)
	printf "Baseline: %.2f s, per meter REQ_UD2 (5 bytes), one delay and the telegram (153), at\n", bare_s
	printf "11 bits a byte. With SND_NKE (5), a second delay and E5 (1) it is %.2f s.\n", whole_s
}'
echo "The guest is emulated, so other work on this machine adds to the times:" \
	"its load was $(cut -d' ' -f1 /proc/loadavg) on $(nproc) processors."
