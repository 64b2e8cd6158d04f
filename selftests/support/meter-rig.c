// SPDX-License-Identifier: MIT
/* One simulated meter of a family, for tests of what is sent to it. */

#include "meter-rig.h"

struct meter_rig rig;

int rig_stop(void **state)
{
	(void)state;
	meterbus_meter_close(rig.meter);
	if (rig.v)
		virtual_bus_close(rig.v);
	memset(&rig, 0, sizeof(rig));
	return 0;
}

void rig_start(const char *model, const char *more)
{
	char ini[1024];

	rig_stop(NULL);
	snprintf(ini, sizeof(ini),
		 "[meter m]\nmodel = %s\naddress = 5\nid = 12345678\n%s\n",
		 model, more);
	rig.v = virtual_bus_open(ini);
}

void rig_set(const char *key, const char *value)
{
	assert_int_equal(sim_bus_set(rig.v->sim, "meter m", key, value), 0);
}

int rig_open(const char *text)
{
	struct meterbus_address address;

	assert_int_equal(meterbus_address_parse(text, &address), 0);
	meterbus_meter_close(rig.meter);
	return meterbus_meter_open(rig.v->bus, &address, &rig.options,
				   &rig.meter);
}

void rig_ready(const char *model, const char *more)
{
	rig_start(model, more);
	assert_int_equal(rig_open("5"), 0);
}

int rig_change(const char *words, bool confirmed)
{
	struct meterbus_change change = { .confirmed = confirmed };
	char text[256], *rest = text;

	snprintf(text, sizeof(text), "%s", words);
	change.verb = strcmp(strsep(&rest, " "), "set") ? METERBUS_RESET :
							  METERBUS_SET;
	change.name = strsep(&rest, " ");
	change.value = rest;
	return meterbus_meter_change(rig.meter, &change);
}

int rig_choose(const char *keys)
{
	const char *list[METERBUS_POINTS_MAX + 1] = { 0 };
	char text[2048], *rest = text;

	snprintf(text, sizeof(text), "%s", keys ?: "");
	for (size_t i = 0; rest; i++)
		list[i] = strsep(&rest, " ");
	return meterbus_meter_choose(rig.meter, keys ? list : NULL, false);
}

const char *rig_value(const char *text, const char *key)
{
	struct meterbus_readout *readout = meterbus_readout_new();
	struct meterbus_address address;
	static char value[METERBUS_NUMBER_TEXT];

	meterbus_address_parse(text, &address);
	assert_int_equal(meterbus_read(rig.v->bus, &address, NULL, readout), 0);
	snprintf(value, sizeof(value), "absent");
	for (size_t i = 0; i < meterbus_readout_count(readout); i++) {
		const struct meterbus_record *record =
			meterbus_readout_record(readout, i);

		if (!strcmp(record->key, key))
			snprintf(value, sizeof(value), "%s",
				 test_value(record));
	}
	meterbus_readout_free(readout);
	return value;
}

unsigned int rig_sent(const char *hex)
{
	uint8_t bytes[N_MBUS_FRAME_MAX];
	size_t len = test_hex(hex, bytes, sizeof(bytes) - 2);
	unsigned int count = 0;
	uint8_t sum = 0;

	for (size_t i = bytes[0] == 0x68 ? 4 : 1; i < len; i++)
		sum += bytes[i];
	bytes[len++] = sum;
	bytes[len++] = 0x16;
	for (uint64_t i = 0; i < sim_bus_counters(rig.v->sim)->frames; i++) {
		const struct sim_frame *frame = sim_bus_frame(rig.v->sim, i);

		count += frame && frame->len == len &&
			 !memcmp(frame->data, bytes, len);
	}
	return count;
}

struct sim_meter_state rig_state(void)
{
	return sim_meter_state(sim_bus_meter(rig.v->sim, "m"));
}

void rig_assert_error(const char *part)
{
	if (!strstr(meterbus_error(rig.v->bus), part))
		fail_msg("no '%s' in '%s'", part, meterbus_error(rig.v->bus));
}
