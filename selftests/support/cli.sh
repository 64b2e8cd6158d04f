# SPDX-License-Identifier: MIT
# shellcheck shell=bash
#
# For tests of the programs, from the top of the tree. tap.sh has the
# assertions. Run one script with: BUILD=build/asan selftests/cli/NAME.sh
#
#	. "$(dirname "$0")/../support/cli.sh"
#
#	test_meter_is_read_by_primary_address() {
#		start_sim
#		run mbusctl read --json 5
#		assert_status 0
#		assert_jq .id 10000005
#	}
#
#	run_tests

cd "$(dirname "${BASH_SOURCE[0]}")/../.." || exit
# shellcheck source=tap.sh
. selftests/support/tap.sh

BUILD=$(realpath -m "${BUILD:-build}")
export BUILD PATH=$BUILD:$PATH LC_ALL=C.UTF-8
unset MBUS_BUS

# skip_with_musl REASON: for a test that needs what our musl build lacks
skip_with_musl() {
	! grep -q ld-musl "$BUILD/mbusctl" || skip "$*"
}

# start_sim [ARGUMENT...]: runs mbussim with the arguments, as "sim" for stop
# and signal, and exports the bus that it serves as $MBUS_BUS
start_sim() {
	start sim mbussim "$@"
	wait_for sim_is_ready
	MBUS_BUS=$(head -n 1 "$TMP/sim.out")
	export MBUS_BUS
}

# start_sim_ini [ARGUMENT...] <<EOF: the same, with the bus described on stdin
start_sim_ini() {
	cat >"$TMP/sim.ini"
	start_sim -c "$TMP/sim.ini" "$@"
}

sim_is_ready() {
	[ -s "$TMP/sim.out" ] && return
	signal sim 0 2>/dev/null || fail "mbussim did not start"
	return 1
}

stop_sim() {
	stop sim
}
