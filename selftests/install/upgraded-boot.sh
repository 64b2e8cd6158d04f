#!/bin/bash
# SPDX-License-Identifier: MIT
# The first boot after upgrade-boot.sh.
# shellcheck source=../support/install-guest.sh
. /trial/install-guest.sh

test_new_module_is_loaded() {
	wait_for test -L /dev/mbus/by-tty/ttyS0
	assert_equal "$(</sys/module/n_mbus/version)" "$(packaged_version)"
}

test_poller_goes_on() {
	assert_history_goes_on_from /root/readings
}

test_alert_command_runs_under_the_unit() {
	printf '%s\n' '[meter absent]' 'address = 99' '[alerts]' 'silent = 10s' 'gather = 0' \
		'command = /usr/bin/tee -a /var/lib/mbusctl/events' >>/etc/mbusctl/poll.ini
	systemctl restart mbusctl-poll
	wait_for grep -qs '"alert":"silent","state":"raised","name":"absent"' /var/lib/mbusctl/events
}

test_monthly_unit_mails_a_report_and_makes_a_backup() {
	install -m 755 /dev/stdin /usr/local/bin/sendmail <<<$'#!/bin/sh\ncat >/var/lib/mbusctl/mail'
	echo MAILTO=manager@example.org >/etc/mbusctl/monthly.conf
	systemctl start mbusctl-monthly
	assert grep -q 'The report is attached' /var/lib/mbusctl/mail
	assert_equal "$(stat -c '%U %a' /var/lib/mbusctl/backups/*)" 'mbusctl 600'
}

run_tests
