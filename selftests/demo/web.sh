#!/bin/bash
# SPDX-License-Identifier: MIT
# usage: [PORT=8080] selftests/demo/web.sh
# The gateway and its page on a simulated house, with five weeks of made-up
# history. Nothing is left behind when it is stopped.
set -euo pipefail

here=$(realpath "$(dirname "$0")")
PATH=$(realpath "${BUILD:-build}"):$PATH
work=$(mktemp -d)
pids=()
trap 'kill "${pids[@]}" 2>/dev/null || true; wait; rm -rf "$work"' EXIT
trap 'exit 0' INT TERM
cd "$work"

sed "s/^time = .*/time = $(date +%Y-%m-%dT%H:%M)/" "$here/house.ini" >house.ini
cp "$here/meters.csv" .
printf '%s\n' '[bus main]' "device = $work/bus" 'baud = 9600' 'latency = 200' \
	'interval = 1min' '[meters]' 'list = meters.csv' >poll.ini

mkfifo ready
mbussim -c house.ini --link bus >ready &
pids+=($!)
read -r _ <ready

echo "Reading the simulated meters, and making up their past"
# One of them is out of order, on purpose.
mbusctl poll --once poll.ini >now.json 2>/dev/null || [ $? = 1 ]
jq -c -f "$here/past.jq" now.json >past.json
printf '%s\n' '[history]' 'path = simulated.db' \
	'[web]' "listen = ${PORT:-8080}" 'allow_changes = yes' \
	'title = Demo: meters and history are simulated' >>poll.ini
mbusctl history poll.ini --import past.json

echo "Ctrl-C ends the demo. Two meters are not in the list yet; Find gets them."
mbusctl poll poll.ini 2>&1 &
pids+=($!)
wait $!
