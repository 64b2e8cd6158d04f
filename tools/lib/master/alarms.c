// SPDX-License-Identifier: MIT
/* REQ_UD1, and its answer in words. */

#include "gate.h"

static void add_word(struct meterbus_alarms *alarms, const char *word)
{
	size_t i = 0;

	while (alarms->words[i] && strcmp(alarms->words[i], word) != 0)
		i++;
	if (i + 1 < ARRAY_SIZE(alarms->words))
		alarms->words[i] = word;
}

static void add_flags(const struct family *family, uint8_t flags,
		      struct meterbus_alarms *alarms)
{
	if (family->status) {
		for (const struct flag_word *flag = family->status; flag->word;
		     flag++) {
			if ((flags & flag->mask) == flag->value)
				add_word(alarms, flag->word);
		}
	} else {
		/* It sends its status byte, which is the standard's. */
		if (decode_state_name(flags))
			add_word(alarms, decode_state_name(flags));
		for (unsigned int bit = 2; bit < 8; bit++) {
			if (flags >> bit & 1)
				add_word(alarms, decode_status_flag_name(bit));
		}
	}
}

int meterbus_meter_alarms(struct meterbus_meter *meter,
			  struct meterbus_alarms *alarms)
{
	struct n_mbus_request request;
	struct exchange_link link;
	const struct n_mbus_result *result = &link.result;
	struct telegram telegram;
	int err;

	memset(alarms, 0, sizeof(*alarms));
	if (meter->family && !meter->family->alarms)
		return master_lacks(meter, "alarms");
	err = exchange_hold(meter->bus, &meter->address);
	if (err)
		return err;
	exchange_init(&link, meter->bus, &meter->address, EXCHANGE_READ);
	link.acknowledged = true;
	meterbus_request_init(&request, METERBUS_C_REQ_UD1 | master_fcb(meter),
			      meter->address.primary, NULL, 0);
	err = master_connect(meter) ?: exchange_send(&link, &request);
	meterbus_release(meter->bus);
	if (err == -ETIMEDOUT)
		return bus_fail(
			meter->bus, -EOPNOTSUPP,
			"the meter does not answer REQ_UD1, as many do not; its readout has a status");
	if (err)
		return err;
	/* The meter reports an error only once, and has done so to the readout. */
	if (*meter->complaint)
		add_word(alarms, meter->complaint);
	if (result->outcome == N_MBUS_OUTCOME_ACK)
		return 0;

	if (decode_telegram_init(&telegram, result->data, result->len, false) ||
	    telegram.layout != LAYOUT_ALARM)
		return bus_fail(
			meter->bus, -EPROTO,
			"the answer to REQ_UD1 is no alarm; see it with 'send'");
	alarms->len = telegram.body_len;
	memcpy(alarms->data, result->data + FRAME_DATA + telegram.header_len,
	       alarms->len);
	if (meter->family)
		add_flags(meter->family, alarms->data[0], alarms);
	else
		add_word(alarms, "alarm");
	return 0;
}
