// SPDX-License-Identifier: MIT
/* What a bus handle does on every transport. */

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "handle.h"
#include "link/settings.h"

int bus_fail(struct meterbus *bus, int err, const char *format, ...)
{
	char text[sizeof(bus->error)];
	va_list args;

	/* The old message may be one of the arguments. */
	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	memcpy(bus->error, text, sizeof(text));
	return err;
}

/* Puts a transport's error into words. */
static int checked(struct meterbus *bus, int err)
{
	switch (err) {
	case 0:
	case -ECOMM: /* the transport has said why */
		return err;
	case -ENODEV:
		return bus_fail(bus, err, "%s is gone", bus->name);
	case -ENOLCK:
		return bus_fail(bus, err, "the hold on the bus ran out");
	case -EINTR:
		return bus_fail(bus, err, "interrupted");
	default:
		return bus_fail(bus, err, "%s", strerror(-err));
	}
}

const char *meterbus_error(const struct meterbus *bus)
{
	return bus->error;
}

void meterbus_close(struct meterbus *bus)
{
	if (!bus)
		return;
	free(bus->quirks);
	bus->ops->close(bus);
}

uint64_t bus_now_ns(struct meterbus *bus)
{
	return bus->ops->now_ns(bus);
}

uint64_t bus_heard_ns(struct meterbus *bus)
{
	uint64_t heard_ns = bus->ops->heard_ns(bus), now_ns = bus_now_ns(bus);

	return heard_ns < now_ns ? heard_ns : now_ns;
}

int bus_pause(struct meterbus *bus, unsigned int pause_ms)
{
	return bus_pause_until(bus, bus_now_ns(bus) + pause_ms * NS_PER_MS);
}

int bus_pause_until(struct meterbus *bus, uint64_t deadline_ns)
{
	if (deadline_ns <= bus_now_ns(bus))
		return 0;
	return checked(bus, bus->ops->sleep(bus, deadline_ns));
}

int meterbus_get_status(struct meterbus *bus, struct meterbus_status *status)
{
	int err;

	memset(status, 0, sizeof(*status));
	err = bus->ops->status(bus, status);
	memcpy(status->name, bus->name, sizeof(status->name));
	status->transport = bus->transport;
	return checked(bus, err);
}

int meterbus_get_burst(struct meterbus *bus, bool *fifo)
{
	int size = bus->ops->burst(bus, fifo);

	return size < 0 ? checked(bus, size) : size;
}

void meterbus_get_settings(struct meterbus *bus,
			   struct n_mbus_settings *settings)
{
	struct meterbus_status status = { 0 };

	/* If the bus is gone, the next request will say so. */
	if (bus->ops->status(bus, &status))
		n_mbus_settings_init(&status.settings, 0);
	*settings = status.settings;
	n_mbus_settings_apply(settings, &bus->own);
	settings->mask = bus->own.mask;
}

int meterbus_set_settings(struct meterbus *bus,
			  const struct n_mbus_settings *settings)
{
	struct n_mbus_settings own = { 0 };

	if (n_mbus_settings_apply(&own, settings))
		return bus_fail(bus, -EINVAL, "a setting is out of range");
	bus->own = own;
	return 0;
}

int meterbus_configure(struct meterbus *bus,
		       const struct n_mbus_settings *settings)
{
	struct n_mbus_settings valid = { 0 };

	if (!bus->ops->configure)
		return bus_fail(bus, -EOPNOTSUPP,
				"%s is driven directly and keeps no settings",
				bus->name);
	if (n_mbus_settings_apply(&valid, settings))
		return bus_fail(bus, -EINVAL, "a setting is out of range");
	return checked(bus, bus->ops->configure(bus, &valid));
}

void meterbus_set_yield(struct meterbus *bus, bool (*yield)(void *context),
			void *context)
{
	bus->yield = yield;
	bus->yield_context = context;
}

static int give_way(struct meterbus *bus)
{
	bool (*yield)(void *context) = bus->yield;
	struct n_mbus_settings own = bus->own;
	char error[sizeof(bus->error)];
	bool go_on;

	if (!yield || bus->holds)
		return 0;
	/* The call may be tidying up after a failure. */
	memcpy(error, bus->error, sizeof(error));
	bus->yield = NULL;
	go_on = yield(bus->yield_context);
	bus->yield = yield;
	bus->own = own;
	memcpy(bus->error, error, sizeof(error));
	return go_on ? 0 : -EINTR;
}

int meterbus_hold(struct meterbus *bus)
{
	int err = give_way(bus);

	if (!err && !bus->holds && bus->ops->hold)
		err = bus->ops->hold(bus, true);
	if (!err)
		bus->holds++;
	return checked(bus, err);
}

void meterbus_release(struct meterbus *bus)
{
	if (bus->holds && !--bus->holds && bus->ops->hold)
		bus->ops->hold(bus, false);
}

int meterbus_exchange(struct meterbus *bus,
		      const struct n_mbus_request *request,
		      struct n_mbus_result *result)
{
	struct n_mbus_request merged = *request;
	int err;

	memset(result, 0, sizeof(*result));
	if (n_mbus_request_check(request))
		return bus_fail(bus, -EINVAL, "malformed request");
	err = give_way(bus);
	if (err)
		return checked(bus, err);
	merged.settings = bus->own;
	n_mbus_settings_apply(&merged.settings, &request->settings);

	err = bus->ops->exchange(bus, &merged, result);
	if (!err)
		bus->sequence = result->sequence;
	result->cookie = request->cookie;
	return checked(bus, err);
}

int meterbus_listen(struct meterbus *bus, struct meterbus_traffic *traffic,
		    int timeout_ms)
{
	uint64_t deadline_ns = UINT64_MAX;

	if (timeout_ms >= 0)
		deadline_ns = bus_now_ns(bus) + timeout_ms * NS_PER_MS;
	return checked(bus, bus->ops->listen(bus, traffic, deadline_ns));
}
