#!/bin/sh
# SPDX-License-Identifier: MIT
# usage, in the guest: guest.sh [OPTION...]
# Scans the bus at the 16550 through the kernel. Prints the seconds, then each ID.
set -eu

centiseconds() {
	read -r seconds _ </proc/uptime
	echo "${seconds%.*}${seconds#*.}"
}

ldattach -8 -e -1 -s 2400 29 /dev/ttyS0
until [ -e /dev/mbus0 ]; do sleep 0.1; done
start=$(centiseconds)
mbusctl scan --json "$@" >found 2>errors || cat errors >&2
time=$(($(centiseconds) - start))
echo "$((time / 100)).$((time / 10 % 10))"
jq -r .id found | sort
