#!/bin/bash
# SPDX-License-Identifier: MIT
# From the packages to named meters on the page, with the README's own commands,
# in a clean machine that has only been given what the packages depend on.
# shellcheck disable=SC2016
. "$(dirname "$0")/../support/poll.sh"

# ssh_on PORT: boots the machine with its sshd at that port of ours
ssh_on() {
	ssh=(ssh -F /dev/null -i "$TMP/key" -p "$1" -o BatchMode=yes -o StrictHostKeyChecking=accept-new
		-o "UserKnownHostsFile=$TMP/known")
	start boot env SSH_PORT="$1" selftests/install/boot "$root" 6.1:selftests/install/page-boot.sh
	WAIT_S=3000 wait_for is_up_or_ended
	signal boot 0
}

is_up_or_ended() {
	! signal boot 0 || "${ssh[@]}" -o ConnectTimeout=20 user@127.0.0.1 true
} 2>/dev/null

page_on() {
	start tunnel "${ssh[@]}" -o ExitOnForwardFailure=yes -L "127.0.0.1:$1:localhost:8080" user@127.0.0.1 \
		'echo open >&2; exec sleep 3600'
	URL=http://localhost:$1/
	WAIT_S=120 wait_for has_started_or_ended open tunnel
	said open tunnel
}

test_readme_leads_from_packages_to_named_meters() {
	local commands started installed

	commands=$(sed -n '/^    make deb$/,/^$/s/^    sudo/sudo/p' README.md)
	assert_lines "$commands" 4
	env -u MAKEFLAGS -u MAKELEVEL make -s O="$BUILD" deb
	root=$(selftests/install/machine new page)
	ssh-keygen -q -t ed25519 -N '' -f "$TMP/key"
	install -Dt "$root/home/user/build" "$BUILD"/*.deb
	install -D -m 644 "$TMP/key.pub" "$root/home/user/.ssh/authorized_keys"
	# The machine has no network of its own once it is booted.
	selftests/install/machine run page 'set -e
		sudo apt-get install --no-install-recommends openssh-server iproute2 \
			linux-headers-$(uname -r) dkms
		sudo apt-get install $(apt-get -s install ./build/*.deb |
			awk "/^Inst/ && !/mbus|meterbus/ { print \$2 }")' >/dev/null

	on_free_port ssh_on
	started=$SECONDS
	"${ssh[@]}" user@127.0.0.1 "set -e; $commands"
	installed=$SECONDS
	on_free_port page_on
	NODE_PATH=$(selftests/support/page/fetch) node selftests/install/page.js "$URL"
	echo "installing and starting: $((installed - started)) s; on the page: $((SECONDS - installed)) s" \
		>"$BUILD/logs/install-page.time"

	run "${ssh[@]}" user@127.0.0.1 'sudo cat /var/lib/mbusctl/meters.csv; sudo touch /run/trial-done'
	assert_matches "$stdout" '^Heating,12345678,'
	finish boot
	assert_status 0
}

run_tests
