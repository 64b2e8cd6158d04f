// SPDX-License-Identifier: MIT
/* mbusctl send */

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "mbusctl/support/meter.h"
#include "common/readout-options.h"

#define C_SND_NKE 0x40
#define C_SND_UD 0x53
#define CI_SELECT 0x52
#define CI_MAKERS_FIRST 0xa0
#define CI_MAKERS_LAST 0xb7
#define BODY_MAX 253
#define ADDRESS_BYTES 8
#define ID_BYTES 4
#define MEDIUM_ELECTRICITY 0x02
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
	{ "SND_NKE", C_SND_NKE },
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
	bool in_line; /* the meter's secondary address is to follow the CI field */
};

static int read_hex(const char *word, struct message *message)
{
	const char *at = word;

	while (*(at += strspn(at, " \t\r\n,:"))) {
		char digits[3] = { 0 };

		if (!strncasecmp(at, "0x", 2))
			at += 2;
		if (!isxdigit((uint8_t)at[0]) || !isxdigit((uint8_t)at[1]))
			return usage_error(
				"'%s' is not bytes in hex, two digits each",
				word);
		if (message->len == sizeof(message->bytes))
			return usage_error("that is too long for a frame");
		memcpy(digits, at, 2);
		message->bytes[message->len++] = strtoul(digits, NULL, 16);
		at += 2;
	}
	return 0;
}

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
		if (read_hex(*words, message))
			return STATUS_USAGE;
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
	*target = (struct target){ name, .address.primary = bytes[c_at + 1] };
	bytes[0] = bytes[c_at];
	message->len -= c_at + 3;
	memmove(bytes + 1, bytes + c_at + 2, message->len - 1);
	return 0;
}

static bool is_write(const struct message *message)
{
	return message->len > 1 && message->bytes[1] != CI_SELECT;
}

static bool is_makers(const struct message *message,
		      struct meterbus_readout *readout)
{
	struct n_mbus_request request;
	uint8_t ci = message->bytes[1];
	bool makers;

	if (!is_write(message))
		return false;
	if (meterbus_destroys(message->bytes + 1, message->len - 1, NULL))
		return true;
	meterbus_request_init(&request, C_SND_UD, 0, message->bytes + 1,
			      message->len - 1);
	meterbus_readout_add(readout, request.data, request.len);
	makers = (ci >= CI_MAKERS_FIRST && ci <= CI_MAKERS_LAST) ||
		 meterbus_readout_header(readout)->manufacturer_data_len;
	for (size_t i = 0; i < meterbus_readout_count(readout); i++)
		makers |= !strcmp(meterbus_readout_record(readout, i)->quantity,
				  "manufacturer_specific");
	meterbus_readout_clear(readout);
	return makers;
}

static bool is_one_electricity_meter(const uint8_t address[ADDRESS_BYTES])
{
	for (size_t i = 0; i < ID_BYTES; i++) {
		if (address[i] >> 4 > 9 || (address[i] & 0x0f) > 9)
			return false;
	}
	return !memchr(address, 0xff, ADDRESS_BYTES) &&
	       address[ADDRESS_BYTES - 1] == MEDIUM_ELECTRICITY;
}

/*
 * Nothing in a whole frame to 253 says whether an address follows its CI field,
 * so both readings count. One that names a single meter becomes the target.
 */
static bool is_makers_at_253(struct message *message, struct target *target,
			     struct meterbus_readout *readout)
{
	const uint8_t *address = message->bytes + 2;
	bool makers = is_makers(message, readout);
	struct message bare = *message;

	if (!is_write(message) || message->len < 2 + ADDRESS_BYTES)
		return makers;
	bare.len -= ADDRESS_BYTES;
	memcpy(bare.bytes + 2, address + ADDRESS_BYTES, bare.len - 2);
	if (!makers && !is_makers(&bare, readout))
		return false;
	if (is_one_electricity_meter(address)) {
		memcpy(target->address.secondary, address, ADDRESS_BYTES);
		*message = bare;
		message->in_line = true;
	}
	return true;
}

static int select_meter(struct meterbus *bus,
			const uint8_t pattern[ADDRESS_BYTES],
			struct n_mbus_result *result)
{
	struct n_mbus_request request;
	uint8_t body[1 + ADDRESS_BYTES] = { CI_SELECT };

	memcpy(body + 1, pattern, ADDRESS_BYTES);
	meterbus_request_init(&request, C_SND_UD, METERBUS_ADDRESS_SELECTED,
			      body, sizeof(body));
	return meterbus_exchange(bus, &request, result);
}

/* NULL if the meter was not identified, or does not tell. */
static const uint8_t *own_address(const struct target *target)
{
	const struct meterbus_header *header;

	if (!target->meter)
		return NULL;
	header = meterbus_readout_header(meterbus_meter_readout(target->meter));
	return header->has_address ? header->secondary : NULL;
}

static int select_target(struct target *target)
{
	const uint8_t *own = own_address(target);
	struct n_mbus_result result = { .outcome = N_MBUS_OUTCOME_SILENCE };
	int err = own ? select_meter(target->bus, own, &result) : 0;

	if (!err && result.outcome == N_MBUS_OUTCOME_SILENCE)
		err = select_meter(target->bus, target->address.secondary,
				   &result);
	if (err)
		return target_failed(target, err);
	if (result.outcome == N_MBUS_OUTCOME_ACK)
		return 0;
	complain("meter %s: %s answer to its selection; try 'mbusctl scan'",
		 target->name,
		 result.outcome == N_MBUS_OUTCOME_SILENCE ? "no" : "no clean");
	return STATUS_FAILED;
}

static int put_address_in_line(struct target *target, struct message *message)
{
	const uint8_t *own = own_address(target);
	uint8_t *address = message->bytes + 2;
	struct n_mbus_request request;
	struct n_mbus_result result;
	int err, status = 0;

	if (!own) {
		complain(
			"meter %s does not tell its secondary address; leave --inline out",
			target->name);
		return STATUS_FAILED;
	}
	memmove(address + ADDRESS_BYTES, address, message->len - 2);
	memcpy(address, own, ADDRESS_BYTES);
	message->len += ADDRESS_BYTES;

	/* Meters at different primary addresses may have the same secondary. */
	if (target->address.primary != METERBUS_ADDRESS_SELECTED) {
		target->address.primary = METERBUS_ADDRESS_SELECTED;
		memcpy(target->address.secondary, address, ADDRESS_BYTES);
		meterbus_meter_close(target->meter);
		status = target_identify(target);
	}
	if (status)
		return status;

	/* A selected meter might take the address for data. */
	meterbus_request_init(&request, C_SND_NKE, METERBUS_ADDRESS_SELECTED,
			      NULL, 0);
	request.settings.mask = N_MBUS_SET_ATTEMPTS;
	request.settings.attempts = 1;
	err = meterbus_exchange(target->bus, &request, &result);
	return err ? target_failed(target, err) : 0;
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
		row_add_text(row, "answer", answer);
		row_add_text(row, "meaning", meaning);
		if (decoded)
			json_object_object_add(row, "readout",
					       readout_to_json(readout));
		output_row(target->out, columns, row);
		json_object_put(row);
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

static int send_held(const struct cli *cli, struct target *target,
		     struct message *message, bool identify,
		     struct meterbus_readout *readout)
{
	struct n_mbus_request request;
	struct n_mbus_result result;
	int err = meterbus_hold(target->bus), status;

	if (err)
		return target_failed(target, err);
	status = identify ? target_identify(target) : 0;
	if (!status && message->in_line)
		status = put_address_in_line(target, message);
	else if (!status && !whole_frame &&
		 target->address.primary == METERBUS_ADDRESS_SELECTED)
		status = select_target(target);
	if (!status) {
		meterbus_request_init(&request, message->bytes[0],
				      target->address.primary,
				      message->bytes + 1, message->len - 1);
		/* A logger answers SND_UD with a telegram. */
		if (request.expect != N_MBUS_EXPECT_NOTHING)
			request.expect = N_MBUS_EXPECT_ANY;
		err = meterbus_exchange(target->bus, &request, &result);
	}
	meterbus_release(target->bus);
	if (status || err)
		return status ?: target_failed(target, err);
	return show(cli, target, &request, &result, readout);
}

/* The meter is not known yet, and the same bytes mean more than one thing. */
static int confirm_erasing(struct target *target, const struct message *message)
{
	char risk[320] = "";

	for (size_t i = 0; meterbus_profile_name(i); i++) {
		const char *destroys =
			meterbus_destroys(message->bytes + 1, message->len - 1,
					  meterbus_profile_name(i));
		size_t len = strlen(risk);

		if (destroys)
			snprintf(risk + len, sizeof(risk) - len, "%s %s",
				 len ? ", or" : "these bytes erase", destroys);
	}
	return *risk ? target_confirm(target, risk) : 0;
}

static int send_message(const struct cli *cli, struct target *target,
			struct message *message,
			struct meterbus_readout *readout)
{
	bool selected = target->address.primary == METERBUS_ADDRESS_SELECTED;
	bool anyone = target->address.primary >= METERBUS_ADDRESS_SELECTED &&
		      (whole_frame || !selected);
	bool makers, identify;
	int status;

	if (message->len - 1 + (message->in_line ? ADDRESS_BYTES : 0) >
	    BODY_MAX)
		return usage_error("that is too long for a frame");
	if (message->in_line && (anyone || whole_frame || !is_write(message)))
		return usage_error(
			"--inline needs one METER and a frame with a CI field");
	makers = selected && whole_frame ?
			 is_makers_at_253(message, target, readout) :
			 is_makers(message, readout);
	if (makers && anyone && !message->in_line)
		return usage_error(
			"this is a maker's command, which may erase another maker's meter; name one meter, not address %s",
			target->name);

	identify = makers || message->in_line ||
		   (selected && !anyone && is_write(message));
	status = target_open_bus(target, cli);
	if (!status)
		status = confirm_erasing(target, message);
	if (!status)
		status = send_held(cli, target, message, identify, readout);
	return target_close(target, status);
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct meterbus_readout *readout;
	struct message message = { .in_line = inline_wanted };
	struct target target = { 0 };
	char name[4];
	int status = read_words(argv + (argc && !whole_frame), &message);

	/* Any meter may be tried, not just the families known to take it. */
	inline_wanted = false;
	if (!status)
		status = whole_frame ? unwrap(&message, &target, name) :
				       target_parse(&target, argv[0], true);
	if (!status)
		status = new_readout(&readout);
	if (status)
		return status;
	status = send_message(cli, &target, &message, readout);
	meterbus_readout_free(readout);
	return status;
}

const struct command send_command = {
	.name = "send",
	.args = "METER C [CI DATA...]",
	.summary = "send any frame, and decode the answer",
	.help = "C is SND_NKE, SND_UD, REQ_UD1, REQ_UD2 or a byte; bytes are in hex. The length\n"
		"and the checksum are filled in, and a secondary address is selected first.\n"
		"\n"
		"  mbusctl send 5 REQ_UD2\n"
		"  mbusctl send 12345678 SND_UD 50 10\n"
		"  mbusctl send --frame 68 00 00 68 53 05 50 00 16\n",
	.options = { options, command_options, readout_options },
	.run = run,
};
