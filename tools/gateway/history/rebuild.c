// SPDX-License-Identifier: MIT
/*
 * The JSON of a readout has each record's bytes, so telegrams can be made of it
 * again. They count only if they decode to what the JSON says.
 */

#include <string.h>

#include "gateway/decimal.h"
#include "writer.h"

#define C_RSP_UD 0x08
#define CI_LONG 0x72
#define CI_SHORT 0x7a
#define CI_BARE 0x78
#define DIF_MANUFACTURER 0x0f
#define DIF_MORE 0x1f
/* From the C field to the last byte of data. */
#define BODY_MAX 255
#define HEAD_MAX 15

struct draft {
	uint8_t head[HEAD_MAX]; /* from the C field to the end of the header */
	size_t head_len;
	uint8_t body[BODY_MAX];
	size_t body_len;
	uint8_t frames[METERBUS_TELEGRAMS_MAX * (BODY_MAX + 6)];
	size_t len;
	bool failed;
};

static int member_number(struct json_object *object, const char *key)
{
	return json_object_get_int(json_object_object_get(object, key));
}

static size_t length_of(struct json_object *list)
{
	return json_object_is_type(list, json_type_array) ?
		       json_object_array_length(list) :
		       0;
}

static void make_head(struct draft *draft, struct json_object *json,
		      uint8_t status)
{
	struct meterbus_address address;
	bool is_long = !meterbus_address_parse(member_text(json, "secondary"),
					       &address);
	bool has_header = is_long || *member_text(json, "access_number");
	uint8_t *at = draft->head;

	*at++ = C_RSP_UD;
	*at++ = member_number(json, "address");
	*at++ = is_long ? CI_LONG : has_header ? CI_SHORT : CI_BARE;
	if (is_long)
		at = mempcpy(at, address.secondary, sizeof(address.secondary));
	if (has_header) {
		*at++ = member_number(json, "access_number");
		*at++ = status;
		*at++ = 0;
		*at++ = 0;
	}
	draft->head_len = at - draft->head;
}

static size_t room(const struct draft *draft)
{
	return BODY_MAX - draft->head_len - draft->body_len;
}

static void put_byte(struct draft *draft, uint8_t byte)
{
	draft->failed |= !room(draft);
	if (!draft->failed)
		draft->body[draft->body_len++] = byte;
}

/* Returns the rest of @hex, for which there was no room. */
static const char *put_bytes(struct draft *draft, const char *hex)
{
	for (; *hex && room(draft) && !draft->failed; hex += 2) {
		if (hex_byte(hex) < 0) {
			draft->failed = true;
			break;
		}
		put_byte(draft, hex_byte(hex));
	}
	return hex;
}

static void end_telegram(struct draft *draft)
{
	size_t len = draft->head_len + draft->body_len;
	uint8_t *frame = draft->frames + draft->len, *at = frame, sum = 0;

	draft->failed |= draft->len + len + 6 > sizeof(draft->frames);
	if (draft->failed)
		return;
	at = mempcpy(at, (uint8_t[]){ 0x68, len, len, 0x68 }, 4);
	at = mempcpy(at, draft->head, draft->head_len);
	at = mempcpy(at, draft->body, draft->body_len);
	for (size_t i = 0; i < len; i++)
		sum += frame[4 + i];
	memcpy(at, (uint8_t[]){ sum, 0x16 }, 2);
	draft->len += len + 6;
	draft->body_len = 0;
}

/* JSON does not say where a telegram ended, so each is filled. */
static void make_frames(struct draft *draft, struct json_object *json,
			uint8_t status)
{
	struct json_object *records = json_object_object_get(json, "records");
	const char *own = member_text(json, "manufacturer_data");
	bool more = *member_text(json, "more");
	size_t count = length_of(records);

	draft->len = 0;
	draft->body_len = 0;
	draft->failed = false;
	make_head(draft, json, status);
	for (size_t i = 0; i < count && !draft->failed; i++) {
		struct json_object *record = json_object_array_get_idx(records,
								       i);
		const char *header = member_text(record, "header");
		const char *data = member_text(record, "data");
		size_t len = (strlen(header) + strlen(data)) / 2;

		if (len + (i + 1 < count || *own || more) > room(draft)) {
			put_byte(draft, DIF_MORE);
			end_telegram(draft);
		}
		if (!*header || *put_bytes(draft, header) ||
		    *put_bytes(draft, data))
			draft->failed = true;
	}
	while (*own && strlen(own) / 2 >= room(draft) && !draft->failed) {
		put_byte(draft, DIF_MORE);
		own = put_bytes(draft, own);
		end_telegram(draft);
	}
	if (*own || more)
		put_byte(draft, more ? DIF_MORE : DIF_MANUFACTURER);
	put_bytes(draft, own);
	end_telegram(draft);
}

static bool has_word(struct json_object *list, const char *word)
{
	for (size_t i = 0; i < length_of(list); i++)
		if (same_text(json_object_get_string(
				      json_object_array_get_idx(list, i)),
			      word))
			return true;
	return false;
}

/* How many @words there are, or -1 if @list lacks one of them. */
static long count_within(const char *const *words, struct json_object *list)
{
	long count = 0;

	for (; words[count]; count++)
		if (!has_word(list, words[count]))
			return -1;
	return count;
}

/* Those about compact profiles follow from the records, and older files lack them. */
static bool same_warnings(const char *const *warnings, struct json_object *json)
{
	struct json_object *list = json_object_object_get(json, "warnings");
	size_t found = 0;

	for (; *warnings; warnings++) {
		if (has_word(list, *warnings))
			found++;
		else if (!strstr(*warnings, "compact profile"))
			return false;
	}
	return found == length_of(list);
}

static bool same_record(const struct meterbus_record *record,
			const struct meterbus_stored *stored,
			struct json_object *object)
{
	const char *as_of = member_text(object, "as_of");
	const char *value = member_text(object, "value");
	struct meterbus_number number;

	/* Earlier releases wrote no as_of, and no unit for a compact profile. */
	if (strcmp(record->key, member_text(object, "key")) != 0 ||
	    (*as_of && !same_text(stored->as_of, as_of)) ||
	    (!stored->series &&
	     strcmp(record->unit, member_text(object, "unit")) != 0))
		return false;
	if (record->type != METERBUS_VALUE_NUMBER)
		return !strcmp(record->text ?: "", value);
	return decimal_parse(value, &number) &&
	       !decimal_compare(number, record->number);
}

static bool same_readout(const struct meterbus_readout *readout,
			 struct json_object *json)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);
	struct json_object *records = json_object_object_get(json, "records");
	struct json_object *status = json_object_object_get(json, "status");
	size_t count = meterbus_readout_count(readout);

	if (count != length_of(records) || *member_text(json, "ci") ||
	    strcmp(header->id, member_text(json, "id")) != 0 ||
	    strcmp(header->error ?: "", member_text(json, "error")) != 0 ||
	    count_within(header->status_words, status) !=
		    (long)length_of(status) ||
	    !same_warnings(header->warnings, json))
		return false;
	for (size_t i = 0; i < count; i++)
		if (!same_record(meterbus_readout_record(readout, i),
				 meterbus_readout_stored(readout, i),
				 json_object_array_get_idx(records, i)))
			return false;
	return true;
}

struct attempt {
	struct json_object *json;
	struct meter_config meter;
	int64_t time_ms;
	struct meterbus_readout *readout;
	struct draft draft;
};

static struct reading *decode_with(struct attempt *attempt, uint8_t status)
{
	struct draft *draft = &attempt->draft;
	struct reading *reading;

	make_frames(draft, attempt->json, status);
	if (draft->failed)
		return NULL;
	reading = reading_new_frames(&attempt->meter, draft->frames, draft->len,
				     attempt->time_ms);
	reading_decode(reading, attempt->readout);
	return reading;
}

/* The words of a status depend on the family, so the decoder is asked. */
static uint8_t find_status(struct attempt *attempt)
{
	/* Its states, its bits, and the codes that some have in the upper half */
	static const uint8_t parts[] = { 0,    1,    2,	   3,	 4,
					 8,    0x10, 0x20, 0x40, 0x80,
					 0x30, 0x70, 0x90, 0xB0, 0xD0 };
	struct json_object *list = json_object_object_get(attempt->json,
							  "status");
	uint8_t status = 0;
	long best = 0;

	for (size_t i = 0;
	     i < ARRAY_SIZE(parts) && best < (long)length_of(list); i++) {
		long count;

		reading_put(decode_with(attempt, status | parts[i]));
		count = count_within(
			meterbus_readout_header(attempt->readout)->status_words,
			list);
		if (count > best) {
			best = count;
			status |= parts[i];
		}
	}
	return status;
}

/* Values that only a correction changes are better off with it, if the keys stay. */
static const char *profile_to_keep(struct attempt *attempt,
				   struct reading *reading)
{
	struct json_object *records = json_object_object_get(attempt->json,
							     "records");
	const char *profile = reading->decoding.profile;
	const struct meterbus_record *record;
	size_t i = 0;

	if (!same_text(profile, "none"))
		return profile;
	reading->decoding.profile = NULL;
	reading_decode(reading, attempt->readout);
	while ((record = meterbus_readout_record(attempt->readout, i)) &&
	       i < length_of(records) &&
	       !strcmp(record->key,
		       member_text(json_object_array_get_idx(records, i),
				   "key")))
		i++;
	return !record && i == length_of(records) ? NULL : profile;
}

struct reading *rebuild_reading(struct json_object *json,
				const struct meter_config *meter,
				int64_t time_ms,
				struct meterbus_readout *readout)
{
	/* The file may be older than the profile, or than a correction. */
	const char *const profiles[] = { meter->decoding.profile, NULL, "auto",
					 "none" };
	struct attempt attempt;

	/* To a readout, that is no time at all. */
	if (!time_ms)
		return NULL;
	attempt.json = json;
	attempt.meter = *meter;
	attempt.time_ms = time_ms;
	attempt.readout = readout;
	for (size_t i = 0; i < ARRAY_SIZE(profiles); i++) {
		struct reading *reading;

		attempt.meter.decoding.profile = profiles[i];
		reading = decode_with(&attempt, find_status(&attempt));
		if (!reading)
			break;
		if (same_readout(readout, json)) {
			reading->decoding.profile =
				profiles[0] ?:
					      profile_to_keep(&attempt, reading);
			return reading;
		}
		reading_put(reading);
	}
	return NULL;
}
