// SPDX-License-Identifier: MIT
/* The one step at which knowledge of a meter family enters a readout. */
#include <string.h>

#include "decode.h"

static const struct family standard_alone = { .name = "none" };

static const struct family *const families[] = {
	&standard_alone,
};

const char *meterbus_profile_name(size_t index)
{
	return index < COUNT_OF(families) ? families[index]->name : NULL;
}

const struct family *mbd_find_family(const char *name)
{
	for (size_t i = 0; i < COUNT_OF(families); i++) {
		if (!strcmp(families[i]->name, name))
			return families[i];
	}
	return NULL;
}

void mbd_apply_family(struct meterbus_readout *readout)
{
	const struct family *family = readout->family;

	for (size_t i = 0; !family && i < COUNT_OF(families); i++) {
		if (families[i]->recognise && families[i]->recognise(readout))
			family = families[i];
	}
	if (family && family->apply)
		family->apply(readout);
}
