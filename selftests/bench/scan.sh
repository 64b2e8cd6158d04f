#!/bin/bash
# SPDX-License-Identifier: MIT
# How long it takes to find the meters of a simulated bus: mbusctl through the
# kernel in a guest, and meanwhile libmbus over TCP on the host, on the same
# buses. SEEDS chooses them; JITTER lets each delay vary by so many percent.
# An emulated guest keeps time only on a machine that is otherwise idle.
set -euo pipefail

build=${BUILD:-build}
buses=$build/bench/scan-buses
read -ra seeds <<<"${SEEDS:-1 2 3 4 5}"
jitter=${JITTER:-0}
work_dir=$(mktemp -d)
rivals=()
trap 'kill "${rivals[@]}" 2>/dev/null || true; rm -rf "$work_dir"' EXIT

median() {
	sort -n | awk '{ v[NR] = $1 } END { print (v[int((NR + 1) / 2)] + v[int(NR / 2) + 1]) / 2 }'
}

# row TITLE OURS THEIRS TARGET
row() {
	awk -v title="$1" -v ours="$2" -v theirs="$3" -v target="$4" 'BEGIN {
		printf "%-47s %6.1f s %6.1f s %6.2f %7.2f  %s\n", title, ours, theirs,
			ours / theirs, target, ours / theirs <= target ? "met" : "MISSED" }'
}

ours() {
	awk -v work="$1" 'index($1, work "-") == 1 { print $2 }' "$work_dir/ours"
}

theirs() {
	head -qn 1 "$work_dir/$1"-*.libmbus
}

mkdir "$work_dir/buses"
for work in batches unrelated primary; do
	for seed in "${seeds[@]}"; do
		"$buses" ini $work "$seed" "$jitter" >"$work_dir/buses/$work-$seed.ini"
		"$buses" ids $work "$seed" | sort >"$work_dir/$work-$seed.ids"
	done
done

NODE_PATH=$(selftests/support/node-mbus/fetch)
export NODE_PATH
for ini in "$work_dir"/buses/{batches,unrelated}-*.ini; do
	"$build/mbussim" -c "$ini" --tcp 0 -- node selftests/bench/scan/libmbus.js \
		>"$work_dir/$(basename "$ini" .ini).libmbus" &
	rivals+=($!)
done
selftests/vm/run --timeout 900 --file "$work_dir/buses" --file selftests/bench/scan/guest.sh \
	sh /root/guest.sh /root/buses batches unrelated primary >"$work_dir/ours"
for rival in "${rivals[@]}"; do
	wait "$rival"
done
rivals=()

status=0
while read -r name _ found; do
	if [ "$found" != "$(paste -sd ' ' "$work_dir/$name.ids")" ]; then
		echo "$name: mbusctl did not find exactly the meters of the bus: $found"
		status=1
	fi
done <"$work_dir/ours"
for file in "$work_dir"/*.libmbus; do
	missed=$(tail -n +2 "$file" | sort | comm -13 - "${file%.*}.ids" | wc -l)
	[ "$missed" = 0 ] || echo "$(basename "${file%.*}"): libmbus missed $missed"
done
for seed in "${seeds[@]}"; do
	"$buses" time large "$seed" "$jitter"
done >"$work_dir/large"

echo "Simulated buses, median of seeds ${seeds[*]}, jitter $jitter%"
printf '%-47s %8s %8s %6s %7s\n' "" mbusctl against ratio target
row "20 meters in two batches; libmbus" "$(ours batches | median)" "$(theirs batches | median)" 0.33
row "20 unrelated IDs; libmbus" "$(ours unrelated | median)" "$(theirs unrelated | median)" 0.75
row "Primary scan; libmbus's 90 s, not measured here" "$(ours primary | median)" 90 0.65
row "250 meters, virtual time; reading each once" "$(cut -d ' ' -f 1 "$work_dir/large" | median)" \
	"$(cut -d ' ' -f 2 "$work_dir/large" | median)" 2.3
echo "Each seed, in seconds:"
for work in batches unrelated; do
	echo "  $work: $(ours $work | paste -sd ' '); libmbus $(theirs $work | paste -sd ' ')"
done
echo "  primary: $(ours primary | paste -sd ' ')"
echo "  250 meters: $(cut -d ' ' -f 1 "$work_dir/large" | paste -sd ' ')"
exit $status
