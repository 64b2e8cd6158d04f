// SPDX-License-Identifier: MIT
/* Gets a command to an identified meter: by its address, selected, or inline. */

#include "meter.h"

uint8_t master_fcb(const struct meterbus_meter *meter)
{
	return meter->family && meter->family->without_fcb ? 0 : METERBUS_C_FCB;
}

int master_deselect(struct meterbus *bus)
{
	struct n_mbus_request request;
	struct n_mbus_result result;

	meterbus_request_init(&request, METERBUS_C_SND_NKE,
			      METERBUS_ADDRESS_SELECTED, NULL, 0);
	request.settings.mask = N_MBUS_SET_ATTEMPTS;
	request.settings.attempts = 1;
	return meterbus_exchange(bus, &request, &result);
}

void master_inline_request(struct n_mbus_request *request, bool fcb,
			   const uint8_t secondary[SECONDARY_BYTES],
			   const uint8_t *body, size_t len)
{
	uint8_t longer[SECONDARY_BYTES + sizeof(((struct order *)0)->body)];

	longer[0] = body[0];
	memcpy(longer + 1, secondary, SECONDARY_BYTES);
	memcpy(longer + 1 + SECONDARY_BYTES, body + 1, len - 1);
	meterbus_request_init(
		request,
		fcb ? METERBUS_C_SND_UD | METERBUS_C_FCB : METERBUS_C_SND_UD,
		METERBUS_ADDRESS_SELECTED, longer, len + SECONDARY_BYTES);
}

static int ask_inline(struct meterbus_meter *meter, const uint8_t *body,
		      size_t len, enum n_mbus_expect expect,
		      struct n_mbus_result *result)
{
	struct n_mbus_request request;
	int err = master_deselect(meter->bus);

	master_inline_request(&request, master_fcb(meter), meter->secondary,
			      body, len);
	request.expect = expect;
	return err ?: master_ask(meter->bus, &request, result);
}

/* Meters that leave the factory with one ID differ only in primary address. */
int master_go_by_secondary(struct meterbus_meter *meter)
{
	int err;

	if (is_secondary(&meter->address))
		return 0;
	err = master_reach(meter, meter->secondary);
	if (err == -EBADMSG)
		return bus_fail(
			meter->bus, -ENOTUNIQ,
			"another meter has the same secondary address; give this one a new ID first");
	return err;
}

int master_meter_ask(struct meterbus_meter *meter, const uint8_t *body,
		     size_t len, bool inline_only, enum n_mbus_expect expect,
		     struct n_mbus_result *result)
{
	struct n_mbus_request request;
	int err;

	meter->complaint[0] = '\0';
	if (inline_only || meter->inline_address)
		return master_go_by_secondary(meter) ?:
			       ask_inline(meter, body, len, expect, result);

	meterbus_request_init(&request, METERBUS_C_SND_UD | master_fcb(meter),
			      meter->address.primary, body, len);
	request.expect = expect;
	err = master_meter_connect(meter) ?:
		      master_ask(meter->bus, &request, result);
	if (err != -ETIMEDOUT || !is_secondary(&meter->address) ||
	    !meter->recognised || !meter->recognised->inline_address)
		return err;

	/* Some manuals describe no command to a selected meter at all. */
	err = ask_inline(meter, body, len, expect, result);
	meter->inline_address = !err;
	return err;
}

int master_meter_send(struct meterbus_meter *meter, const uint8_t *body,
		      size_t len, bool inline_only)
{
	struct n_mbus_result result;

	return master_meter_ask(meter, body, len, inline_only,
				N_MBUS_EXPECT_ACK, &result);
}
