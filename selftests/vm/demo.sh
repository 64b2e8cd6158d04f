#!/bin/sh
# SPDX-License-Identifier: MIT
# What "make demo" runs in the guest.
set -e

# show COMMENT COMMAND...
show() {
	printf '\n# %s\n' "$1"
	shift
	echo "\$ $*"
	"$@" 2>&1
}

echo "This is Linux $(uname -r) in QEMU. Its serial port leads to simulated meters."
show "Attach the line discipline. The kernel loads n_mbus by itself." \
	ldattach -8 -e -1 -s 2400 29 /dev/ttyS0
show "The port is now a bus." mbusctl list
show "Read five electricity meters by their primary addresses." mbusctl read 1 2 3 4 5
show "Read a heat meter by its secondary address. It answers in three telegrams." \
	mbusctl read 12345678
show "Any meter can be reached that way. Ask three of them for their alarms." \
	mbusctl alarms 10000001 10000004 10000005
show "See what the driver has counted." mbusctl status
