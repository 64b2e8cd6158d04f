#!/bin/sh
# SPDX-License-Identifier: MIT
# usage: gateway.sh PORT
# In the guest: a gateway on the kernel bus, until a meter is taken out of service.
set -e

ip address add 10.0.2.15/24 dev eth0
ip link set eth0 up
ldattach -8 -e -1 -s 9600 29 /dev/ttyS0
echo sesame >password
printf '%s\n' '[bus]' 'device = mbus0' 'window = 500' '[meters]' 'list = meters.csv' '[history]' 'path = history.db' \
	'[web]' "listen = 10.0.2.15:$1" 'password_file = password' >poll.ini
mbusctl poll poll.ini &
until grep -qs ',no' meters.csv; do
	sleep 1
done
kill $!
wait $!
