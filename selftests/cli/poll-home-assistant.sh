#!/bin/bash
# SPDX-License-Identifier: MIT
# Home Assistant's discovery messages. Its templates are Jinja, as rendered here.
# shellcheck disable=SC2119 source=../support/poll.sh
. "$(dirname "$0")/../support/poll.sh"

heat=homeassistant/sensor/mbus_12345678B5150104

# A negative volume, a pulse weight, a limit, a future value, 0.5 Mcal, 70 degF, a
# difference of 20 degF, and a limit of a temperature.
odd_records=('01 13 FF' '01 93 28 01' '01 93 48 01' '01 83 7E 01' '01 FB 0C 05' '01 FB 5B 46'
	'01 FB 63 14' '01 DB 48 5A')

setup() {
	# 3 m3 now and 2 m3 at the due date; 7 GJ, 20.1 K; 1234 Wh exported, and 230.1 V.
	start_bus '[meter gas]' 'address = 7' 'medium = gas' 'records = 01 16 03 41 16 02' \
		'[meter other]' 'address = 8' 'medium = heat' 'records = 02 0E 58 1B 02 62 C9 00' \
		'[meter power]' 'address = 9' 'medium = electricity' \
		'records = 02 83 3C D2 04 02 FD 48 FD 08' \
		'[meter odd]' 'address = 10' 'medium = water' 'status = 0x04' \
		"records = ${odd_records[*]}" \
		'[meter eltako]' 'address = 11' 'model = eltako'
	start_broker
	subscribe
	config '[mqtt]' 'host = 127.0.0.1' "port = $PORT" 'home_assistant = yes' \
		'[meter water]' 'address = 5' '[meter heat]' 'address = 6' '[meter gas]' 'address = 7' \
		'[meter other]' 'address = 8' '[meter power]' 'address = 9'
}

# announce NAME ADDRESS: that meter alone, with the messages in $stdout
announce() {
	config '[mqtt]' 'host = 127.0.0.1' "port = $PORT" 'home_assistant = yes' \
		"[meter $1]" "address = $2" "${@:3}"
	poll_once
	collect
	cp "$TMP/stdout" "$TMP/messages"
}

# assert_sensors FILTER EXPECTED
assert_sensors() {
	assert_jq "select(.topic | startswith(\"homeassistant/sensor/\")).text | fromjson | $1" "$2"
}

# render COMPONENT [OLD_ID NEW_ID]: each sensor's state, from the messages in $stdout
render() {
	for python in python3 /usr/bin/python3 ''; do
		[ -n "$python" ] || skip "needs python3-jinja2"
		! "$python" -c 'import jinja2' 2>/dev/null || break
	done
	run "$python" -c '
import jinja2, json, sys
texts = {m["topic"]: m["text"] for m in map(json.loads, sys.stdin)}
for topic in filter(lambda t: t.startswith("homeassistant/" + sys.argv[1]), texts):
    sensor = json.loads(texts[topic])
    state = texts[sensor["state_topic"]].replace(*(sys.argv[2:] or ["", ""]))
    print(jinja2.Template(sensor["value_template"]).render(value_json=json.loads(state)), end=" ")
' "$@" <"$TMP/messages"
}

test_counters_have_what_the_energy_dashboard_needs() {
	local sensors=(water:water:total:m³
		heat:energy:total:kWh heat:temperature:measurement:°C
		gas:gas:total:m³ gas:gas:null:m³
		other:energy:total:MJ other:null:measurement:K
		power:energy:total:kWh power:voltage:measurement:V)

	poll_once
	collect
	assert_sensors '"\(.device.name):\(.device_class):\(.state_class):\(.unit_of_measurement)"' \
		"${sensors[*]}"
	assert_sensors 'select(.device.name == "heat") | .unique_id, .device.identifiers[]' \
		"${heat##*/}_energy ${heat##*/} ${heat##*/}_flow_temperature ${heat##*/}"
}

test_templates_give_the_values_in_those_units_and_only_of_their_own_meter() {
	poll_once
	collect
	cp "$TMP/stdout" "$TMP/messages"
	render sensor
	assert_stdout '805.19 8745.0 65.3 3 2 7000.0 20.1 1.234 230.1 '
	render sensor 12345678 12345679
	assert_stdout '805.19 None None 3 2 7000.0 20.1 1.234 230.1 '
}

test_sensors_are_announced_again_when_home_assistant_restarts() {
	start_poller
	wait_for retained mbus/power/availability online
	mqtt pub -t "$heat/energy/config" -r -n
	mqtt pub -t homeassistant/status -m online
	run mqtt sub -t "$heat/energy/config" -C 1 -W 20
	assert_jq '.availability[].topic, .availability_mode' 'mbus/heat/availability mbus/status all'
}

test_sensors_are_announced_again_to_a_broker_that_forgot_them() {
	start_poller
	wait_for retained mbus/power/availability online
	stop broker KILL 2>/dev/null
	broker_on "$PORT"
	run mqtt sub -t "$heat/energy/config" -C 1 -W 20
	assert_jq .state_topic mbus/heat/reading
	wait_for retained mbus/heat/availability online
}

test_only_what_counts_is_consumption_whatever_its_value() {
	local sensors=(water:total:m³ null:null:m³ null:null:m³ null:null:kWh energy:total:Mcal
		temperature:measurement:°F null:measurement:°F null:null:°C)

	announce odd 10
	assert_sensors '"\(.device_class):\(.state_class):\(.unit_of_measurement)"' "${sensors[*]}"
	render sensor
	assert_stdout '-0.001 0.001 0.001 0.001 0.5 70 20 90 '
}

test_only_a_resettable_counter_may_start_over() {
	announce eltako 11 'baud = 2400'
	assert_sensors 'select(.name | test("import T1")) | .state_class' 'total total_increasing'
}

test_problem_follows_the_status() {
	announce odd 10 '[meter water]' 'address = 5'
	assert_jq 'select(.topic | test("/binary_sensor/")).text | fromjson | .device_class' \
		'problem problem'
	render binary_sensor
	assert_stdout 'ON OFF '
	render binary_sensor 87654321 87654322
	assert_stdout 'ON None '
}

test_command_of_the_manual_removes_a_meter() {
	poll_once
	mqtt sub --remove-retained --retained-only -W 1 -t 'mbus/heat/#' \
		-t "homeassistant/+/${heat##*/}/#" >/dev/null 2>&1 || true
	run mqtt sub --retained-only -W 1 -t '#' -F %t
	assert_stdout_has mbus/water/reading
	assert_lacks "$stdout" mbus/heat
	assert_lacks "$stdout" "${heat##*/}"
}

run_tests
