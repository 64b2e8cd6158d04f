# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# For the tests of poll and serve: a quick bus, a poller, and a broker.

# shellcheck source=cli.sh
. "$(dirname "${BASH_SOURCE[0]}")/cli.sh"
PATH=$PATH:/usr/sbin

# Generous, so that a busy machine cannot turn an answer into silence.
patient=(--baud 38400 --window 3000 --latency 1000)

# quick_bus [LINE...]: writes $TMP/bus.ini. At address 5 is a water meter with
# 805.19 m3, and at 6 a heat meter with 8745 kWh and, in a second telegram,
# 65.3 degC. The lines go on from there.
quick_bus() {
	printf '%s\n' '[bus]' 'baud = 38400' \
		'[meter water]' 'address = 5' 'id = 87654321' 'manufacturer = EMU' 'version = 1' \
		'medium = water' 'delay_ms = 2' 'records = 0C 14 19 05 08 00' \
		'[meter heat]' 'address = 6' 'id = 12345678' 'manufacturer = EMU' 'version = 1' \
		'medium = heat' 'delay_ms = 2' 'records = 04 06 29 22 00 00 | 02 5A 8D 02' \
		"$@" >"$TMP/bus.ini"
}

# start_bus [LINE...]: that bus, at a path that outlasts a restart
start_bus() {
	quick_bus "$@"
	restart_bus
}

restart_bus() {
	start_sim -c "$TMP/bus.ini" --link "$TMP/tty"
	MBUS_BUS=$TMP/tty
}

# start_secret_bus KEY: with a meter at 7 whose 805.19 m3 are encrypted
start_secret_bus() {
	local key=$1 body sum=0 byte cipher

	# Mode 5: the vector is manufacturer, ID, version, medium and 8 access numbers.
	cipher=$(printf '\x2f\x2f\x0c\x14\x19\x05\x08\x00\x2f\x2f\x2f\x2f\x2f\x2f\x2f\x2f' |
		openssl enc -aes-128-cbc -nopad -K "$key" -iv B5151111111101070909090909090909 |
		od -An -tx1)
	body="08 07 72 11 11 11 11 B5 15 01 07 09 00 10 05 $cipher"
	for byte in $body; do
		sum=$(((sum + 0x$byte) % 256))
	done
	start_bus '[meter secret]' 'address = 7' 'id = 11111111' \
		"frame = 68 1F 1F 68 $body $(printf %02X "$sum") 16"
}

# config LINE...: writes $TMP/poll.ini
config() {
	printf '%s\n' "$@" >"$TMP/poll.ini"
}

poll_once() {
	run mbusctl "${patient[@]}" poll --once "$@" "$TMP/poll.ini"
}

start_poller() {
	start poller mbusctl "${patient[@]}" poll "$TMP/poll.ini"
}

# said TEXT [NAME]: whether the poller, or that program, has said it on stderr
said() {
	grep -qF -e "$1" "$TMP/${2:-poller}.err"
}

# count_readings NAME [FILE]: by default on the poller's stdout
count_readings() {
	grep -s "^{\"name\":\"$1\"" "${2:-$TMP/poller.out}" | grep -c '"records"' || true
}

# has_readings COUNT NAME [FILE]
has_readings() {
	[ "$(count_readings "${@:2}")" -ge "$1" ]
}

# wait_for_more COUNT NAME [FILE]
wait_for_more() {
	wait_for has_readings $(($(count_readings "${@:2}") + $1)) "${@:2}"
}

has_started_or_ended() {
	said "$1" "$2" || ! signal "$2" 0 2>/dev/null
}

# on_free_port FUNCTION: calls it with ports until it succeeds
on_free_port() {
	for _ in {1..20}; do
		# Below those that the kernel hands out to clients.
		"$1" $((10000 + SRANDOM % 20000)) && return
	done
	fail "$1 found no free port"
}

# broker_on PORT: mosquitto as "broker", with @broker_lines in its configuration
broker_on() {
	PORT=$1
	printf '%s\n' "user $(id -un)" 'persistence true' "persistence_location $TMP/" \
		'max_queued_messages 0' "listener $PORT 127.0.0.1" \
		"${broker_lines[@]:-allow_anonymous true}" >"$TMP/broker.conf"
	start broker mosquitto -c "$TMP/broker.conf"
	wait_for has_started_or_ended ' running' broker
	said ' running' broker
}

# start_broker [LINE...]: sets $PORT
start_broker() {
	broker_lines=("$@")
	on_free_port broker_on
}

# certificate FILE NAME: one that vouches for itself
certificate() {
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
		-subj "/CN=$1" -addext "subjectAltName=$2" -keyout "$TMP/$1.key" -out "$TMP/$1.crt"
}

mqtt() {
	"mosquitto_$1" -h 127.0.0.1 -p "$PORT" -q 1 "${@:2}"
}

# From now on the broker keeps every message for collect, across its restarts.
subscribe() {
	mqtt sub -c -i witness -t '#' -E
}

# Sets $stdout to the messages since, as {"topic":..., "text":...}.
collect() {
	mqtt pub -t end -m end
	start witness mosquitto_sub -h 127.0.0.1 -p "$PORT" -q 1 -c -i witness -t '#' -R -F '%t\t%p'
	wait_for grep -q '^end' "$TMP/witness.out"
	stop witness KILL 2>/dev/null
	run jq -Rc 'split("\t") | {topic: .[0], text: .[1]} | select(.topic != "end")' \
		"$TMP/witness.out"
}

# retained TOPIC TEXT: whether that is what a new subscriber gets
retained() {
	[ "$(mqtt sub -t "$1" -C 1 -W 10)" = "$2" ]
}

# start_server ARGUMENT...: mbusctl serve on a free port; sets $GATEWAY and $PORT
start_server() {
	start server mbusctl serve "$@" 0
	wait_for test -s "$TMP/server.out"
	read -r GATEWAY <"$TMP/server.out"
	PORT=${GATEWAY##*:}
}
