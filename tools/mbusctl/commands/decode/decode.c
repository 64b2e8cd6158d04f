// SPDX-License-Identifier: MIT
/* mbusctl decode */
#include <errno.h>
#include <string.h>

#include "mbusctl/commands/decode/dump/dump.h"
#include "common/base.h"
#include "common/output/explain.h"
#include "common/options/readout-options.h"

#define LONG_START 0x68
#define C_FROM_MASTER 0x40

static bool explain;
static const char *secondary;

/* clang-format off */
static const struct cli_option options[] = {
	{ "explain", "list the bytes field by field, with their meaning", .flag = &explain },
	{ "secondary", "the meter's 16 digits, to decrypt telegrams without them (CI 7A)",
	  "ADDRESS", .value = &secondary },
	{ 0 }
};

/* clang-format on */

struct decoder {
	struct explainer explainer;
	struct output *out;
	/* Holds telegrams only while the last of them announces more. */
	struct meterbus_readout *readout;
	struct meterbus_readout *command; /* to decode a single frame */
	const char *name; /* of the input */
	/* Where the last telegram of the readout is. */
	const char *last_name;
	struct dump_place last_place;
	/* The C fields of the master's last two frames. */
	uint8_t request, earlier_request;
	bool has_secondary;
	uint8_t secondary[8];
	bool found; /* a frame in this input, good or bad */
	bool answered; /* a meter's telegram in any input */
	int status;
};

static void on_error(void *context, const struct dump_place *place,
		     const char *cause)
{
	struct decoder *decoder = context;
	char text[PLACE_TEXT];

	/* After a write error, it is we who cut the last frame short. */
	if (!output_flush(decoder->out))
		complain("%s: %s", dump_place_text(decoder->name, place, text),
			 cause);
	decoder->found = true;
	decoder->status = STATUS_FAILED;
}

static void finish_readout(struct decoder *decoder)
{
	const struct meterbus_header *header =
		meterbus_readout_header(decoder->readout);
	char text[PLACE_TEXT];

	if (!header->telegrams)
		return;
	if (!explain)
		output_readout(decoder->out, decoder->readout);
	if (readout_status(decoder->readout)) {
		output_flush(decoder->out);
		complain("%s: %s%s",
			 dump_place_text(decoder->last_name,
					 &decoder->last_place, text),
			 header->error, readout_advice());
		decoder->status = STATUS_FAILED;
	}
	meterbus_readout_clear(decoder->readout);
}

/* The master asked again with the same FCB, and got the same again. */
static bool is_retry(const struct decoder *decoder, const uint8_t *frame,
		     size_t len)
{
	size_t count = meterbus_readout_header(decoder->readout)->telegrams;
	const uint8_t *last;
	size_t last_len;

	if (!count || !decoder->request ||
	    decoder->request != decoder->earlier_request)
		return false;
	last = meterbus_readout_frame(decoder->readout, count - 1, &last_len);
	return last_len == len && !memcmp(last, frame, len);
}

/*
 * Whether @frame is the first telegram once more, from a master that never asks
 * for the rest. Pages of a history are alike too, but have only stored values.
 */
static bool is_next_poll(struct decoder *decoder, const uint8_t *frame,
			 size_t len)
{
	size_t count = meterbus_readout_count(decoder->readout);
	struct meterbus_readout *next = decoder->command;
	bool current = false;

	/* By turning the FCB, the master did ask for the rest. */
	if (meterbus_readout_header(decoder->readout)->telegrams != 1 ||
	    (decoder->request ^ decoder->earlier_request) == METERBUS_C_FCB)
		return false;
	meterbus_readout_clear(next);
	if (meterbus_readout_add(next, frame, len) != 1 ||
	    meterbus_readout_count(next) != count)
		return false;
	for (size_t i = 0; i < count; i++) {
		const struct meterbus_record *a =
			meterbus_readout_record(decoder->readout, i);
		const struct meterbus_record *b = meterbus_readout_record(next,
									  i);

		if (a->header_len != b->header_len ||
		    memcmp(a->header, b->header, a->header_len) != 0)
			return false;
		current |= !a->storage;
	}
	return current;
}

static int add_answer(struct decoder *decoder, const struct dump_place *place,
		      const uint8_t *frame, size_t len)
{
	struct meterbus_readout *readout = decoder->readout;
	const struct meterbus_header *header = meterbus_readout_header(readout);

	if (header->telegrams && header->primary == frame[5] &&
	    !is_next_poll(decoder, frame, len)) {
		int more = meterbus_readout_add(readout, frame, len);

		if (more >= 0 || more == -EBADMSG)
			return more;
	}
	finish_readout(decoder);
	meterbus_readout_set_time(readout, place->time_ms);
	if (decoder->has_secondary)
		meterbus_readout_set_secondary(readout, decoder->secondary);
	return meterbus_readout_add(readout, frame, len);
}

/* A reset or a selection ends a sequence, and the latter may tell the IV. */
static void follow_master(struct decoder *decoder, const uint8_t *frame,
			  size_t len)
{
	const uint8_t *fields = frame + (frame[0] == LONG_START ? 4 : 1);
	uint8_t ci = frame[0] == LONG_START ? fields[2] : 0;

	decoder->earlier_request = decoder->request;
	decoder->request = fields[0];
	if (ci == METERBUS_CI_SELECT && len >= 17 && !secondary) {
		memcpy(decoder->secondary, fields + 3, 8);
		decoder->has_secondary = true;
	}
	if ((fields[0] == METERBUS_C_SND_NKE || ci == METERBUS_CI_RESET ||
	     ci == METERBUS_CI_SELECT) &&
	    (fields[1] >= METERBUS_ADDRESS_SELECTED ||
	     fields[1] == meterbus_readout_header(decoder->readout)->primary))
		finish_readout(decoder);
}

static void on_frame(void *context, const struct dump_place *place,
		     const uint8_t *frame, size_t len)
{
	struct decoder *decoder = context;
	struct meterbus_readout *holder = NULL;
	bool is_long = frame[0] == LONG_START;
	char text[PLACE_TEXT];
	int more = 1;

	decoder->found = true;
	if (len > 1 && (frame[is_long ? 4 : 1] & C_FROM_MASTER)) {
		follow_master(decoder, frame, len);
		meterbus_readout_clear(decoder->command);
		if (explain &&
		    meterbus_readout_add(decoder->command, frame, len) >= 0)
			holder = decoder->command;
	} else if (is_long) {
		decoder->answered = true;
		if (!is_retry(decoder, frame, len))
			more = add_answer(decoder, place, frame, len);
		if (more >= 0) {
			holder = decoder->readout;
			decoder->last_name = decoder->name;
			decoder->last_place = *place;
		}
	}

	if (explain)
		explain_frame(&decoder->explainer,
			      dump_place_text(decoder->name, place, text),
			      frame, len, holder);
	if (more < 0)
		on_error(
			decoder, place,
			"the telegram is shorter than the header that its CI field calls for");
	if (!more)
		finish_readout(decoder);
}

static bool can_write(void *context)
{
	return !output_flush(((struct decoder *)context)->out);
}

static void decode_file(struct decoder *decoder, const char *path)
{
	const struct dump_handler handler = { on_frame, on_error, decoder };
	int err;

	decoder->name = strcmp(path, "-") ? path : "stdin";
	decoder->found = false;
	err = dump_read_file(path, &handler, can_write);
	if (err == -ENOENT && strlen(path) > 8 && !strncmp(path, "68", 2))
		complain(
			"%s: no such file; to decode these bytes, echo them into 'mbusctl decode'",
			path);
	else if (err)
		complain("%s: %s", decoder->name, strerror(-err));
	else if (!decoder->found)
		complain(
			"%s: no frame found; expected hex such as '68 1F 1F 68 08 ...', or raw bytes",
			decoder->name);
	if (err || !decoder->found)
		decoder->status = STATUS_FAILED;
}

static void decode_files(struct decoder *decoder, int argc, char **argv)
{
	if (!argc)
		decode_file(decoder, "-");
	for (int i = 0; i < argc && !output_flush(decoder->out); i++)
		decode_file(decoder, argv[i]);
	finish_readout(decoder);
	if (!decoder->answered && !decoder->status && !explain)
		complain(
			"no telegram of a meter among the frames; --explain shows what they are");
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct decoder decoder = {
		.explainer = { .out = cli->out, .format = cli->format },
		.out = cli->out,
		.has_secondary = secondary,
	};
	struct meterbus_address address;
	int status;

	if (secondary) {
		if (strlen(secondary) != SECONDARY_TEXT - 1 ||
		    meterbus_address_parse(secondary, &address))
			return usage_error(
				"--secondary needs all 16 digits, as in 12345678B5151002");
		memcpy(decoder.secondary, address.secondary, 8);
	}
	status = command_readout(cli, &decoder.readout);
	if (status)
		return status;
	decoder.command = output_need(meterbus_readout_new());
	decode_files(&decoder, argc, argv);
	meterbus_readout_free(decoder.command);
	return decoder.status;
}

const struct command decode_command = {
	.name = "decode",
	.args = "[FILE...]",
	.summary = "decode telegrams from hex dumps, without a bus",
	.help = "Reads each FILE, or standard input: hex in any common spelling, the logs of\n"
		"'mbusctl monitor' and of other tools, or raw bytes. A bad frame is reported\n"
		"with its line, and the rest are still decoded. A line may have up to 262144\n"
		"characters.\n"
		"\n"
		"  mbusctl decode meter.hex\n"
		"  mbusctl decode --explain meter.hex          what each byte means\n"
		"  mbusctl decode --format csv capture.log     one record a row\n"
		"  mbusctl decode --key-file gas.key gas.hex   an encrypted meter\n",
	.options = { options, readout_options },
	.run = run,
};
