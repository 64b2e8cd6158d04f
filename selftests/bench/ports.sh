#!/bin/bash
# SPDX-License-Identifier: MIT
# In a guest at 2400 Bd, with no setting: meters with telegrams of 249 bytes
# behind each kind of port, and reading under a real-time load.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

printf '[meter m%d]\naddress = %d\nid = %d\nsize = 249\ndelay_ms = %d\n' \
	1 1 12345678 35 2 2 23456789 55 3 3 34567890 75 >"$work/meters.ini"
printf '[meter m%d]\naddress = %d\n' 1 1 2 2 3 3 >"$work/poll.ini"

cat >"$work/guest.sh" <<'EOF'
modprobe -a n_mbus mbus_wire

attach() {
	ldattach -8 -e -1 -s 2400 29 "$1"
	until [ -e "/sys/class/tty/${1##*/}"/mbus* ]; do sleep 0.1; done
}

# try PORT PATH: each command gets a new port, of which nothing is known yet
try() {
	printf '[bus]\nport = %s\n' "$1" | cat - meters.ini >bus.ini
	printf 'port %s %s' "$1" "$2"
	for command in 'scan' 'read 1 2 3' 'poll --once poll.ini'; do
		rm -f tty
		mbuswire bus.ini >tty &
		until [ -s tty ]; do sleep 0.1; done
		[ "$2" = direct ] || attach "$(cat tty)"
		printf ' %d' "$(mbusctl -b "$(cat tty)" --json $command 2>/dev/null | grep -c '"id"')"
		burst=$(mbusctl -b "$(cat tty)" status --json | jq .burst)
		kill $!
		wait $!
	done
	echo " $burst"
}

for port in 16750 am335x imx-dma stm32-dma atmel-dma; do
	try $port kernel
	try $port direct
done

./hog &
for path in direct kernel; do
	[ $path = direct ] || attach /dev/ttyS0
	echo "load $path $(mbusctl -b /dev/ttyS0 --attempts 1 read --json 1 2 3 1 2 3 1 2 | grep -c '"records"')"
done
EOF

selftests/vm/run --kernel "${KERNEL:-6.1}" --timeout 600 --uart="$work/meters.ini" \
	--file "$work/meters.ini" --file "$work/poll.ini" --file "$work/guest.sh" \
	--file "${BUILD:-build}/bench/hog" sh guest.sh | awk '
function row(what, figure, target, met) {
	printf "%-52s %-24s %-14s %s\n", what, figure, target, met ? "met" : "MISSED"
}
$1 == "port" {
	row("Found, read, polled: " $2 ", " $3 " path", $4 ", " $5 ", " $6 ($7 ? "; burst " $7 : ""),
	    "3, 3, 3", $4 $5 $6 == "333")
}
$1 == "load" {
	row("Read at the first attempt under SCHED_FIFO, " $2, $3 " of 8", "8 of 8", $3 == 8)
	loads++
}
END { exit loads != 2 }'
