#!/bin/bash
# SPDX-License-Identifier: MIT
# A client that others wrote, node-mbus with its libmbus, beside the poller.
# Needs: selftests/support/node-mbus/fetch
# shellcheck source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

# A search sits out each silence, so only a short timeout makes a short test.
# Where a busy machine outlasts that, it is repeated with more patience.
search_and_read() {
	start_server --baud 38400 --window $(($1 / 10)) --latency $(($1 / 5))
	start poller mbusctl -b "$GATEWAY" --baud 38400 --window $((5 * $1)) poll "$TMP/poll.ini"
	wait_for has_readings 1 heat
	run node selftests/support/node-mbus/client.js "$PORT" "$1" search 5 12345678B5150104
	found=$stdout
	stop poller
	stop server
	has_readings 8 heat && [ "$(jq -c 'arrays, .DataRecord?[0].Value' <<<"$found" | xargs)" = \
		'[12345678B5150104,13000000B5150107,87654321B5150107] 80519 8745' ]
}

test_node_mbus_searches_and_reads_while_the_poller_runs() {
	NODE_PATH=$(selftests/support/node-mbus/fetch)
	export NODE_PATH
	# Two IDs begin with 1, so the search must see a collision.
	start_bus '[meter twin]' 'id = 13000000' 'manufacturer = EMU' 'version = 1' \
		'medium = water' 'delay_ms = 4' 'records = 01 13 01'
	config '[meter heat]' 'address = 12345678B5150104' 'interval = 500ms'

	search_and_read 200 || search_and_read 600 || search_and_read 1500 ||
		fail "node-mbus gave: $found"
	run cat "$TMP/poller.out"
	assert_equal "$(jq -c 'select(.records) | [.records[].value]' <<<"$stdout" | sort -u)" \
		'[8745000,65.3]'
}

run_tests
