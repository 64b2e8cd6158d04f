#!/bin/bash
# SPDX-License-Identifier: MIT
# make install and make uninstall, into a staging folder.
# Needs: selftests/cache kernel 6.12
# shellcheck source=../support/install.sh
. "$(dirname "$0")/../support/install.sh"

setup() {
	stage="$TMP/it's a, stage"
}

files() {
	(cd "$stage" && find . ! -type d | sort)
}

test_tools_install_without_kernel_headers() {
	local file

	staged_make "$stage" install-tools PREFIX=/usr KDIR=/nonexistent
	for file in lib/libmeterbus.so{,.0} lib/pkgconfig/libmeterbus.pc include/meterbus.h \
		include/linux/n_mbus.h lib/systemd/system/{mbus-attach@,mbusctl-poll}.service \
		lib/udev/rules.d/70-n_mbus.rules share/bash-completion/completions/mbus{ctl,sim}; do
		assert test -s "$stage/usr/$file"
	done
	run "$stage/usr/bin/mbussim" -- "$stage/usr/bin/mbusctl" read --json 12345678
	assert_jq .id 12345678
}

test_poll_finds_its_gateway_under_any_prefix_and_through_a_link() {
	staged_make "$stage" install-tools PREFIX=/opt/mbus
	ln -s "$stage/opt/mbus/bin/mbusctl" "$TMP/link"
	run env PATH=/nonexistent "$TMP/link" --baud 300 --check poll Documentation/poll.ini
	assert_stdout_has 'The configuration is valid'

	rm "$stage/opt/mbus/bin/mbusctl-gateway"
	run "$TMP/link" poll Documentation/poll.ini
	assert_error 1 'install the package mbusctl'
}

test_tool_links_the_shared_library_and_none_of_the_gateways() {
	skip_with_musl "ldd is glibc's"
	local theirs='lib(mosquitto|ssl|crypto|gnutls|sqlite3|microhttpd|modbus)\.so'

	run ldd "$BUILD/mbusctl"
	assert_stdout_has libmeterbus.so.0
	assert_not grep -E "$theirs" <<<"$stdout"
	run ldd "$BUILD/mbusctl-gateway"
	assert_stdout_has libmeterbus.so.0
	assert_matches "$stdout" "$theirs"
	run nm --defined-only "$BUILD"/mbusctl{,-gateway}
	assert_stdout_has ' T run_program'
	assert_lacks "$stdout" ' T meterbus_'
}

test_every_man_page_goes_to_its_section() {
	local page

	staged_make "$stage" install-tools
	for page in Documentation/man/*; do
		[ -e "$page" ] || skip "there are no man pages"
		cmp "$page" "$stage/usr/local/share/man/man${page##*.}/${page##*/}"
	done
}

test_installed_files_name_the_prefix_and_not_the_stage() {
	staged_make "$stage" install-tools PREFIX=/opt/mbus
	assert grep -q '^ExecStart=/opt/mbus/bin/mbusctl ' \
		"$stage/opt/mbus/lib/systemd/system/mbusctl-poll.service"
	assert grep -qx libdir=/opt/mbus/lib "$stage/opt/mbus/lib/pkgconfig/libmeterbus.pc"
	assert_not grep -rIlE -e '@[A-Z]+@' -e "$TMP" "$stage/opt/mbus/lib"
}

test_everybody_can_read_what_a_strict_umask_installed() {
	umask 077
	staged_make "$stage" install-tools
	assert_equal "$(find "$stage" ! -perm -o+r)" ""
}

test_missing_headers_are_named_and_nothing_is_installed() {
	run staged_make "$stage" install KDIR=/nonexistent
	assert_status 2
	assert_stderr_has "No kernel headers in /nonexistent"
	assert_stderr_has "make install-tools"
	assert test ! -e "$stage"
}

test_module_is_installed_for_its_kernel_and_not_built_again() {
	local kernel module

	kernel=$(selftests/cache kernel 6.12)
	module=$stage/lib/modules/$(cat "$kernel/release")/updates/n_mbus.ko
	staged_make "$stage" module O="$TMP/build" KDIR="$kernel/build"
	touch "$TMP/built"
	staged_make "$stage" install-module O="$TMP/build" KDIR="$kernel/build"
	assert_equal "$(find "$TMP/build" -newer "$TMP/built")" ""
	assert_equal "$(/sbin/modinfo -F alias "$module" | grep ldisc)" tty-ldisc-29

	staged_make "$stage" uninstall KDIR=/nonexistent
	assert_equal "$(files)" ""
}

test_uninstall_removes_what_was_installed_and_nothing_else() {
	local file before

	for file in etc/mbusctl/{poll.ini,ports/ttyS0.conf} usr/local/bin/other \
		usr/local/include/linux/other.h usr/local/share/doc/n_mbus/notes \
		lib/modules/6.1.0/updates/dkms/n_mbus.ko; do
		install -D /dev/null "$stage/$file"
	done
	before=$(files)
	staged_make "$stage" install-tools
	staged_make "$stage" install-tools
	assert test "$(files)" != "$before"
	staged_make "$stage" uninstall
	assert_equal "$(files)" "$before"
}

test_build_folder_remembers_features_and_rebuilds_when_they_change() {
	local object=$TMP/build/obj/tools/lib/address.o

	staged_make "$stage" O="$TMP/build" WITH_AES=0 "$object"
	run staged_make "$stage" O="$TMP/build" "$object"
	assert_stdout ""
	run staged_make "$stage" O="$TMP/build" WITH_AES=1 "$object"
	assert_stdout_has address.o
}

run_tests
