#!/bin/bash
# SPDX-License-Identifier: MIT
# The check that keeps the library's folders in order.
. "$(dirname "$0")/../support/cli.sh"

# object PATH FUNCTION [CALLED]
object() {
	mkdir -p "$(dirname "$TMP/lib/$1")"
	gcc -c -x c -o "$TMP/lib/$1" - <<<"${3:+void $3(void);} void $2(void) { ${3:+$3();} }"
}

test_library_keeps_its_floors() {
	run .ci/floors "$BUILD/obj/tools/lib"
	assert_stdout ''
	assert_status 0
}

test_call_upward_is_found() {
	object master/a.o master_a
	object search/b.o search_b master_a
	assert .ci/floors "$TMP/lib"
	object decode/c.o decode_c master_a
	run .ci/floors "$TMP/lib"
	assert_status 1
	assert_stdout 'decode/c.o: calls upward: master_a is in master/'
}

test_include_upward_is_found() {
	object decode/a.o decode_a
	echo 'tools/lib/base.h:' >"$TMP/lib/decode/a.d"
	assert .ci/floors "$TMP/lib"
	echo 'tools/lib/decode/../exchange/b.h:' >>"$TMP/lib/decode/a.d"
	run .ci/floors "$TMP/lib"
	assert_status 1
	assert_stdout 'decode/a.o: includes upward: exchange/b.h'
}

test_program_that_includes_a_private_header_is_found() {
	object decode/a.o decode_a
	mkdir "$TMP/mbusctl"
	printf 'tools/lib/%s:\n' meterbus.h handle.h >"$TMP/mbusctl/main.d"
	run .ci/floors "$TMP/lib"
	assert_status 1
	assert_stdout '../mbusctl/main.o: includes handle.h, which is not public'
}

test_decoder_that_touches_a_bus_is_found() {
	object handle.o meterbus_exchange
	object meters/a.o meters_a meterbus_exchange
	run .ci/floors "$TMP/lib"
	assert_status 1
	assert_stdout_has 'must not touch a bus'
}

test_sleep_above_the_exchange_is_found() {
	object handle.o bus_pause
	object exchange/a.o exchange_a bus_pause
	assert .ci/floors "$TMP/lib"
	object master/b.o master_b bus_pause
	run .ci/floors "$TMP/lib"
	assert_status 1
	assert_stdout 'master/b.o: must go through exchange/, but calls bus_pause'
}

test_name_without_its_prefix_is_found() {
	object search/a.o master_a
	run .ci/floors "$TMP/lib"
	assert_status 1
	assert_stdout_has 'lacks the prefix search_'
}

run_tests
