/* SPDX-License-Identifier: MIT */
/*
 * The inside of meterbus_scan(), from the bottom up:
 *
 *   window.c   how long to wait for an answer
 *   rest.c     the time that meters get to recover from answering
 *   probe.c    one request, and what its timestamps tell
 *   silence.c  the probes that nobody answered, in case one was answered late
 *   examine.c  whether nobody, one meter or several are behind an address
 *   twins.c    meters that hide behind another's answers
 *   confirm.c  whether a telegram has told the truth
 *   finds.c    what has been found
 *   fields.c   the fields of a secondary address, and the values to try
 *   walk.c     the secondary search and the primary scan
 *
 * Functions that return int give a negative errno if the scan has to end.
 */
#ifndef METERBUS_SEARCH_H
#define METERBUS_SEARCH_H

#include "exchange/exchange.h"
#include "meterbus.h"

/* A secondary address is kept as a number, its first byte lowest. */
#define ANYBODY UINT64_MAX
#define ID_ALONE(address) ((address) | ANYBODY << 32)

/* The first eight fields are the digits of the ID, from its last. */
enum {
	ID_FIELDS = 8,
	FIELD_MEDIUM = ID_FIELDS,
	FIELD_VERSION,
	FIELD_MAKER,
	FIELDS,
};

#define FIRST_HEX_DIGIT 10
/* Meters that were bought together differ in so many last digits. */
#define BATCH_DIGITS 3
/* A meter that is known to be there is waited for so long. */
#define DEAF_LIMIT_MS 10000
/* By how much an answer may miss its window and still be traced back. */
#define LATE_US 1000000
/* Smaller bursts may as well come from the timer of a USB adapter. */
#define FIFO_MIN 8
#define WHOLE_SHARE 1000000
#define VALUES_MAX 256

enum verdict {
	NOBODY,
	ONE,
	NAMELESS,
	SEVERAL,
};

/* The meters that one probe reaches. */
struct group {
	uint64_t pattern; /* if @a is METERBUS_ADDRESS_SELECTED */
	uint32_t reach_us; /* by when they have all been seen to acknowledge */
	uint32_t share; /* of the search, out of WHOLE_SHARE */
	uint16_t odd_ack; /* see search_odd_ack(); its parts inherit it */
	uint8_t a;
	uint8_t depth;
	bool careful; /* this is a second look, so time does not matter */
	bool known; /* somebody is there, so silence means that it is deaf */
	bool alone; /* the first acknowledgement ends the probe */
	bool brisk; /* the probe gives no rest, and calls for none */
	bool slow; /* REQ_UD2 waits until nobody is deaf from acknowledging */
	bool mute; /* none of them has sent a telegram; its parts inherit this */
	bool plain; /* REQ_UD2 is 5B */
};

struct find {
	enum verdict verdict;
	struct group group; /* where it was found */
	uint64_t address;
	uint64_t selector; /* selects it alone; ANYBODY if nothing does */
	uint64_t heard_ns; /* when its probe ended */
	uint32_t baud;
	uint32_t ack_us; /* the delay of its acknowledgement */
	uint32_t drift_us; /* by how much the next ones differed */
	uint32_t delay_us; /* of its slowest answer */
	int primary;
	uint8_t a; /* in its telegram; not all meters put @primary there */
	uint8_t access_number;
	uint8_t spoilt; /* readouts that it took before this one */
	uint8_t checksum;
	uint8_t id_copies; /* in its telegram */
	bool was_read; /* the verdict is not that of the probe alone */
	bool suspect; /* its answers were not quite those of one meter */
	bool recounted; /* no shy meter is in its group */
	bool cleared; /* nobody hides behind it */
};

/* A probe that nobody answered, or not in time. */
struct silence {
	struct group group;
	uint64_t end_ns;
	enum {
		SILENCE_TRUSTED,
		SILENCE_DOUBTED,
		SILENCE_REDONE
	} state;
};

/* What is known of the line and the meters at one baud rate. */
struct rate {
	uint32_t baud;
	struct group all;
	uint32_t slack_us; /* the least margin in a window */
	uint32_t deaf_ms; /* the rest after a readout */
	uint32_t idle_us; /* for which the port holds back a lone character */
	uint32_t idle_samples;
	uint32_t calm_probes; /* since an answer was late */
	uint32_t false_alarms;
	uint32_t meters; /* found and confirmed */
	uint32_t first_probe;
	uint32_t done; /* out of WHOLE_SHARE */
	size_t first_find;
	bool echo;
	bool untimed; /* the port is faster than its baud rate says */
	bool few_acks; /* few meters, or many that keep step */
	bool crowd; /* the first probe has shown several meters */
	bool deaf_meters; /* some have been seen to need a rest */
	bool odd_meters; /* some have a byte in @odd_acks */
	bool shy_meters; /* some do not answer the usual REQ_UD2 */
	bool doubt; /* not everything garbled is a collision */
	bool clean_acks; /* one has come with no stray byte before it */
	bool stray_bytes; /* a single meter's answer came after one */
	bool long_telegrams; /* the last one outlasted the window */
	bool odd_acks[256]; /* bytes that a meter sends for E5 */
	uint64_t vanished; /* sent a telegram, and then no more; or 0 */

	/* For each place in the ID, sets of digits: see search_silence_digit_occurs(). */
	uint16_t digits_asked[ID_FIELDS];
	uint16_t digits_heard[ID_FIELDS];
	uint16_t digits_found[ID_FIELDS];
	/* Pairs of meters, by the set of digits in which their IDs agree. */
	uint32_t agreeing[1 << ID_FIELDS];
	/* Delays at which several meters were seen to answer in step. */
	uint32_t in_step_us[32];
	unsigned int in_step_count;
	/* What damaged telegrams had in the place of the manufacturer. */
	uint16_t maker_hint;
};

struct search {
	struct meterbus *bus;
	const struct meterbus_scan_options *options;
	struct n_mbus_settings settings;
	struct meterbus_scan_progress progress;
	struct meterbus_readout *readout; /* the last good telegram */
	struct exchange_link link; /* of the last request */
	struct rate rate;
	struct {
		struct find *at;
		size_t count;
	} finds;
	struct {
		struct silence *at;
		size_t count;
	} silences;
	uint64_t start_ns;
	uint64_t silent_ns; /* when the last unanswered probe ended */
	uint64_t readout_ns; /* when the last REQ_UD2 was done with */
	uint64_t shared_until_ns; /* another program is using the bus */
	uint64_t late_count;
	uint32_t noise; /* bytes that were seen to come from nobody */
	uint32_t alarms; /* signs of several meters where there was one */
	bool going_back;
};

/* window.c */
uint32_t search_bits_us(const struct search *s, uint32_t bits);
uint32_t search_standard_us(const struct search *s);
uint32_t search_window_least_slack_us(const struct search *s);
uint32_t search_window_full_us(const struct search *s,
			       const struct group *group);
void search_window_set(const struct search *s, struct n_mbus_request *request,
		       uint32_t window_us);
void search_window_set_short(const struct search *s, const struct group *group,
			     struct n_mbus_request *request);
void search_window_learn_port(struct search *s);

/* rest.c */
uint64_t search_ack_rest_ns(const struct search *s, const struct group *group);
uint64_t search_readout_rest_ns(const struct search *s);
void search_rest_after_ack(struct search *s, const struct group *group);
void search_rest_after_readout(struct search *s, const struct group *group);
void search_rest_everybody(struct search *s);
bool search_is_resting(const struct search *s, const struct group *group);
int search_pause_until(struct search *s, uint64_t until_ns);
int search_await_rest(struct search *s, const struct group *group);

/* probe.c */
uint16_t search_odd_ack(const struct search *s);
bool search_got_telegram(const struct search *s);
uint32_t search_delay_us(const struct search *s);
bool search_heard(const struct search *s);
int search_calibrate(struct search *s);
int search_probe(struct search *s, struct group *group);
int search_select(struct search *s, const struct group *near, uint64_t pattern);
int search_request(struct search *s, const struct group *group, bool patient);
int search_deselect(struct search *s, const struct group *group);
int search_await_late(struct search *s);
int search_check_line(struct search *s, const struct group *group);

/* silence.c */
int search_silence_note(struct search *s, const struct group *group);
void search_unexplained(struct search *s, uint64_t when_ns, bool ack);
void search_false_alarm(struct search *s, uint64_t when_ns);
uint32_t search_noise(const struct search *s);
int search_silence_digit_occurs(struct search *s, int field,
				unsigned int value);

/* examine.c and confirm.c: these return a verdict. */
int search_look(struct search *s, struct group *group, struct find *find);
int search_examine(struct search *s, struct group *group, struct find *find);

/* twins.c */
void search_twins_note_step(struct search *s, uint32_t ack_us);
void search_twins_note(struct search *s, const struct find *find);
int search_twins_check_shy(struct search *s, struct find *find);
int search_twins_likely(struct search *s, struct find *find, bool at_end);
int search_twins_check_neighbours(struct search *s, const struct find *find);
int search_twins_check(struct search *s, struct find *find);
int search_twins_check_fields(struct search *s, const struct find *find);

/* finds.c */
void *search_list_grow(void *items, size_t count, size_t size);
int search_finds_add(struct search *s, const struct find *find);
void search_finds_report(struct search *s, const struct find *find);
int search_tell_progress(struct search *s);
unsigned int search_finds_meters(const struct search *s, uint64_t pattern);
unsigned int search_finds_count(const struct search *s, uint64_t pattern);

/* fields.c */
uint64_t search_address_from_bytes(const uint8_t bytes[8]);
void search_address_to_bytes(uint64_t address, uint8_t bytes[8]);
bool search_address_fits(uint64_t pattern, uint64_t address);
unsigned int search_field_get(uint64_t address, int field);
uint64_t search_field_set(uint64_t address, int field, unsigned int value);
bool search_field_is_wild(uint64_t pattern, int field);
int search_field_to_split(const struct search *s, uint64_t pattern, int except);
bool search_field_is_sparse(const struct search *s, int field);
size_t search_field_values(const struct search *s, int field, bool all,
			   uint16_t values[VALUES_MAX]);
uint16_t search_maker_code(unsigned int first, unsigned int second,
			   unsigned int third);
struct group search_group_part(const struct group *group, int field,
			       unsigned int value);

/* walk.c */
int search_walk(struct search *s);

static inline bool by_selection(const struct group *group)
{
	return group->a == METERBUS_ADDRESS_SELECTED;
}

/* To ask a meter again that has just answered. Only a slow one needs rests. */
static inline struct group group_of_known(struct group group)
{
	group.known = true;
	group.brisk = !group.slow;
	return group;
}

static inline bool has_other_address(const struct find *find)
{
	return !by_selection(&find->group) && find->a != find->group.a;
}

static inline bool id_is_complete(uint64_t pattern)
{
	for (int field = 0; field < ID_FIELDS; field++)
		if (search_field_is_wild(pattern, field))
			return false;
	return true;
}

/*
 * Many meters at once hold the line at space, and a UART reports only when that
 * began. Two or three always leave a mark in the last bits of a character.
 */
static inline bool may_hide_more(uint8_t byte)
{
	return byte < 0x20;
}

static inline uint32_t max_u32(uint32_t a, uint32_t b)
{
	return a > b ? a : b;
}

static inline uint32_t distance(uint32_t a, uint32_t b)
{
	return a > b ? a - b : b - a;
}

#endif
