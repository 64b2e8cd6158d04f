#!/bin/bash
# SPDX-License-Identifier: MIT
# How long it takes to find the meters of a simulated bus: mbusctl through the
# kernel and QEMU's 16550, and meanwhile libmbus's own tools on a pty, on the same
# buses. SEEDS chooses them; JITTER lets each delay vary by so many percent more.
# An emulated guest keeps time only on a machine that is otherwise idle.
set -euo pipefail

build=${BUILD:-build}
buses=$build/bench/scan-buses
read -ra seeds <<<"${SEEDS:-1 2 3}"
jitter=${JITTER:-0}
work_dir=$(mktemp -d)
rivals=()
trap 'kill "${rivals[@]}" 2>/dev/null || true; rm -rf "$work_dir"' EXIT

median() {
	sort -n | awk '{ v[NR] = $1 } END { print (v[int((NR + 1) / 2)] + v[int(NR / 2) + 1]) / 2 }'
}

# row TITLE TARGET FILE: each line of the file has our seconds and the other's
row() {
	awk -v title="$1" -v target="$2" -v ratio="$(awk '{ print $1 / $2 }' "$3" | median)" '
		{ ours = ours " " $1; theirs = theirs " " $2 }
		END { printf "%-41s %17s %19s %6.2f %7.2f  %s\n", title, ours, theirs, ratio, target,
			ratio <= target ? "met" : "MISSED" }' "$3"
}

# A pty refuses parity, and the simulator needs none there.
build_libmbus() {
	local source tool

	source=$(selftests/support/node-mbus/fetch)/node-mbus/libmbus
	printf '#include <termios.h>\n#undef PARENB\n#define PARENB 0\n' >"$work_dir/pty.h"
	for tool in scan scan-secondary; do
		cc -w -include "$work_dir/pty.h" -I"$source" -o "$work_dir/$tool" \
			"$source/bin/mbus-serial-$tool.c" "$source"/mbus/*.c -lm
	done
}

# libmbus BUS: prints the seconds, and how many meters it found
libmbus() {
	local tool=scan-secondary start=$EPOCHREALTIME found

	[[ $1 != */primary-* ]] || tool=scan
	# shellcheck disable=SC2016
	found=$("$build/mbussim" -c "$1.ini" -- sh -c '"$0" -b 2400 "$MBUS_BUS" 2>&1' "$work_dir/$tool" |
		grep -c Found)
	awk -v start="$start" -v end="$EPOCHREALTIME" -v found="$found" \
		'BEGIN { printf "%.1f %d\n", end - start, found }'
}

names=("${seeds[@]/#/batches-}" "${seeds[@]/#/unrelated-}" "${seeds[@]/#/wide-}" "primary-${seeds[0]}")
build_libmbus
for name in "${names[@]}"; do
	"$buses" ini "${name%-*}" "${name#*-}" "$jitter" >"$work_dir/$name.ini"
	libmbus "$work_dir/$name" >"$work_dir/$name.libmbus" &
	rivals+=($!)
done
for name in "${names[@]}"; do
	options=()
	[[ $name != primary-* ]] || options=(--primary)
	selftests/vm/run --uart="$work_dir/$name.ini" --file selftests/bench/scan/guest.sh \
		sh /root/guest.sh "${options[@]}" >"$work_dir/$name.ours"
done
for rival in "${rivals[@]}"; do
	wait "$rival"
done
rivals=()

status=0
for name in "${names[@]}"; do
	"$buses" ids "${name%-*}" "${name#*-}" | sort >"$work_dir/ids"
	if ! tail -n +2 "$work_dir/$name.ours" | cmp -s - "$work_dir/ids"; then
		echo "$name: mbusctl did not find exactly the meters of the bus"
		status=1
	fi
	read -r seconds found <"$work_dir/$name.libmbus"
	[ "$found" = "$(wc -l <"$work_dir/ids")" ] || echo "$name: libmbus found $found"
	echo "$(head -n 1 "$work_dir/$name.ours") $seconds" >>"$work_dir/${name%-*}"
done
for seed in "${seeds[@]}"; do
	"$buses" time large "$seed" "$jitter"
done >"$work_dir/large"

echo "Simulated buses, seeds ${seeds[*]}, jitter $jitter%; seconds, and the median of their ratios"
printf '%-41s %17s %19s %6s %7s\n' "" mbusctl against ratio target
row "Two batches, 10 of 22 IDs; libmbus" 0.32 "$work_dir/batches"
row "Two batches, 10 of 1000 IDs; libmbus" 0.33 "$work_dir/wide"
row "20 unrelated IDs; libmbus" 0.53 "$work_dir/unrelated"
row "Primary scan; libmbus" 0.63 "$work_dir/primary"
row "250 meters, virtual time; reading each" 2.3 "$work_dir/large"
exit $status
