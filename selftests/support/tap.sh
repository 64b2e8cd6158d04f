# SPDX-License-Identifier: MIT
# shellcheck shell=dash
#
# TAP for shell tests, in bash on the host and in busybox sh in the guest.
# Tests source cli.sh or guest.sh, which source this.
#
# A script defines functions named test_BEHAVIOUR and ends with run_tests. Each
# runs in a subshell under "set -e", with an empty folder in $TMP. A function
# named setup, if there is one, runs before each. What a test prints is shown
# only if it fails. ONLY=text runs the tests that have the text in their name.

TAP_SKIP=77
# Apart from every status that our programs give on purpose.
TAP_SANITIZER=99
export ASAN_OPTIONS="exitcode=$TAP_SANITIZER" UBSAN_OPTIONS="exitcode=$TAP_SANITIZER"

# fail MESSAGE: ends the test, and shows what the last command did
fail() {
	echo "$*"
	if [ -n "${tap_command-}" ]; then
		echo "command: $tap_command"
		echo "status: $status"
		printf '%s\n' "$stdout" | sed -n '1,40s/^/stdout: /p'
		printf '%s\n' "$stderr" | sed -n '1,40s/^/stderr: /p'
	fi
	exit 1
} >&2

# skip REASON
skip() {
	echo "$*" >"$TMP/.skip"
	exit $TAP_SKIP
}

tap_collect() {
	stdout=$(cat "$1")
	stderr=$(cat "$2")
	[ "$status" != $TAP_SANITIZER ] || fail "a sanitizer found a fault"
}

# run COMMAND...: sets $status, $stdout and $stderr. The exact bytes are in
# $TMP/stdout and $TMP/stderr. Give it input with < or <<, not through a pipe.
run() {
	tap_command=$*
	status=0
	"$@" >"$TMP/stdout" 2>"$TMP/stderr" || status=$?
	tap_collect "$TMP/stdout" "$TMP/stderr"
}

# start NAME COMMAND...: in the background, until stop, finish or the end of
# the test. Sets $pid, and writes to $TMP/NAME.out and $TMP/NAME.err.
start() {
	local name="$1"
	shift
	: >"$TMP/$name.out"
	: >"$TMP/$name.err"
	"$@" >>"$TMP/$name.out" 2>>"$TMP/$name.err" &
	pid=$!
	echo "$pid" >"$TMP/$name.pid"
}

# finish NAME: waits for it to end by itself, then sets what run sets
finish() {
	local pid
	read -r pid <"$TMP/$1.pid"
	status=0
	wait "$pid" || status=$?
	rm "$TMP/$1.pid"
	tap_command="$1, in the background"
	tap_collect "$TMP/$1.out" "$TMP/$1.err"
}

# signal NAME SIGNAL
signal() {
	kill -s "$2" "$(cat "$TMP/$1.pid")"
}

# stop NAME [SIGNAL]: sends SIGTERM or that signal, then as finish
stop() {
	signal "$1" "${2:-TERM}" 2>/dev/null || true
	finish "$1"
}

# wait_for COMMAND...: until it succeeds, for at least $WAIT_S seconds (30)
wait_for() {
	local tries=$((${WAIT_S:-30} * 20))
	until "$@"; do
		tries=$((tries - 1))
		[ $tries -gt 0 ] || fail "waited in vain for: $*"
		sleep 0.05
	done
}

# assert COMMAND...
assert() {
	"$@" || fail "expected to succeed: $*"
}

# assert_not COMMAND...
assert_not() {
	! "$@" || fail "expected to fail: $*"
}

# assert_equal ACTUAL EXPECTED
assert_equal() {
	[ "$1" = "$2" ] || fail "expected '$2', got '$1'"
}

# assert_contains TEXT PART
assert_contains() {
	case $1 in
	*"$2"*) ;;
	*) fail "expected '$2' in '$1'" ;;
	esac
}

# assert_lacks TEXT PART
assert_lacks() {
	case $1 in
	*"$2"*) fail "did not expect '$2' in '$1'" ;;
	esac
}

# assert_matches TEXT REGEX: some line matches, as for grep -E
assert_matches() {
	printf '%s\n' "$1" | grep -E -e "$2" >/dev/null || fail "no line matches '$2' in '$1'"
}

# assert_lines TEXT COUNT
assert_lines() {
	local lines=0
	[ -z "$1" ] || lines=$(printf '%s\n' "$1" | wc -l)
	[ "$lines" -eq "$2" ] || fail "expected $2 lines, got $lines"
}

assert_status() {
	[ "$status" = "$1" ] || fail "expected status $1"
}

# The whole output, but for its final newlines.
assert_stdout() { assert_equal "$stdout" "$1"; }
assert_stderr() { assert_equal "$stderr" "$1"; }

# A part of it.
assert_stdout_has() { assert_contains "$stdout" "$1"; }
assert_stderr_has() { assert_contains "$stderr" "$1"; }

# assert_error STATUS PART: that status, and one line on stderr with the part
assert_error() {
	assert_status "$1"
	assert_lines "$stderr" 1
	assert_stderr_has "$2"
}

# assert_jq FILTER EXPECTED: what "jq -rc FILTER" makes of stdout, with its
# lines joined by spaces: assert_jq .address '1 2 3'
assert_jq() {
	# jq 1.7 prints 0.010 as it was written, unless it has calculated with it.
	local got plain='walk(if type == "number" then . + 0 else . end)'
	got=$(printf '%s\n' "$stdout" | jq -rc "$plain | $1") || fail "jq '$1' failed"
	got=$(printf '%s' "$got" | tr '\n' ' ')
	[ "$got" = "$2" ] || fail "jq '$1': expected '$2', got '$got'"
}

# ctl ARGUMENT...: mbusctl. A script that needs options with it defines its own.
ctl() {
	mbusctl "$@"
}

# assert_value METER KEY EXPECTED [OPTION...]: reads the meter
assert_value() {
	local meter="$1" key="$2" expected="$3"
	shift 3
	run ctl read --json "$@" "$meter"
	assert_jq ".records[] | select(.key == \"$key\").value" "$expected"
}

tap_end_test() {
	local code=$? file pid
	set +e
	for file in "$TMP"/*.pid; do
		[ -e "$file" ] || continue
		read -r pid <"$file"
		# In this order: a later CONT would upset LeakSanitizer's check at exit.
		kill -s CONT "$pid" 2>/dev/null && kill "$pid" 2>/dev/null
		wait "$pid" 2>/dev/null
		[ $? != $TAP_SANITIZER ] || code=1
	done
	if [ $code != 0 ]; then
		for file in "$TMP"/*.err; do
			[ ! -s "$file" ] || sed -n "1,40s|^|${file##*/}: |p" "$file"
		done
	fi
	exit $code
}

run_tests() {
	local tests name dir code number=0 failed=0

	set +e
	tests=$(sed -n "s/^\(test_[A-Za-z0-9_]*\) *().*/\1/p" "$0" | grep -F -e "${ONLY:-test_}")
	dir=$(mktemp -d)
	echo "TAP version 13"
	echo "1..$(echo "$tests" | wc -w)"
	for name in $tests; do
		number=$((number + 1))
		TMP=$dir/$number
		mkdir "$TMP"
		(
			trap tap_end_test EXIT
			trap 'exit 1' TERM
			set -e
			if [ "$(command -v setup)" = setup ]; then setup; fi
			"$name"
		) >"$dir/log" 2>&1 </dev/null
		code=$?
		if [ $code = 0 ]; then
			echo "ok $number ${name#test_}"
		elif [ $code = $TAP_SKIP ] && [ -e "$TMP/.skip" ]; then
			echo "ok $number ${name#test_} # SKIP $(cat "$TMP/.skip")"
		else
			sed 's/^/# /' "$dir/log"
			echo "not ok $number ${name#test_}"
			failed=1
		fi
	done
	rm -rf "$dir"
	exit $failed
}
