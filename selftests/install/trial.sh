#!/bin/bash
# SPDX-License-Identifier: MIT
# shellcheck disable=SC2016
# Installs the last commit as a new user would, from source and from packages,
# each on a clean machine that is then booted. Each test builds on the last.
. "$(dirname "$0")/../support/cli.sh"

set -o pipefail
machines=$(selftests/cache root)/machines

# on MACHINE COMMAND_LINE
on() {
	run selftests/install/machine run "$@"
	[ "$status" = 0 ] || tail -n 30 "$TMP/stdout" "$TMP/stderr"
	assert_status 0
}

# boot_twice MACHINE SERIES SERIES
boot_twice() {
	selftests/install/boot "$machines/$1" "$2:selftests/install/first-boot.sh" \
		"$3:selftests/install/second-boot.sh" | tee "$machines/$1.log"
}

test_source_builds_on_a_machine_without_a_compiler() {
	selftests/install/machine new source
	on source '! command -v gcc && git clone /srv/n_mbus.git'
	on source 'cd n_mbus && make deps && make'
}

test_sudo_make_install_leaves_nothing_of_roots_in_the_checkout() {
	on source 'cd n_mbus && sudo make install'
	on source 'find n_mbus -user root && git -C n_mbus status --short'
	assert_stdout ""
}

test_example_builds_and_runs_against_the_installed_library() {
	on source 'cc -o read /usr/local/share/doc/n_mbus/examples/read.c \
		$(pkg-config --cflags --libs libmeterbus) && mbussim -- ./read 12345678'
	assert_stdout_has "meter 12345678"
}

test_gateway_from_source_works() {
	boot_twice source 6.1 6.1
}

test_uninstall_leaves_nothing() {
	on source 'cd n_mbus && sudo make uninstall'
	on source 'find /usr/local /lib/modules/ -name "*n_mbus*" -o -name "*meterbus*" -o \
		-name "mbus*"; ! grep n_mbus /lib/modules/*/modules.alias'
	assert_stdout ""
}

test_packages_build_and_lintian_finds_no_error() {
	on source 'cd n_mbus && make deb'
	on source 'sudo apt-get install --no-install-recommends lintian'
	on source 'lintian --fail-on error n_mbus/build/deb/*.changes'
}

test_dkms_builds_for_linux_6_1_and_6_12() {
	selftests/install/machine new packages
	cp "$machines"/source/home/user/n_mbus/build/*.deb "$machines/packages/tmp"
	on packages 'sudo apt-get install --no-install-recommends linux-headers-amd64 \
		linux-image-6.12-amd64 linux-headers-6.12-amd64'
	on packages 'sudo apt-get install /tmp/*.deb'
	on packages 'sudo dkms status'
	assert_matches "$stdout" '^n-mbus/.*, 6\.1\..*: installed'
	assert_matches "$stdout" '^n-mbus/.*, 6\.12\..*: installed'
}

test_gateway_from_packages_works_and_survives_a_new_kernel() {
	boot_twice packages 6.1 6.12
}

test_purging_the_packages_keeps_only_the_configuration() {
	on packages 'sudo touch /etc/mbusctl/poll.ini &&
		sudo apt-get purge n-mbus-dkms mbusctl mbusctl-core libmeterbus0 libmeterbus-dev'
	on packages 'sudo find /etc /usr /var/lib/dkms -name "*n[-_]mbus*" -o -name "*meterbus*" -o \
		-path "*mbusctl*"'
	assert_stdout $'/etc/mbusctl\n/etc/mbusctl/poll.ini'
}

run_tests
