#!/bin/bash
# SPDX-License-Identifier: MIT
# Keeps the machine up for page.sh, at the address that QEMU forwards its port to.
set -e

modprobe virtio_net
udevadm settle
for link in /sys/class/net/e*; do
	ip address add 10.0.2.15/24 dev "${link##*/}"
	ip link set "${link##*/}" up
done
until [ -e /run/trial-done ]; do
	sleep 1
done
