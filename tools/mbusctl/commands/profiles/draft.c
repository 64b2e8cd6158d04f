// SPDX-License-Identifier: MIT
/* A description to start from: a line for each record, that changes nothing yet. */
#include <string.h>

#include "common/base.h"
#include "common/output/output.h"
#include "common/options/readout-options.h"
#include "draft.h"
#include "mbusctl/commands/decode/dump/dump.h"

#define SHORT_FRAME_LEN 5
#define C_FROM_MASTER 0x40

/* These keep a draft within the limits of a description. */
#define LINES_MAX 300
#define HEADER_MAX 16
#define SHOWN_MAX 44

struct source {
	const char *name;
	struct meterbus_readout *readout;
	bool whole;
	int status;
};

static void on_frame(void *context, const struct dump_place *place,
		     const uint8_t *frame, size_t len)
{
	struct source *source = context;

	(void)place;
	if (!source->whole && len > SHORT_FRAME_LEN &&
	    !(frame[4] & C_FROM_MASTER))
		source->whole = !meterbus_readout_add(source->readout, frame,
						      len);
}

static void on_error(void *context, const struct dump_place *place,
		     const char *cause)
{
	struct source *source = context;
	char text[PLACE_TEXT];

	complain("%s: %s", dump_place_text(source->name, place, text), cause);
	source->status = STATUS_FAILED;
}

static bool wants_more(void *context)
{
	return !((struct source *)context)->whole;
}

/* Takes the first readout in it. */
static int read_dump(const char *path, struct meterbus_readout *readout)
{
	struct source source = { strcmp(path, "-") ? path : "stdin", readout,
				 false, 0 };
	const struct dump_handler handler = { on_frame, on_error, &source };
	int err = dump_read_file(path, &handler, wants_more);

	if (!err && meterbus_readout_header(readout)->telegrams)
		return source.status;
	complain("%s: %s", source.name,
		 err ? strerror(-err) : "no telegram of a meter found");
	return STATUS_FAILED;
}

static int read_meter(const struct cli *cli,
		      const struct meterbus_address *address,
		      struct meterbus_readout *readout)
{
	struct meterbus *bus;
	int status = command_bus(cli, &bus), err;

	if (status)
		return status;
	err = meterbus_read(bus, address, NULL, readout);
	return err ? report_error(bus, err) : STATUS_OK;
}

static bool shares_its_header(const struct meterbus_readout *readout,
			      const struct meterbus_record *record)
{
	for (size_t i = 0; i < meterbus_readout_count(readout); i++) {
		const struct meterbus_record *other =
			meterbus_readout_record(readout, i);

		if (other != record &&
		    other->header_len == record->header_len &&
		    !memcmp(other->header, record->header, record->header_len))
			return true;
	}
	return false;
}

static void print_record(const struct meterbus_readout *readout,
			 const struct meterbus_record *record, size_t position)
{
	bool by_header = record->header_len > 1 &&
			 record->header_len <= HEADER_MAX;
	char text[VALUE_TEXT], shown[SHOWN_MAX];
	int width = 0;

	if (by_header)
		width = printf("%s%s",
			       hex_text(record->header, record->header_len, ' ',
					text, sizeof(text)),
			       record->header[record->header_len - 1] & 0x80 ?
				       " *" :
				       "");
	if (!by_header || shares_its_header(readout, record)) {
		if (meterbus_readout_header(readout)->telegrams > 1)
			width += printf("%stelegram %u", width ? ", " : "",
					record->telegram + 1);
		width += printf("%sposition %zu", width ? ", " : "", position);
	}
	printf("%*s =    ; %.*s: %s\n", width < 24 ? 24 - width : 0, "",
	       SHOWN_MAX, record->key,
	       safe_text(value_text(record, text), shown, sizeof(shown)));
}

static void print_description(const struct meterbus_readout *readout)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);
	size_t count = meterbus_readout_count(readout), position = 0;
	unsigned int telegram = 0;

	printf("; Fill in what the maker's table says, and try it with --profile FILE.\n"
	       "; descriptions.md in the manual has the format.\n\n"
	       "[meter]\n"
	       "model = %s%s%s\n"
	       "manufacturer = %s\n"
	       "version = %02X    ; in hex; leave the line out for any version\n"
	       "medium = %02X     ; %s\n"
	       "source = a readout of one meter\n\n"
	       "[records]\n"
	       "; HEADER = QUANTITY, and what else applies. An empty line changes nothing.\n"
	       ";   02 FF 01 = voltage, unit V, scale 0.1, phase L1\n"
	       ";   04 FF 02 = active_energy, unit kWh, scale 0.01, direction export, tariff 1\n",
	       header->model ?: header->manufacturer, header->model ? "" : " ",
	       header->model ? "" : header->medium, header->manufacturer,
	       header->secondary[6], header->secondary[7], header->medium);
	for (size_t i = 0; i < count && i < LINES_MAX; i++) {
		const struct meterbus_record *record =
			meterbus_readout_record(readout, i);

		position = record->telegram == telegram ? position + 1 : 1;
		telegram = record->telegram;
		if (position == 1)
			putchar('\n');
		print_record(readout, record, position);
	}
	if (count > LINES_MAX)
		printf("; %zu more records are left out.\n", count - LINES_MAX);
}

int print_draft(const struct cli *cli, const char *source)
{
	const struct meterbus_header *header;
	struct meterbus_readout *readout;
	struct meterbus_address address;
	int status = command_readout(cli, &readout);

	if (status)
		return status;
	header = meterbus_readout_header(readout);
	status = meterbus_address_parse(source, &address) ?
			 read_dump(source, readout) :
			 read_meter(cli, &address, readout);
	if (header->error) {
		complain("%s%s", header->error, readout_advice());
		status = worse(status, STATUS_FAILED);
	}
	if (header->has_address) {
		print_description(readout);
	} else if (header->telegrams) {
		complain(
			"the telegram names no manufacturer, so no description can match it");
		status = worse(status, STATUS_FAILED);
	}
	return status;
}
