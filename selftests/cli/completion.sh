#!/bin/bash
# SPDX-License-Identifier: MIT
# Bash completion, which reads the programs' --help.
. "$(dirname "$0")/../support/cli.sh"
# shellcheck source=../../tools/packaging/completion/mbusctl
. tools/packaging/completion/mbusctl

# offers WORD...: what Tab offers for the last word, sorted, on one line
offers() {
	local COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMPREPLY cur=${*: -1}

	_mbus_complete "$1" "${cur#=}" || true
	printf '%s\n' "${COMPREPLY[@]}" | sort | xargs -r -d '\n'
}

test_commands_are_completed() {
	assert_equal "$(offers mbusctl mon)" monitor
	assert_equal "$(offers mbusctl --json -b status stat)" status
	assert_equal "$(offers mbusctl --bus = tcp : //host : 10001 stat)" status
}

test_every_command_in_the_source_is_offered() {
	local defined

	defined=$(grep -rhoP '^const struct command \K\w+(?=_command =)' tools/mbusctl | sort | xargs)
	assert_equal "$(offers mbusctl '')" "$defined"
}

test_every_option_in_the_source_is_offered() {
	local command name offered=' ' count=0

	for command in $(offers mbusctl ''); do
		offered+="$(offers mbusctl "$command" --) "
	done
	while read -r name; do
		assert_contains "$offered" " --$name "
		count=$((count + 1))
	done < <(find tools/{common,gateway,mbusctl} -name '*.c' -exec \
		sed -sn '/struct cli_option .*\[\] = {/,/^};/s/^\t{ "\([a-z-]*\)",.*/\1/p' {} +)
	assert test "$count" -gt 10
}

test_option_of_one_command_is_not_offered_for_another() {
	assert_equal "$(offers mbusctl read --no-p)" --no-profile
	assert_equal "$(offers mbusctl list --no-p)" ""
}

test_values_are_completed() {
	assert_equal "$(offers mbusctl read --format '')" "csv json table"
	assert_equal "$(offers mbusctl read --format = j)" json
	assert_equal "$(offers mbusctl --baud 3)" "300 38400"
	assert_equal "$(offers mbusctl read --profile ime)" "ime-conto ime-nemo"
	assert_equal "$(offers mbusctl --window '')" ""
}

test_files_are_offered_where_a_file_is_taken() {
	touch "$TMP/a dump"
	assert_equal "$(offers mbusctl decode "$TMP/a")" "$TMP/a dump"
	assert_equal "$(offers mbussim -c "$TMP/a")" "$TMP/a dump"
	assert_equal "$(offers mbusctl read "$TMP/a")" ""
}

test_simulator_options_are_completed() {
	assert_equal "$(offers mbussim --ex)" --example
}

run_tests
