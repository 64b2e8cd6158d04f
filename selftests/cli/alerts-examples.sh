#!/bin/bash
# SPDX-License-Identifier: MIT
# The examples for [alerts] and the monthly mail, against servers on loopback.
# shellcheck disable=SC2119 source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

# The sendmail is msmtp's. The machine's own mail programs are out of reach.
setup() {
	command -v msmtp >/dev/null || skip "msmtp is not installed"
	start servers python3 selftests/support/receivers.py "$TMP"
	wait_for test -s "$TMP/servers.out"
	read -r mail_port web_port <"$TMP/servers.out"
	mkdir "$TMP/bin"
	printf '#!/bin/sh\nexec msmtp -C /dev/null --host=127.0.0.1 --port=%d -f gateway@example.org "$@"\n' \
		"$mail_port" >"$TMP/bin/sendmail"
	chmod +x "$TMP/bin/sendmail"
	export PATH=$TMP/bin:$PATH SMTP_URL=smtp://127.0.0.1:$mail_port no_proxy=127.0.0.1
}

# with_example NAME ARGUMENT: the heat meter's battery is low
with_example() {
	quick_bus 'status = 4'
	config '[meter Küche]' 'address = 6' 'label_flat = 3' \
		'[alerts]' "command = $PWD/tools/examples/$1 $2"
	start_sim -c "$TMP/bus.ini"
}

assert_mail_has_the_alert() {
	assert_status 0
	run cat "$TMP/received"
	assert_jq '.to[]' caretaker@example.org
	assert_jq '.text | rtrimstr("\n")' \
		'Meter Küche (ID 12345678) reports: power low. Its battery may be running out. [flat: 3]'
}

test_mail_example_sends_through_sendmail() {
	with_example alert-mail caretaker@example.org
	poll_once
	assert_mail_has_the_alert
}

test_mail_example_speaks_smtp_where_postfix_cannot_gain_privileges() {
	ln -sf /bin/false "$TMP/bin/sendmail"
	ln -s /bin/false "$TMP/bin/postdrop"
	with_example alert-mail caretaker@example.org
	run setpriv --no-new-privs mbusctl "${patient[@]}" poll --once "$TMP/poll.ini"
	assert_mail_has_the_alert
}

test_webhook_example_posts_the_events_and_fails_with_the_server() {
	with_example alert-webhook "http://127.0.0.1:$web_port/hook"
	poll_once
	assert_status 0
	run cat "$TMP/received"
	assert_jq '[.events[].detail, .text == .events[0].message]' '["power low",true]'
	sed -i 's|/hook|/broken|' "$TMP/poll.ini"
	run mbusctl poll --test-alert "$TMP/poll.ini"
	assert_status 1
}

# Readings of 100 m3 as last month began, and of 103 m3 as it ended.
test_monthly_script_mails_the_report_and_keeps_the_newest_backups() {
	local month

	export TZ=UTC MAILTO=owner@example.org BACKUP_FOLDER=$TMP/backups BACKUPS_KEPT=2
	month=$(date -d "$(date +%Y-%m-01) 1 day ago" +%Y-%m)
	config '[meter tap]' 'address = 5' '[history]' 'path = history.db'
	printf '{"name":"tap","time":"%s-01T00:00:00Z","records":[{"key":"volume","quantity":"volume","function":"instantaneous","value":%d,"unit":"m3"}]}\n' \
		"$month" 100 "$(date +%Y-%m)" 103 | mbusctl history "$TMP/poll.ini" --import -
	mkdir "$BACKUP_FOLDER"
	touch "$BACKUP_FOLDER"/history-2001-0{1,2}-02T060000.db
	run sh tools/packaging/systemd/monthly "$TMP/poll.ini"
	assert_status 0
	run jq -r ".files[\"consumption-$month.csv\"]" "$TMP/received"
	assert_matches "$stdout" "^tap,.*,volume,m3,$month-01,$month-..,100,103,.*,3,"
	assert_not test -e "$BACKUP_FOLDER/history-2001-01-02T060000.db"
	assert test -e "$BACKUP_FOLDER/history-2001-02-02T060000.db"
	assert_equal "$(sqlite3 "$BACKUP_FOLDER"/history-"$(date +%Y)"-* 'SELECT count(*) FROM readings')" 2
}

test_monthly_script_mails_its_failure() {
	config '[meter tap]' 'address = 5'
	MAILTO=owner@example.org BACKUP_FOLDER=$TMP/backups run sh tools/packaging/systemd/monthly "$TMP/poll.ini"
	assert_status 1
	run jq -r .text "$TMP/received"
	assert_stdout_has 'has failed'
	assert_stdout_has 'no readings are kept'
}

run_tests
