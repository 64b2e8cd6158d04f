#!/bin/bash
# SPDX-License-Identifier: MIT
# The netlink specification, against the kernel's schema and our header.
# Needs: selftests/cache schema
. "$(dirname "$0")/../support/cli.sh"

spec=Documentation/netlink/n_mbus.yaml
header=uapi/linux/n_mbus.h

# check SPEC
check() {
	selftests/abi/netlink-spec.py "$1" "$(selftests/cache schema)" >"$TMP/spec.c" &&
		gcc -fsyntax-only -Iuapi "$TMP/spec.c"
}

test_specification_is_valid_and_has_all_of_the_header_with_its_values() {
	local name type count=0

	assert check "$spec"
	while read -r name; do
		assert grep -q "($name == " "$TMP/spec.c"
		count=$((count + 1))
	done < <(grep -oP '^\t\KN_MBUS_(A|CMD|COUNTER|TRAFFIC|FAULT)_(?!UNSPEC)\w+' "$header")
	assert test "$count" -gt 60

	while read -r name type; do
		name=${name,,}
		assert_contains "$(grep -A1 "name: ${name//_/-}$" "$spec")" "type: $type"
	done < <(sed -nE 's/^ \* @N_MBUS_A_(\w+): (u32|u64|string|flag|nest).*/\1 \2/p' "$header")
}

test_mistakes_in_the_specification_are_noticed() {
	local mistake

	for mistake in 's/type: flag/type: bool/' 's/sent, heard/heard, sent/' \
		's/- late-us/- late-ms/'; do
		sed "$mistake" "$spec" >"$TMP/spec.yaml"
		assert_not check "$TMP/spec.yaml"
	done
}

run_tests
