# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# For the scripts that ./boot runs in a machine with systemd and udev.

# shellcheck source=tap.sh
. /trial/tap.sh

# An emulated machine with systemd is slow.
export WAIT_S=90 PATIENT='--window 4000 --latency 2000'

# The adapter, by the serial number that ./boot gives it.
USB_ID=usb-QEMU_QEMU_USB_SERIAL_TRIAL-if00-port0
USB_UNIT="mbus-attach@$(systemd-escape "serial/by-id/$USB_ID").service"
export USB_UNIT

# assert_user_reads BUS [OPTION...]
assert_user_reads() {
	run runuser -u user -- mbusctl --bus "$@" read --json 12345678
	assert_status 0
	assert_stdout_has '"id":"12345678"'
}

is_active() {
	systemctl -q is-active "$1"
}

is_inactive() {
	[ "$(systemctl is-active "$1")" = inactive ]
}

# wait_for_new_reading METER_NAME
wait_for_new_reading() {
	local file=/var/lib/mbusctl/readings.json lines=0

	[ ! -e $file ] || lines=$(wc -l <$file)
	wait_for sh -c "tail -n +$((lines + 1)) $file 2>/dev/null | grep '\"$1\"' | grep -q records"
}

# plug 1|0: to the kernel, as if the adapter's cable were plugged or pulled
plug() {
	local device

	device=$(grep -l TRIAL /sys/bus/usb/devices/*/serial)
	echo "$1" >"${device%/*}/authorized"
}

packaged_version() {
	dpkg-query -Wf '${Version}' mbusctl
}

# Each reading's time and bytes, a line each.
stored_readings() {
	mbusctl history --json /etc/mbusctl/poll.ini | jq -c '[.name, .time, .records[].data]'
}

has_more_readings_than() {
	[ "$(stored_readings | wc -l)" -gt "$1" ]
}

# assert_history_goes_on_from FILE: what stored_readings gave earlier
assert_history_goes_on_from() {
	wait_for has_more_readings_than "$(stored_readings | wc -l)"
	assert_equal "$(stored_readings | sed -n "1,$(wc -l <"$1")p")" "$(<"$1")"
}
