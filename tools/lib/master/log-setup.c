// SPDX-License-Identifier: MIT
/* Sets up the logger of the EMU Professional, which also erases it. */

#include "logger.h"

static int set_up(struct meterbus_meter *meter, const struct order *order,
		  bool any_energy)
{
	const uint8_t *codes = order->body + order->len - PAGE_CHANNELS;
	int err, sent = master_order_send(meter, order);
	struct log_page page;

	if (sent && !is_unanswered(sent))
		return sent;
	err = master_log_page_fetch(meter, 0, &page);
	if (err)
		return err;
	/* One entry may have been written since. */
	if (page.count > 1)
		return master_order_failed(
			meter, order, sent,
			"its logger still has the old entries");
	for (size_t i = 0; i < PAGE_CHANNELS; i++) {
		if (!meters_is_log_channel(page.setup + 2 * i, codes[i],
					   any_energy))
			return bus_fail(
				meter->bus, -EREMOTEIO,
				"the logger is empty, but its channel %zu is not as it should be; fetch it to see, and set it up again",
				i + 1);
	}
	return READ_BACK;
}

int master_run_logger_setup(struct meterbus_meter *meter, struct order *order)
{
	return set_up(meter, order, true);
}

/* There is no command to erase alone, so the present setup is sent again. */
int master_run_logger_reset(struct meterbus_meter *meter, struct order *order)
{
	struct log_page page;
	int err = master_log_page_fetch(meter, 0, &page);
	bool known;

	if (err || !page.count)
		return err ?: READ_BACK;
	known = meters_put_log_interval(order,
					master_log_page_interval_s(&page) / 60);
	for (size_t i = 0; i < PAGE_CHANNELS; i++) {
		int code = INT8_MAX;

		while (code >= 0 &&
		       !meters_is_log_channel(page.setup + 2 * i, code, false))
			code--;
		known = known && code >= 0;
		meters_order_put(order, code, 1);
	}
	if (!known)
		return bus_fail(
			meter->bus, -EREMOTEIO,
			"the logger does not tell enough of its setup to keep it; erase it with 'set logger'");
	return set_up(meter, order, false);
}
