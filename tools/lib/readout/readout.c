// SPDX-License-Identifier: MIT
/* A readout: the telegrams of one sequence, joined. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#include "knowledge.h"
#include "readout.h"

#define STRING(x) #x
#define NUMBER(x) STRING(x)

/* One mapping holds both. */
struct mapping {
	struct meterbus_readout readout;
	struct knowledge knowledge;
};

static const char repeats[] =
	"the meter announces more, but repeats itself; stopped there";
static const char endless[] =
	"the meter still announces more; stopped at the limit of " NUMBER(
		METERBUS_TELEGRAMS_MAX) " telegrams";

static void describe_meter(struct meterbus_readout *readout)
{
	const struct telegram *first = readout->decoded.telegrams;
	struct meterbus_header *header = &readout->decoded.header;
	struct text text;

	header->primary = first->frame[FRAME_A];
	header->ci = first->frame[FRAME_CI];
	header->has_status = first->header_len;
	header->access_number = first->access_number;
	header->status = first->status;
	header->has_id = first->has_id;
	header->has_address = first->header_len == HEADER_LONG;
	memcpy(header->secondary, first->secondary, sizeof(header->secondary));

	if (header->has_id) {
		text_init(&text);
		decode_put_hex(&text, first->secondary, 4, true);
		memcpy(header->id, text.buf, sizeof(header->id));
		text_init(&text);
		decode_put_medium(&text, first->secondary[7]);
		header->medium = decode_keep(&readout->decoded, text.buf);
	}
	if (header->has_address) {
		text_init(&text);
		decode_put_manufacturer(&text, first->secondary + 4);
		memcpy(header->manufacturer, text.buf,
		       sizeof(header->manufacturer));
	}
}

/* A later telegram can change what a family makes of an earlier one. */
static void decode_all(struct meterbus_readout *readout)
{
	unsigned int count = readout->decoded.telegram_count;
	odd_record_fn odd_record;

	readout->decoded.header = (struct meterbus_header){
		.telegrams = count,
		.time_ms = readout->time_ms,
		.status_words = readout->decoded.status_words,
		.warnings = readout->decoded.warnings,
		.manufacturer_data = readout->decoded.manufacturer_data,
		.payload = readout->decoded.payload,
		.payload_ci = -1,
	};
	memset(readout->decoded.header.secondary, 0xFF,
	       sizeof(readout->decoded.header.secondary));
	readout->decoded.status_flags = 0;
	readout->decoded.status_words[0] = NULL;
	readout->decoded.warnings[0] = NULL;
	readout->decoded.record_count = 0;
	readout->decoded.element_count = 0;
	readout->decoded.text_len = 0;
	readout->decoded.uses_time = false;
	readout_forget_layers(readout);
	if (!count)
		return;

	if (readout->stopped)
		decode_warn(&readout->decoded, readout->stopped);
	for (unsigned int i = 0; i < readout->remark_count; i++)
		decode_warn(&readout->decoded, readout->remarks[i]);
	describe_meter(readout);
	odd_record = meters_odd_record(readout->family, &readout->decoded);
	for (unsigned int i = 0; i < count; i++)
		decode_telegram(&readout->decoded,
				&readout->decoded.telegrams[i], odd_record);
	readout->decoded.header.more =
		readout->decoded.telegrams[count - 1].more;
	readout_describe(readout);
	decode_date_values(&readout->decoded);
	readout_publish(readout);
}

static bool same_bytes(const uint8_t *a, size_t a_len, const uint8_t *b,
		       size_t b_len)
{
	return a_len == b_len && !memcmp(a, b, a_len);
}

/*
 * The first telegram again, with some live values changed. Pages of a history
 * have equal headers too, but differ in most values or in a stored one.
 */
static bool is_first_again(const struct meterbus_readout *readout,
			   const struct telegram *last)
{
	size_t count = readout->decoded.telegrams[0].records, equal = 0;

	if (!count || last->records != count)
		return false;
	for (size_t i = 0; i < count; i++) {
		const struct meterbus_record *a =
			&readout->decoded.records[i].pub;
		const struct meterbus_record *b =
			&readout->decoded.records[last->first_record + i].pub;

		if (!same_bytes(a->header, a->header_len, b->header,
				b->header_len))
			return false;
		if (same_bytes(a->data, a->data_len, b->data, b->data_len))
			equal++;
		else if (a->storage)
			return false;
	}
	return 2 * equal >= count;
}

static bool last_is_a_repeat(const struct meterbus_readout *readout)
{
	const struct telegram *first = readout->decoded.telegrams;
	const struct telegram *last = first + readout->decoded.telegram_count -
				      1;

	for (const struct telegram *t = first; t < last; t++) {
		if (t->layout == last->layout &&
		    same_bytes(t->body, t->body_len, last->body,
			       last->body_len))
			return true;
	}
	return last != first && last->more && is_first_again(readout, last);
}

static int stop(struct meterbus_readout *readout, const char *why, int err)
{
	readout->stopped = why;
	decode_all(readout);
	return err;
}

int meterbus_readout_add(struct meterbus_readout *readout, const uint8_t *frame,
			 size_t len)
{
	const struct telegram *first = readout->decoded.telegrams;
	struct telegram telegram;
	int err;

	err = decode_telegram_init(&telegram, frame, len,
				   meters_is_log_page(frame, len));
	if (err)
		return err;
	telegram.inline_len = meters_inline_len(&telegram);
	if (readout->decoded.telegram_count && first->has_id &&
	    telegram.has_id &&
	    memcmp(first->secondary, telegram.secondary,
		   sizeof(first->secondary)) != 0)
		return -ESTALE;
	if (readout->decoded.telegram_count == METERBUS_TELEGRAMS_MAX)
		return stop(readout, endless, -ENOSPC);

	readout->decoded.telegrams[readout->decoded.telegram_count++] =
		telegram;
	readout->stopped = NULL;
	decode_all(readout);
	if (last_is_a_repeat(readout)) {
		readout->decoded.telegram_count--;
		return stop(readout, repeats, -ELOOP);
	}
	return readout->decoded.header.more;
}

void readout_remark(struct meterbus_readout *readout, const char *format, ...)
{
	char *text = readout->remarks[readout->remark_count];
	va_list args;

	if (readout->remark_count == REMARKS_MAX)
		return;
	readout->remark_count++;
	va_start(args, format);
	vsnprintf(text, REMARK_TEXT, format, args);
	va_end(args);
	decode_warn(&readout->decoded, text);
}

void meterbus_readout_warn(struct meterbus_readout *readout, const char *text)
{
	for (size_t i = 0; readout->decoded.warnings[i]; i++)
		if (!strcmp(readout->decoded.warnings[i], text))
			return;
	readout_remark(readout, "%s", text);
}

int readout_join(struct meterbus_readout *readout, const uint8_t *frame,
		 size_t len)
{
	const struct telegram *last =
		&readout->decoded.telegrams[readout->decoded.telegram_count];
	int more = meterbus_readout_add(readout, frame, len);

	if (more >= 0 && is_first_again(readout, last)) {
		readout->decoded.telegram_count--;
		more = -ELOOP;
	}
	return more == -ELOOP ? stop(readout, NULL, more) : more;
}

void *readout_map(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (memory == MAP_FAILED)
		return NULL;
	madvise(memory, size, MADV_NOHUGEPAGE);
	return memory;
}

struct meterbus_readout *meterbus_readout_new(void)
{
	struct mapping *mapping = readout_map(sizeof(*mapping));

	if (!mapping)
		return NULL;
	/* Loading the time zone allocates memory, which decoding may not. */
	tzset();
	mapping->readout.knowledge = &mapping->knowledge;
	meterbus_readout_clear(&mapping->readout);
	return &mapping->readout;
}

void meterbus_readout_free(struct meterbus_readout *readout)
{
	if (!readout)
		return;
	explicit_bzero(readout->decoded.key, sizeof(readout->decoded.key));
	munmap(readout, sizeof(struct mapping));
}

void meterbus_readout_clear(struct meterbus_readout *readout)
{
	readout->decoded.has_secondary = false;
	readout->time_ms = 0;
	readout->stopped = NULL;
	readout->remark_count = 0;
	readout->decoded.telegram_count = 0;
	decode_all(readout);
}

void meterbus_readout_set_time(struct meterbus_readout *readout,
			       int64_t unix_ms)
{
	readout->time_ms = unix_ms;
	readout->decoded.header.time_ms = unix_ms;
	if (readout->decoded.uses_time)
		decode_all(readout);
}

void meterbus_readout_set_secondary(struct meterbus_readout *readout,
				    const uint8_t secondary[8])
{
	memmove(readout->decoded.secondary, secondary,
		sizeof(readout->decoded.secondary));
	readout->decoded.has_secondary = true;
	decode_all(readout);
}

int meterbus_readout_set_key(struct meterbus_readout *readout,
			     const uint8_t *key)
{
	if (key && !WITH_AES)
		return -EOPNOTSUPP;
	explicit_bzero(readout->decoded.key, sizeof(readout->decoded.key));
	if (key)
		memcpy(readout->decoded.key, key, sizeof(readout->decoded.key));
	readout->decoded.has_key = key;
	decode_all(readout);
	return 0;
}

int meterbus_readout_set_profile(struct meterbus_readout *readout,
				 const char *name)
{
	int err = readout_choose(readout, name);

	if (!err)
		decode_all(readout);
	return err;
}

void meterbus_readout_use_profiles(struct meterbus_readout *readout,
				   const struct meterbus_profiles *profiles)
{
	readout->knowledge->profiles = profiles;
	meterbus_readout_set_profile(readout, NULL);
}

const struct meterbus_header *
meterbus_readout_header(const struct meterbus_readout *readout)
{
	return &readout->decoded.header;
}

size_t meterbus_readout_count(const struct meterbus_readout *readout)
{
	return readout->decoded.record_count;
}

const struct meterbus_record *
meterbus_readout_record(const struct meterbus_readout *readout, size_t index)
{
	return index < readout->decoded.record_count ?
		       &readout->decoded.records[index].pub :
		       NULL;
}

const struct meterbus_stored *
meterbus_readout_stored(const struct meterbus_readout *readout, size_t index)
{
	return index < readout->decoded.record_count ?
		       &readout->decoded.records[index].stored :
		       NULL;
}

const uint8_t *meterbus_readout_frame(const struct meterbus_readout *readout,
				      size_t index, size_t *len)
{
	if (index >= readout->decoded.telegram_count)
		return NULL;
	*len = readout->decoded.telegrams[index].len;
	return readout->decoded.telegrams[index].frame;
}
