// SPDX-License-Identifier: MIT
/* mbusctl send */

#include <errno.h>
#include <string.h>
#include <strings.h>

#include "mbusctl/support/meter.h"
#include "common/options/readout-options.h"

#define HEX_TEXT (3 * N_MBUS_DATA_SIZE)

static bool whole_frame;

/* clang-format off */
static const struct cli_option options[] = {
	{ "frame", "the bytes are a whole frame, and there is no METER", .flag = &whole_frame },
	{ 0 }
};

static const struct {
	const char *name;
	uint8_t c;
} c_fields[] = {
	{ "SND_NKE", METERBUS_C_SND_NKE },
	{ "SND_UD",  0x73 },
	{ "REQ_UD1", 0x7a },
	{ "REQ_UD2", 0x7b },
};

/* clang-format on */

static const struct column columns[] = {
	{ .key = "sent" },
	{ .key = "answer" },
	{ .key = "meaning" },
	{ 0 },
};

/* The C field, then the CI field and the data if there are any. */
struct message {
	uint8_t bytes[N_MBUS_FRAME_MAX];
	size_t len;
};

static int read_words(char **words, struct message *message)
{
	for (size_t i = 0; *words && !whole_frame && i < ARRAY_SIZE(c_fields);
	     i++) {
		if (!message->len && !strcasecmp(*words, c_fields[i].name)) {
			message->bytes[message->len++] = c_fields[i].c;
			words++;
		}
	}
	for (; *words; words++) {
		ssize_t len =
			text_to_bytes(*words, message->bytes + message->len,
				      sizeof(message->bytes) - message->len);

		if (len == -EMSGSIZE)
			return usage_error("that is too long for a frame");
		if (len < 0)
			return usage_error(
				"'%s' is not bytes in hex, two digits each",
				*words);
		message->len += len;
	}
	return message->len ?
		       0 :
		       usage_error(
			       "send needs a meter and a C field, as in 'mbusctl send 5 REQ_UD2'");
}

/* Takes off what is worked out anew, and the A field. */
static int unwrap(struct message *message, struct target *target, char *name)
{
	uint8_t *bytes = message->bytes;
	bool is_long = bytes[0] == 0x68 && message->len >= 9 &&
		       bytes[3] == 0x68;
	size_t c_at = is_long ? 4 : 1;

	if ((!is_long && (bytes[0] != 0x10 || message->len != 5)) ||
	    bytes[message->len - 1] != 0x16)
		return usage_error(
			"a frame is 10 C A CS 16, or 68 L L 68 C A CI ... CS 16; any bytes will do for L and CS");
	sprintf(name, "%u", bytes[c_at + 1]);
	target_init(target, name);
	target->address.primary = bytes[c_at + 1];
	bytes[0] = bytes[c_at];
	message->len -= c_at + 3;
	memmove(bytes + 1, bytes + c_at + 2, message->len - 1);
	return 0;
}

static void describe(const struct n_mbus_result *result, char *text,
		     size_t size)
{
	if (result->outcome == N_MBUS_OUTCOME_ACK ||
	    result->outcome == N_MBUS_OUTCOME_TELEGRAM)
		meterbus_frame_describe(result->data, result->len, text, size);
	else if (result->outcome == N_MBUS_OUTCOME_GARBLED)
		snprintf(text, size, "damaged answer: %s",
			 meterbus_fault_text(result->fault));
	else if (result->outcome == N_MBUS_OUTCOME_SILENCE)
		snprintf(text, size, "no answer");
	else
		snprintf(text, size,
			 "not sent: the line is busy, or the port stalls");
}

static int show(const struct cli *cli, struct target *target,
		const struct n_mbus_request *request,
		const struct n_mbus_result *result,
		struct meterbus_readout *readout)
{
	char sent[HEX_TEXT], answer[HEX_TEXT], meaning[128];
	char gap = cli->format == FORMAT_TABLE ? ' ' : 0;
	bool decoded = result->outcome == N_MBUS_OUTCOME_TELEGRAM &&
		       meterbus_readout_add(readout, result->data,
					    result->len) >= 0;

	hex_text(request->data, request->len, gap, sent, sizeof(sent));
	hex_text(result->data, result->len, gap, answer, sizeof(answer));
	describe(result, meaning, sizeof(meaning));
	if (cli->format == FORMAT_TABLE) {
		printf("> %s\n< %s%s(%s)\n", sent, answer, *answer ? "  " : "",
		       meaning);
		if (decoded)
			output_readout(target->out, readout);
	} else {
		struct json_object *row = json_object_new_object();

		row_add_text(row, "sent", sent);
		row_add_text(row, "answer", *answer ? answer : NULL);
		row_add_text(row, "meaning", meaning);
		if (decoded)
			json_object_object_add(row, "readout",
					       readout_to_json(readout));
		output_put_row(target->out, columns, row);
	}

	if (result->outcome == N_MBUS_OUTCOME_ACK ||
	    result->outcome == N_MBUS_OUTCOME_TELEGRAM ||
	    (result->outcome == N_MBUS_OUTCOME_SILENCE &&
	     request->expect == N_MBUS_EXPECT_NOTHING))
		return 0;
	complain(
		"meter %s: %s; check the frame, and that 'mbusctl read' reaches the meter",
		target->name, meaning);
	return STATUS_FAILED;
}

/* Opens the bus, unless no yes could help. */
static int check(struct target *target, struct meterbus_message *message,
		 bool *forcible, const struct cli *cli)
{
	char why[320];
	int status;
	int verdict = meterbus_send_check(&target->address, message, why,
					  sizeof(why));

	if (verdict < 0 && verdict != -EACCES)
		return usage_error("%s", why);
	*forcible = verdict > 0 && !message->confirmed;
	message->confirmed |= verdict == -EACCES;
	status = target_open_bus(target, cli);
	if (!status && verdict == -EACCES)
		status = target_confirm(target, why);
	return status;
}

static int send_message(const struct cli *cli, struct target *target,
			const struct message *bytes,
			struct meterbus_readout *readout)
{
	struct meterbus_message message = {
		.body = bytes->bytes + 1,
		.len = bytes->len - 1,
		.c = bytes->bytes[0],
		.inline_address = target->options.inline_address,
		.as_written = whole_frame,
		.confirmed = target->yes,
	};
	struct n_mbus_request request = { 0 };
	struct n_mbus_result result;
	bool forcible = false;
	int sent, status = check(target, &message, &forcible, cli);

	if (status)
		return status;
	sent = meterbus_send(target->bus, &target->address, &message, &request,
			     &result);
	if (sent > 0)
		complain("meter %s: sent unchecked: %s", target->name,
			 meterbus_error(target->bus));
	if (sent >= 0)
		return show(cli, target, &request, &result, readout);
	if (forcible && !request.len && error_status(sent) == STATUS_FAILED)
		target->advice =
			"; nothing was sent, but --yes sends it to whoever is there";
	return target_failed(target, sent);
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct meterbus_readout *readout;
	struct message message = { 0 };
	struct target target = { 0 };
	char name[4];
	int status = read_words(argv + (argc && !whole_frame), &message);

	if (!status)
		status = whole_frame ? unwrap(&message, &target, name) :
				       target_parse(&target, argv[0], true);
	if (!status)
		status = command_readout(cli, &readout);
	return status ?: send_message(cli, &target, &message, readout);
}

const struct command send_command = {
	.name = "send",
	.args = "METER C [CI DATA...]",
	.summary = "send any frame, and decode the answer",
	.help = "C is SND_NKE, SND_UD, REQ_UD1, REQ_UD2 or a byte; bytes are in hex. The length\n"
		"and the checksum are filled in. A frame that writes goes to one meter alone,\n"
		"by its secondary address.\n"
		"\n"
		"  mbusctl send 5 REQ_UD2\n"
		"  mbusctl send 12345678 SND_UD 50 10\n"
		"  mbusctl send --frame 68 00 00 68 53 05 50 00 16\n",
	.options = { options, command_options, readout_options },
	.run = run,
};
