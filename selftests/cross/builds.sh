#!/bin/bash
# SPDX-License-Identifier: MIT
# Everything builds and installs for ARM, without a warning.
. "$(dirname "$0")/../support/cli.sh"
top=$PWD
# shellcheck source=../support/target.sh
. selftests/support/target.sh

cross_make() {
	run env -u MAKEFLAGS -u MAKELEVEL make -s -j2 say= WERROR=1 "${target_make[@]}" \
		DESTDIR="$TMP/root" PREFIX=/usr "$@"
	assert_status 0
	assert_stderr ""
}

# assert_installs ARCH KERNEL MACHINE
assert_installs() {
	local kernel file

	choose_target "$1"
	kernel=$(selftests/cache --arch "$1" kernel "$2")
	cross_make O="$(realpath --relative-base=. "$BUILD")/$1" KDIR="$kernel/build" install
	for file in usr/bin/mbus{ctl,sim} usr/lib/libmeterbus.so.0 \
		"lib/modules/$(cat "$kernel/release")/updates/n_mbus.ko"; do
		assert_matches "$(readelf -h "$TMP/root/$file")" "Machine: +$3\$"
	done
}

# A program of the target reads a meter that this machine simulates.
assert_reads_a_meter() {
	start_sim --tcp 0
	run "${qemu_user[@]}" "$TMP/root/usr/bin/mbusctl" read --window 5000 --json 12345678
	assert_jq .id 12345678
}

test_arm64_with_linux_6_1() {
	assert_installs arm64 6.1 AArch64
}

test_arm64_with_linux_6_12() {
	assert_installs arm64 6.12 AArch64
}

test_armhf_with_linux_6_1() {
	assert_installs armhf 6.1 ARM
}

test_armhf_with_linux_6_12() {
	assert_installs armhf 6.12 ARM
}

test_armhf_with_linux_5_10() {
	assert_installs armhf 5.10 ARM
}

test_kselftests_are_cross_built_with_their_modules() {
	local file

	choose_target arm64
	cross_make -C selftests O="$BUILD/arm64" KDIR="$(selftests/cache --arch arm64 kdir 6.1)" \
		install INSTALL_PATH="$TMP/kselftest"
	assert test -x "$TMP/kselftest/run_kselftest.sh"
	for file in attach mbuswire mbus_wire.ko; do
		assert_matches "$(readelf -h "$TMP/kselftest/n_mbus/$file")" 'Machine: +AArch64$'
	done
}

test_small_build_needs_neither_nettle_nor_mosquitto() {
	choose_target armhf
	cross_make O="$TMP/build" WITH_AES=0 WITH_GATEWAY=0 CFLAGS=-Os install-tools
	run readelf -d "$TMP"/root/usr/{bin/mbusctl,lib/libmeterbus.so.0}
	assert_stdout_has libnl-genl
	assert_lacks "$stdout" nettle
	assert_lacks "$stdout" mosquitto
	assert_reads_a_meter
}

test_big_endian_master_reads_a_little_endian_simulator() {
	choose_target s390x
	cross_make O="$(realpath --relative-base=. "$BUILD")/s390x" install-tools
	assert_reads_a_meter
}

run_tests
