#!/bin/bash
# SPDX-License-Identifier: MIT
# A run in a guest passes on what the command did, and fails when it should.
. "$(dirname "$0")/../support/cli.sh"

# provoke KERNEL FAULT REPORT
provoke() {
	run selftests/vm/run --kernel "$1" modprobe faulty "fault=$2"
	assert_status 125
	assert_matches "$stderr" "the kernel reported: .*$3"
}

test_output_status_and_arguments_are_passed_on() {
	# shellcheck disable=SC2016
	run selftests/vm/run sh -c 'echo "$0"; echo complaint >&2; exit 42' "it's \$two words"
	assert_status 42
	assert_stdout "it's \$two words"
	assert_matches "$stderr" '^complaint$'
}

test_hang_fails_the_run() {
	run selftests/vm/run --timeout 5 sleep 1000
	assert_status 125
	assert_stderr_has "the guest hung"
}

test_panic_fails_the_run() {
	run selftests/vm/run sh -c 'echo c >/proc/sysrq-trigger'
	assert_status 125
	assert_matches "$stderr" "the kernel reported: .*Kernel panic"
}

test_warning_fails_the_run() {
	provoke 6.12 warning WARNING:
}

test_use_after_free_fails_the_run() {
	provoke debug use-after-free 'KASAN: use-after-free'
}

test_wrong_lock_order_fails_the_run() {
	provoke debug lock-order 'circular locking'
}

test_leak_fails_the_run() {
	provoke debug leak '(memory leaks|unreferenced object)'
}

run_tests
