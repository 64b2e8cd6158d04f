#!/bin/sh
# SPDX-License-Identifier: MIT
# usage, in the guest: guest.sh FOLDER WORK...
# Scans each FOLDER/WORK-SEED.ini through the kernel, the seeds of a work side by
# side. Prints for each: its name, the seconds, and the IDs that were found.
set -eu

folder=$1
shift

centiseconds() {
	read -r seconds _ </proc/uptime
	echo "${seconds%.*}${seconds#*.}"
}

scan() {
	start=$(centiseconds)
	mbusctl -b "$(cat "$1.tty")" scan --json ${option:+"$option"} >"$1.json" 2>"$1.err" ||
		cat "$1.err" >&2
	echo $(($(centiseconds) - start)) >"$1.time"
}

modprobe n_mbus
for work; do
	option=
	[ "$work" != primary ] || option=--primary
	helpers=
	scans=
	for ini in "$folder/$work"-*.ini; do
		mbuswire "$ini" >"$ini.tty" &
		helpers="$! $helpers"
		until [ -s "$ini.tty" ]; do sleep 0.1; done
		tty=$(cat "$ini.tty")
		ldattach --debug -8 -e -1 -s 2400 29 "$tty" >/dev/null 2>&1 &
		helpers="$! $helpers"
		until [ -e "$(echo "/sys/class/tty/${tty##*/}"/mbus*)" ]; do sleep 0.1; done
	done
	for ini in "$folder/$work"-*.ini; do
		scan "$ini" &
		scans="$scans $!"
		# Starting a program keeps an emulated processor busy.
		sleep 1
	done
	# shellcheck disable=SC2086
	wait $scans
	# shellcheck disable=SC2086
	kill $helpers
	wait
	for ini in "$folder/$work"-*.ini; do
		time=$(cat "$ini.time")
		echo "$(basename "$ini" .ini) $((time / 100)).$((time / 10 % 10))" \
			"$(jq -r .id "$ini.json" | sort | tr '\n' ' ')"
	done
done
