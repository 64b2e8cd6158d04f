#!/bin/bash
# SPDX-License-Identifier: MIT
# Whom the page's server lets in, and how much it takes from them.
# shellcheck source=../support/web.sh
. "$(dirname "$0")/../support/web.sh"

setup() {
	start_bus
	printf 'gehei m:ß\r\n' >"$TMP/password"
}

# check LINE...: of [web]
check() {
	config '[web]' "$@"
	run mbusctl poll --check "$TMP/poll.ini"
}

# certificate NAME
certificate() {
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=gateway \
		-addext subjectAltName=IP:127.0.0.1 -keyout "$TMP/$1.key" -out "$TMP/$1.crt" 2>/dev/null
}

test_only_loopback_does_without_a_password() {
	local endpoint

	for endpoint in 8080 localhost:8080 127.0.0.1:8080 '[::1]:8080'; do
		check "listen = $endpoint"
		assert_status 0
	done
	for endpoint in 0.0.0.0:8080 '[::]:8080' :::8080 0:8080 localhost.example:8080 127.0.0.1.example:80; do
		check "listen = $endpoint"
		assert_error 2 password_file
		check "listen = $endpoint" 'password_file = password'
		assert_status 0
	done
	echo >"$TMP/password"
	check 'listen = 8080' 'password_file = password'
	assert_error 2 'expected the password'
	check 'listen = http'
	assert_error 2 'HOST:PORT'
	check
	assert_error 2 'listen = PORT'
}

test_password_guards_every_path_and_wrong_ones_are_slowed() {
	local path guess

	start_web 'password_file = password'
	for path in / /main.js /metrics /api/meters /api/nothing; do
		expect 401 GET "$path"
		assert_contains "$headers" 'WWW-Authenticate: Basic'
	done
	expect 200 GET /api/meters -u 'anybody:gehei m:ß'
	expect 401 GET /api/meters -u 'a:gehei m:' -w '%{stderr}%{time_total}'
	assert awk "BEGIN { exit !($stderr >= 0.99) }"
	expect 401 GET /api/meters -u 'a:gehei m:ßgehei m:ß'

	# Asking in parallel gains nothing: a few wait their turns, the rest are turned away.
	for guess in {1..12}; do
		echo "url = $URL/api/meters?$guess"
	done >"$TMP/guesses"
	run curl -s --noproxy '*' -Z --parallel-immediate -u a:wrong -K "$TMP/guesses"
	assert_stdout_has 'too many wrong passwords'
	expect 200 GET /api/meters -u 'a:gehei m:ß'
}

test_foreign_host_and_origin_are_refused() {
	local host origin

	start_web 'hosts = cellar.example, other' '[meter water]' 'address = 5'
	for host in localhost:1 '[::1]:80' "$(uname -n)" CELLAR.example.:80 other; do
		expect 200 GET /api/meters -H "Host: $host"
	done
	for host in evil.example localhost.evil.example 127.0.0.1.evil.example localhost:80@evil.example \
		192.0.2.1 cellar "$(uname -n).evil.example" ''; do
		expect 403 GET /api/meters -H "Host: $host"
	done
	for origin in http://evil.example null "$URL.evil.example" http://127.0.0.1:1; do
		expect 403 POST /api/meters/water/read -H "Origin: $origin"
		expect 403 GET /api/meters -H "Origin: $origin"
	done
	expect 403 GET /api/meters -H 'Sec-Fetch-Site: cross-site' -H 'Sec-Fetch-Mode: no-cors'
	expect 200 GET / -H 'Sec-Fetch-Site: cross-site' -H 'Sec-Fetch-Mode: navigate'
	assert_contains "$headers" "Content-Security-Policy: default-src 'none'; script-src 'self';"
	assert_lacks "$headers" unsafe
	expect 200 POST /api/meters/water/read -H "Origin: $URL"
}

test_tls_is_served_with_a_key_that_fits() {
	skip_with_musl "libmicrohttpd is built without TLS"
	certificate a
	certificate b
	check 'listen = 8080' 'cert_file = a.crt'
	assert_error 2 'both cert_file and key_file'
	check 'listen = 8080' 'cert_file = a.key' 'key_file = a.key'
	assert_error 2 'a certificate in PEM'
	check 'listen = 8080' 'cert_file = a.crt' 'key_file = b.key'
	assert_error 2 'its own key'

	start_web 'cert_file = a.crt' 'key_file = a.key'
	assert_matches "$URL" '^https://'
	expect 200 GET /api/meters --cacert "$TMP/a.crt"
	expect 403 GET /api/meters --cacert "$TMP/a.crt" -H "Origin: http://127.0.0.1:$PORT"
}

test_large_requests_are_refused() {
	start_web
	head -c 70000 /dev/zero | tr '\0' ' ' >"$TMP/large"
	expect 413 POST /api/meters -d @"$TMP/large" -H 'Expect: 100-continue'
	http POST /api/meters -d @"$TMP/large" -H 'Transfer-Encoding: chunked' -H Expect:
	assert_not test "$status" = 0
	http GET /api/meters -H "X: $(head -c 20000 "$TMP/large" | tr ' ' x)"
	assert_not test "$code" = 200
	expect 200 GET /api/meters
}

test_stalled_clients_keep_out_neither_others_nor_polling() {
	local fd first

	start_web '[file]' '[meter water]' 'address = 5' 'interval = 100ms'
	exec {first}<>"/dev/tcp/127.0.0.1/$PORT"
	for _ in {1..60}; do
		exec {fd}<>"/dev/tcp/127.0.0.1/$PORT"
		printf 'GET / HTTP/1.1\r\n' >&"$fd"
	done
	expect 200 GET /api/meters
	wait_for_more 3 water
	assert timeout 30 cat <&"$first"

	# A header a second is never idle.
	trap '' PIPE
	for _ in {1..40}; do
		{ printf 'X: y\r\n' >&"$fd"; } 2>/dev/null || return 0
		sleep 1
	done
	fail "the server has waited 40 s for a request"
}

test_reload_changes_the_password_and_ends_the_server() {
	start_web
	expect 200 GET /api/meters
	config '[web]' 'listen = 0' 'password_file = password'
	signal poller HUP
	wait_for shows /api/meters 'type == "object"'
	assert_equal "$code" 401
	config '[meter water]' 'address = 5'
	signal poller HUP
	wait_for said reloaded
	wait_for has_readings 1 water
	wait_for eval "http GET /; [ \$status = 7 ]"
}

test_port_in_use_does_not_stop_polling() {
	start_web
	mv "$TMP/poll.ini" "$TMP/first.ini"
	mv "$TMP/poller.pid" "$TMP/first.pid"
	start other mbussim --tcp 0 -c "$TMP/bus.ini"
	wait_for test -s "$TMP/other.out"
	config '[bus]' "device = $(cat "$TMP/other.out")" '[web]' "listen = $PORT" '[file]' \
		'[meter water]' 'address = 5'
	start_poller
	wait_for said 'in use'
	wait_for has_readings 1 water
	signal first TERM
	wait_for said 'the page is at'
	expect 200 GET /api/meters/water
}

run_tests
