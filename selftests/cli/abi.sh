#!/bin/bash
# SPDX-License-Identifier: MIT
# The interfaces that other programs are compiled against.
. "$(dirname "$0")/../support/cli.sh"

releases=(894a006 eb8b0d3)

need_releases() {
	git cat-file -e "${releases[-1]}" 2>/dev/null || skip "no git history"
}

# assert_as_recorded LIST
assert_as_recorded() {
	selftests/abi/describe "$1" >"$TMP/now"
	diff -u "selftests/abi/$1.txt" "$TMP/now" ||
		fail "The interface has changed. A line that is gone breaks existing programs." \
			"If the change is meant, 'make abi' records it."
}

declared_functions() {
	selftests/abi/describe library | awk '$1 == "function" { print $2 }' | sort
}

test_kernel_interface_is_as_recorded() {
	assert_as_recorded uapi
}

test_library_types_are_as_recorded() {
	assert_as_recorded library
}

test_exported_symbols_are_as_recorded() {
	assert_as_recorded symbols
}

test_no_released_line_is_changed_or_gone() {
	local release list

	need_releases
	for release in "${releases[@]}"; do
		for list in uapi library symbols; do
			git show "$release:selftests/abi/$list.txt" >"$TMP/released"
			run grep -vxFf "selftests/abi/$list.txt" "$TMP/released"
			assert_stdout ''
		done
	done
}

test_no_symbol_joins_a_released_version_node() {
	need_releases
	git show "${releases[-1]}:selftests/abi/symbols.txt" | grep @@ >"$TMP/released"
	selftests/abi/describe symbols |
		awk -F @@ 'NR == FNR { released[$2]; next } $2 in released' "$TMP/released" - >"$TMP/now"
	diff "$TMP/released" "$TMP/now"
}

test_kernel_interface_has_one_layout_on_32_and_64_bits() {
	run selftests/abi/describe uapi
	assert_stdout_has "struct n_mbus_request size"
	assert_lacks "$stdout" /
}

test_kernel_structures_have_no_implicit_padding() {
	clang -x c -fsyntax-only -Wpadded -Werror -Iuapi - <<-END
		#include <linux/n_mbus.h>
		$(sed -n 's/^struct \([a-z_]*\) {/struct \1 \1;/p' uapi/linux/n_mbus.h)
	END
}

test_changed_field_constant_and_ioctl_are_noticed() {
	cp -r uapi "$TMP"
	sed -i 's/__u16 latency_chars;/long latency_chars;/; s/0xE1/0xE2/
		s/^\tN_MBUS_FAULT_NONE,/& N_MBUS_FAULT_NEW,/' "$TMP/uapi/linux/n_mbus.h"
	run selftests/abi/describe uapi "$TMP"
	assert_stdout_has "struct n_mbus_settings at 24 size 8/4/4 latency_chars: long"
	assert_stdout_has "define N_MBUS_IOC_RELEASE $((0xB9E2))"
	assert_stdout_has "enum n_mbus_fault N_MBUS_FAULT_PARITY 2"
}

test_library_exports_what_its_header_declares_and_no_more() {
	declared_functions >"$TMP/declared"
	selftests/abi/describe symbols | sed '/^soname/d; s/@.*//' | sort >"$TMP/exported"
	assert test -s "$TMP/declared"
	diff "$TMP/declared" "$TMP/exported"
}

test_every_function_is_documented() {
	local name

	for name in $(declared_functions); do
		assert grep -q "^ \* $name() - " tools/lib/meterbus.h
	done
}

test_headers_compile_alone_as_strict_c_and_cxx() {
	local header flags=(-fsyntax-only -Wall -Wextra -pedantic -Werror -Iuapi -Itools/lib)

	for header in uapi/linux/*.h tools/lib/meterbus.h; do
		gcc -x c -std=c99 "${flags[@]}" - <<<"#include \"$header\""
		clang -x c++ -std=c++11 "${flags[@]}" - <<<"#include \"$header\""
	done
}

run_tests
