#!/bin/bash
# SPDX-License-Identifier: MIT
# Runs the released packages, and upgrades them. Each test builds on the last.
# shellcheck source=../support/install-guest.sh
. /trial/install-guest.sh

config=/etc/mbusctl/poll.ini
list=/var/lib/mbusctl/meters.csv

test_released_gateway_keeps_readings() {
	echo "OPTIONS=\"$PATIENT\"" >/etc/mbusctl/ports/ttyS0.conf
	systemctl enable --now mbus-attach@ttyS0
	install -m 640 -g mbusctl /dev/stdin "$config" <<-END
		[bus main]
		device = /dev/mbus/by-tty/ttyS0
		interval = 5s
		[meters]
		list = $list
		[history]
		path = /var/lib/mbusctl/history.db
		[file]
		path = /var/lib/mbusctl/readings.json
		[web]
		listen = 8080
	END
	install -d -o mbusctl -g mbusctl /var/lib/mbusctl
	printf '%s\n' name,id,flat heat,12345678,3 | install -o mbusctl -g mbusctl /dev/stdin "$list"
	systemctl enable --now mbusctl-poll
	wait_for_new_reading heat
	wait_for_new_reading heat
	assert_not test -e /sys/module/n_mbus/version
	stored_readings >/root/readings
	assert test -s /root/readings
	cp "$list" /root
}

test_apt_upgrades_and_restarts_the_service() {
	local pid

	pid=$(systemctl show -P MainPID mbusctl-poll)
	# The chroot had this so that installing started nothing.
	rm /usr/sbin/policy-rc.d
	DEBIAN_FRONTEND=noninteractive apt-get -qq install /home/user/new/build/*.deb
	assert_equal "$(mbusctl --version)" "mbusctl $(packaged_version)"
	assert is_active mbusctl-poll
	assert test "$(systemctl show -P MainPID mbusctl-poll)" != "$pid"
	assert_equal "$(dkms status | cut -d, -f1)" "n-mbus/$(packaged_version)"
}

test_new_tools_go_on_with_the_old_module() {
	assert_not test -e /sys/module/n_mbus/version
	wait_for_new_reading heat
	assert_user_reads /dev/mbus/by-tty/ttyS0
	assert_equal "$(curl -sS localhost:8080/api/meters | jq -r '.[].name')" heat
}

test_history_and_list_survive() {
	assert_history_goes_on_from /root/readings
	cmp "$list" /root/meters.csv
}

test_commands_with_sudo_leave_the_history_to_the_service() {
	systemctl stop mbusctl-poll
	mbusctl poll --once "$config"
	mbusctl history "$config" --import /var/lib/mbusctl/readings.json
	assert_equal "$(find /var/lib/mbusctl ! -user mbusctl)" ""
	systemctl start mbusctl-poll
	stored_readings >/root/readings
	assert_history_goes_on_from /root/readings
}

run_tests
