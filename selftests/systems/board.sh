#!/bin/bash
# SPDX-License-Identifier: MIT
# shellcheck disable=SC2016
# The installed kselftests on a machine that was not made for them.
. "$(dirname "$0")/../support/cli.sh"

tree=$BUILD/board/kselftest
programs=$(find selftests/kernel -name '*.c' -o -name '*.sh' | wc -l)

# on_board COMMAND_LINE: in a guest that has no test modules but those of the tree
on_board() {
	run selftests/vm/run --kernel 6.12 --uart --usb --timeout 1500 --file "$tree:/kselftest" sh -ec '
		unset N_MBUS_TEST_UART N_MBUS_TEST_USB N_MBUS_TEST_CONSOLE
		rm /usr/bin/mbuswire /lib/modules/*/mbus_wire.ko /lib/modules/*/uart_kind.ko
		cd /kselftest
		'"$1"
	assert_status 0
	assert_lacks "$stdout" 'not ok'
}

# assert_skipped COUNT REASON
assert_skipped() {
	assert_equal "$(grep -c '^ok .* n_mbus: .* # SKIP' <<<"$stdout")" "$1"
	assert_equal "$(grep -c "^# 1\.\.0 # SKIP .*$2" <<<"$stdout")" "$1"
}

test_install_leaves_a_tree_like_the_kernels() {
	rm -rf "$tree"
	env -u MAKEFLAGS -u MAKELEVEL make -s -j2 -C selftests O="$BUILD" \
		KDIR="$(selftests/cache kdir 6.12)" install INSTALL_PATH="$tree"
	ls "$tree"/n_mbus/{config,settings,mbus_wire.ko}
	run "$tree/run_kselftest.sh" --list
	assert_lines "$stdout" "$programs"
	assert_matches "$stdout" '^n_mbus:attach$'
}

test_all_skip_without_root() {
	on_board 'su nobody -c ./run_kselftest.sh'
	assert_skipped "$programs" root
}

test_all_skip_without_the_test_wire() {
	on_board 'rm n_mbus/mbus_wire.ko; ./run_kselftest.sh'
	assert_skipped "$programs" 'test wire'
}

test_all_skip_without_the_driver() {
	on_board 'rm /lib/modules/*/n_mbus.ko; ./run_kselftest.sh'
	assert_skipped "$programs" n_mbus
}

test_script_skips_without_a_tool() {
	on_board 'for tool in jq ldattach mbusctl; do
		mv /usr/bin/$tool /tmp; ./run_kselftest.sh -t n_mbus:reading.sh; mv /tmp/$tool /usr/bin
	done'
	assert_skipped 3 'is not installed'
}

test_live_bus_is_left_alone() {
	on_board 'ldattach -s 2400 29 /dev/ttyUSB0; ./run_kselftest.sh; mbusctl status --json'
	assert_skipped "$programs" 'a bus is attached'
	assert_equal "$(tail -n 1 <<<"$stdout" | jq .counters.requests)" 0
}

# A test that opened one of the real ports would fail.
test_tests_pass_with_no_real_port_and_no_gateway_and_put_settings_back() {
	on_board 'rm /dev/ttyS* /dev/ttyUSB* /usr/bin/mbusctl-gateway
		sed -i /hold-limit/d kselftest-list.txt
		mkdir -p /etc/systemd
		settings() { ls -d /etc/*; cat /sys/power/pm_test /sys/devices/virtual/workqueue/cpumask; }
		before=$(settings)
		./run_kselftest.sh
		[ "$(settings)" = "$before" ]'
	assert_skipped 0 ''
	assert_stdout_has 'SKIP N_MBUS_TEST_UART names no port'
	assert_stdout_has 'SKIP mbusctl-gateway is not installed'
}

run_tests
