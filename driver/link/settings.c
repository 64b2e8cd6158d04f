// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Defaults and limits of the settings, and what makes a request valid. */

#include "frame.h"
#include "settings.h"

#define AT(field) offsetof(struct n_mbus_settings, field)

static const struct n_mbus_setting {
	u8 offset;
	u8 size;
	u32 min;
	u32 max;
} n_mbus_setting_table[N_MBUS_SETTINGS] = {
	{ AT(baud), sizeof(u32), N_MBUS_BAUD_MIN, N_MBUS_BAUD_MAX },
	{ AT(window_us), sizeof(u32), 0, N_MBUS_WINDOW_MAX_US },
	{ AT(latency_us), sizeof(u32), 0, N_MBUS_LATENCY_MAX_US },
	{ AT(latency_chars), sizeof(u16), 0, N_MBUS_FRAME_MAX },
	{ AT(attempts), sizeof(u8), 1, N_MBUS_ATTEMPTS_MAX },
	{ AT(wakeup_us), sizeof(u32), 0, N_MBUS_WAKEUP_MAX_US },
	{ AT(wakeup_pause_us), sizeof(u32), 0, N_MBUS_WAKEUP_MAX_US },
	{ AT(wakeup_byte), sizeof(u8), 0, 0xff },
};

static bool n_mbus_baud_ok(u32 baud)
{
	u32 rate;

	for (rate = N_MBUS_BAUD_MIN; rate <= N_MBUS_BAUD_MAX; rate *= 2)
		if (rate == baud)
			return true;
	return false;
}

u32 n_mbus_setting_get(const struct n_mbus_settings *settings, unsigned int i)
{
	const struct n_mbus_setting *setting = &n_mbus_setting_table[i];
	const void *field = (const u8 *)settings + setting->offset;

	if (setting->size == sizeof(u32))
		return *(const u32 *)field;
	if (setting->size == sizeof(u16))
		return *(const u16 *)field;
	return *(const u8 *)field;
}

/* Sets the field and its bit in the mask, unless @value is out of range. */
int n_mbus_setting_set(struct n_mbus_settings *settings, unsigned int i,
		       u32 value)
{
	const struct n_mbus_setting *setting = &n_mbus_setting_table[i];
	void *field = (u8 *)settings + setting->offset;
	u32 bit = 1U << i;

	if (value < setting->min || value > setting->max ||
	    (bit == N_MBUS_SET_BAUD && !n_mbus_baud_ok(value)))
		return -EINVAL;

	if (setting->size == sizeof(u32))
		*(u32 *)field = value;
	else if (setting->size == sizeof(u16))
		*(u16 *)field = value;
	else
		*(u8 *)field = value;
	settings->mask |= bit;
	return 0;
}

/*
 * The latency allowance covers a FIFO of 16 characters, the 16 ms for which an
 * FTDI adapter collects bytes, and a late timer.
 */
void n_mbus_settings_init(struct n_mbus_settings *settings, u32 baud)
{
	*settings = (struct n_mbus_settings){
		.mask = (1U << N_MBUS_SETTINGS) - 1,
		.baud = n_mbus_baud_ok(baud) ? baud : 2400,
		.latency_us = 30000,
		.latency_chars = 16,
		.attempts = 3,
		.wakeup_byte = 0x55,
	};
}

/* Takes over the fields in the mask of @changes: all of them, or none. */
int n_mbus_settings_apply(struct n_mbus_settings *settings,
			  const struct n_mbus_settings *changes)
{
	struct n_mbus_settings merged = *settings;
	unsigned int i;

	if (changes->mask >> N_MBUS_SETTINGS)
		return -EINVAL;
	for (i = 0; i < N_MBUS_SETTINGS; i++)
		if (changes->mask & (1U << i) &&
		    n_mbus_setting_set(&merged, i,
				       n_mbus_setting_get(changes, i)))
			return -EINVAL;
	*settings = merged;
	return 0;
}

int n_mbus_request_check(const struct n_mbus_request *request)
{
	static const struct n_mbus_request zero;
	struct n_mbus_settings masked = zero.settings;

	/* Whatever the mask leaves out, reserved space too, must be zero. */
	if (n_mbus_settings_apply(&masked, &request->settings) ||
	    memcmp(&masked, &request->settings, sizeof(masked)) != 0)
		return -EINVAL;
	if (request->flags & ~N_MBUS_REQUEST_LISTEN ||
	    request->expect > N_MBUS_EXPECT_NOTHING || request->reserved0 ||
	    memcmp(request->reserved, zero.reserved, sizeof(zero.reserved)) !=
		    0)
		return -EINVAL;
	if (request->len < N_MBUS_SHORT_SIZE ||
	    request->len > N_MBUS_FRAME_MAX ||
	    n_mbus_frame_check(request->data, request->len))
		return -EINVAL;
	return 0;
}
