#!/bin/bash
# SPDX-License-Identifier: MIT
# shellcheck disable=SC2016
# Upgrades a running gateway from the last release's packages to the last
# commit's. Each test builds on the last.
. "$(dirname "$0")/../support/cli.sh"

set -o pipefail
release=eb8b0d3
machine=$(selftests/cache root)/machines/upgrade

on() {
	run selftests/install/machine run upgrade "$1"
	[ "$status" = 0 ] || tail -n 30 "$TMP/stdout" "$TMP/stderr"
	assert_status 0
}

test_packages_of_both_versions_build() {
	selftests/install/machine new upgrade
	on "git clone /srv/n_mbus.git new && git clone /srv/n_mbus.git old && git -C old checkout $release"
	on 'make -C old deb && make -C new deb'
}

test_released_packages_install() {
	on 'sudo apt-get install --no-install-recommends linux-headers-amd64 curl jq'
	# In the guest, depmod would take minutes over modules that it does not need.
	on 'cd /lib/modules/*/kernel && sudo rm -r fs net sound && cd drivers &&
		sudo find . -mindepth 1 -maxdepth 1 ! -name usb ! -name tty -exec rm -r {} +'
	on 'sudo apt-get install ./old/build/*.deb'
}

test_loader_refuses_the_new_programs_with_the_old_library() {
	local program

	on 'for deb in new/build/mbusctl*.deb; do dpkg -x $deb unpacked; done'
	for program in mbusctl mbusctl-gateway; do
		on "! unpacked/usr/bin/$program --version"
		assert_matches "$stderr" 'version .METERBUS_[0-9.]+. not found'
	done
}

test_apt_refuses_the_new_programs_with_the_old_library() {
	on '! sudo apt-get --simulate install ./new/build/mbusctl*.deb'
	assert_matches "$stdout" 'Depends: libmeterbus0 '
}

test_running_gateway_survives_the_upgrade_and_a_reboot() {
	selftests/install/boot "$machine" 6.1:selftests/install/upgrade-boot.sh \
		6.1:selftests/install/upgraded-boot.sh | tee "$machine.log"
}

run_tests
