#!/bin/bash
# SPDX-License-Identifier: MIT
# The examples, built as a user would: from an installation, with pkg-config.
# shellcheck source=../support/install.sh
. "$(dirname "$0")/../support/install.sh"

setup() {
	install_in_tmp
	export PKG_CONFIG_PATH=$TMP/usr/lib/pkgconfig LD_LIBRARY_PATH=$TMP/usr/lib
	examples=$TMP/usr/share/doc/n_mbus/examples
	flags=(-Wall -Wextra -Werror)
	if readelf -d "$BUILD/libmeterbus.so" | grep -q libasan; then
		flags+=("-fsanitize=address,undefined")
	fi
	read -ra library < <(pkg-config --cflags --libs libmeterbus)
}

build() {
	gcc "${flags[@]}" -o "$TMP/$1" "$examples/$1.c" "${library[@]}"
}

test_every_example_builds() {
	local file

	for file in "$examples"/*.c; do
		build "$(basename "$file" .c)"
	done
}

test_decode_gives_12345_litres() {
	skip_with_musl "the example is linked with glibc"
	build decode
	run "$TMP/decode"
	assert_status 0
	assert_stdout "volume: 12345 * 10^-3 m3"
}

test_read_prints_a_simulated_meter() {
	skip_with_musl "the example is linked with glibc"
	build read
	run mbussim -- "$TMP/read" 12345678
	assert_status 0
	assert_stdout_has "meter 12345678"
	assert_matches "$stdout" '^energy.* = [0-9.]+ Wh$'
}

test_raw_needs_no_library() {
	mkdir "$TMP/include"
	cp -r "$TMP/usr/include/linux" "$TMP/include"
	gcc "${flags[@]}" -I"$TMP/include" -o "$TMP/raw" "$examples/raw.c"
	run "$TMP/raw" /dev/null 5
	assert_error 1 /dev/null
}

test_cxx_program_links_against_the_versioned_library() {
	skip_with_musl "the example is linked with glibc"
	g++ "${flags[@]}" -x c++ -o "$TMP/cxx" - "${library[@]}" <<-END
		#include <meterbus.h>
		int main() { meterbus_address a; return meterbus_address_parse("7", &a) + a.primary; }
	END
	run "$TMP/cxx"
	assert_status 7
	assert_contains "$(readelf -d "$TMP/cxx")" "[libmeterbus.so.0]"
}

run_tests
