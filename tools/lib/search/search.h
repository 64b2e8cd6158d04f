/* SPDX-License-Identifier: MIT */
/*
 * How the search works. A probe is a selection with wildcards, or in a primary scan
 * SND_NKE, and the meters that it reaches are a group. Silence means that the group
 * is empty. After one clean E5 the group is read; a good telegram names a meter,
 * which is confirmed by selecting that very address. Overlapping answers mean
 * several meters: the group is split by one digit of the ID, and once that is
 * whole by medium, version and manufacturer, until each meter is alone.
 *
 * Three things make it harder than that. The windows are cut to the delays that
 * have been measured, so an answer may come late, during another probe; then the
 * probes that met silence just before are repeated. Some meters are deaf for a
 * while after they have answered, and among others nothing shows it; so a group is
 * not probed until all of it must hear again, and other groups go first meanwhile.
 * And two meters of one model, twins, may answer so exactly in step that their
 * telegrams look like one; a meter is checked for a twin where the bus makes that
 * likely. When the parts of a group have fewer meters than the group seemed to
 * have, it is examined again with full windows.
 *
 *   probe.c    the requests, and when each group may be asked again
 *   silence.c  the probes that nobody answered, in case one was answered late
 *   examine.c  whether nobody, one meter or several are in a group
 *   confirm.c  whether a telegram has told the truth
 *   twins.c    meters that hide behind another's answers
 *   finds.c    what has been found
 *   fields.c   the fields of a secondary address, and the values to try
 *   walk.c     the order of the groups
 *
 * Functions that return int give a negative errno if the scan has to end.
 */
#ifndef METERBUS_SEARCH_H
#define METERBUS_SEARCH_H

#include <endian.h>

#include "exchange/window.h"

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
/* Meters that were bought together differ only in the last three digits. */
#define BATCH_DIGITS 3
/* The longest wait for a meter that is known to be there, but is deaf. */
#define DEAF_LIMIT_MS 10000
#define WHOLE_SHARE 1000000
#define VALUES_MAX 256

enum verdict {
	NOBODY,
	ONE,
	NAMELESS, /* somebody acknowledges, but no telegram says who */
	SEVERAL,
};

enum probe_kind {
	/* Waits until no meter of the group can be deaf. Later probes wait for it too. */
	PROBE_FIRST,
	/* Goes out without that wait, and makes no later probe wait. */
	PROBE_AT_ONCE,
	/* Likewise at once, to a group that has just answered: silence is deafness. */
	PROBE_AGAIN,
	/* PROBE_AGAIN to one known meter, so no second E5 is listened for. */
	PROBE_ONE,
};

/* The meters that one probe reaches, and how they are asked. */
struct group {
	uint8_t a; /* the A field of the probe: a primary address, or 253 */
	uint64_t pattern; /* if @a is METERBUS_ADDRESS_SELECTED */
	uint8_t depth; /* how often it has been split */
	uint32_t share; /* of the whole search, out of WHOLE_SHARE */
	uint32_t slowest_us; /* by when they have all acknowledged */
	uint16_t odd_ack; /* see search_odd_ack() */
	enum probe_kind kind;
	bool careful; /* it is examined for the second time, with full windows */
	bool no_data; /* it acknowledges, but no way of asking has got a telegram */
	/* Two quirks, which the parts of a group do not inherit. */
	bool deaf_after_ack; /* its REQ_UD2 has to wait for 0.55 s */
	bool only_5b; /* its REQ_UD2 is 5B, without the FCB, since 7B got nothing */
};

/* What examining a group has shown. */
struct find {
	enum verdict verdict;
	struct group group;
	uint64_t address; /* in its telegram, or else the group's pattern */
	uint64_t selector; /* selects it alone; ANYBODY if nothing does */
	int primary; /* -1 if that is not known */
	uint64_t heard_ns; /* when its probe ended */
	uint32_t ack_us; /* the delay of its acknowledgement */
	uint32_t drift_us; /* by how much the next ones differed */
	uint32_t delay_us; /* of its slowest answer */
	uint16_t deaf_ms; /* after its readout, if that was seen */
	uint8_t a; /* the A field of its telegram, which need not be @primary */
	uint8_t access_number;
	uint8_t failed_readouts; /* just before; they raise the access number too */
	uint16_t len;
	uint8_t telegram[N_MBUS_FRAME_MAX];
	bool was_read; /* the verdict is not that of the probe alone */
	bool suspect; /* its answers were not quite those of one meter */
	/* How far it has been checked that no other meter hides behind it. */
	enum {
		CHECKED_NOT,
		CHECKED_FOR_QUIRKS,
		CHECKED_FOR_TWINS
	} checked;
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
	struct exchange_timing timing;
	struct group all;
	uint32_t deaf_ms; /* for which a group is left alone after a readout */
	/* Groups that were split in vain. With too many, the search gives up. */
	uint32_t vain_splits;
	uint32_t meters; /* found and confirmed */
	uint32_t first_probe;
	uint32_t done; /* out of WHOLE_SHARE */
	size_t first_find;
	/* The address of a meter that sent a telegram and then fell silent; or 0. */
	uint64_t vanished;

	/* Whether this line puts a stray byte before the answer of a single meter. */
	enum {
		STRAYS_UNKNOWN,
		STRAYS_NONE,
		STRAYS_SEEN
	} strays;
	bool noisy; /* not everything garbled is a collision */
	bool few_acks; /* the probe of all got at most FEW_ACKS, so twins are likely */
	bool quirks; /* some meter has one, which may explain a false alarm */
	bool missed_requests; /* some meter ignores a REQ_UD2 that comes at once, or is 7B */
	bool odd_acks[256]; /* bytes that some meter sends in place of E5 */

	/* For each place in the ID, sets of digits: see search_digit_occurs(). */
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
	struct meterbus_scan_progress progress;
	struct exchange_link link; /* with the result of the last request */
	struct meterbus_readout *readout; /* to decode a telegram in */
	struct rate rate;
	struct find *finds;
	size_t find_count;
	struct silence *silences;
	size_t silence_count;
	uint64_t start_ns;
	uint64_t silent_ns; /* when the last unanswered probe ended */
	uint64_t readout_ns; /* when the last REQ_UD2 was done with */
	uint64_t shared_until_ns; /* another program is using the bus */
	uint64_t late_count; /* the bus's counter after the last request */
	uint32_t noise; /* bytes that were seen to come from nobody */
	uint32_t false_alarms; /* see search_false_alarm() */
	bool repeating; /* the probes whose silence is in doubt */
};

/* Goes through the finds at the present rate. They may not move meanwhile. */
#define for_each_find(it, s)                                         \
	for (struct find * (it) = (s)->finds + (s)->rate.first_find; \
	     (it) < (s)->finds + (s)->find_count; (it)++)

/* probe.c */
uint16_t search_odd_ack(const struct search *s);
void search_defer(struct search *s, const struct group *group,
		  uint64_t until_ns);
uint64_t search_awake_after_ack_ns(const struct search *s,
				   const struct group *group);
int search_hold(struct search *s, const struct group *group);
int search_calibrate(struct search *s);
int search_probe(struct search *s, struct group *group);
int search_select(struct search *s, const struct group *near, uint64_t pattern);
int search_request(struct search *s, const struct group *group, bool patient);
int search_deselect(struct search *s, const struct group *group);
int search_await_late(struct search *s);
int search_check_line(struct search *s, const struct group *group);

/* silence.c */
int search_note_silence(struct search *s, const struct group *group);
void search_unexplained(struct search *s, uint64_t when_ns, bool ack);
void search_false_alarm(struct search *s, uint64_t when_ns);
int search_digit_occurs(struct search *s, int field, unsigned int value);

/* examine.c and confirm.c: these return a verdict. */
int search_examine(struct search *s, struct group *group, struct find *find);
int search_examine_and_confirm(struct search *s, struct group *group,
			       struct find *find);

/* twins.c: those that check return ONE, or SEVERAL if another meter hides. */
void search_note_in_step(struct search *s, uint32_t ack_us);
int search_check_hidden(struct search *s, struct find *find, bool at_end);
int search_check_twins(struct search *s, struct find *find);
int search_check_fields(struct search *s, const struct find *find);

/* finds.c */
void *search_grow(struct search *s, void *items, size_t count, size_t size);
int search_add_find(struct search *s, struct find *find, enum verdict verdict);
void search_report(struct search *s, const struct find *find);
int search_tell_progress(void *search);
unsigned int search_count(const struct search *s, uint64_t pattern,
			  unsigned int for_nameless, unsigned int for_several);

/* fields.c */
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
int search_walk(struct search *s, enum verdict first_probe);

static inline uint64_t pattern_of(const uint8_t secondary[SECONDARY_BYTES])
{
	uint64_t pattern;

	memcpy(&pattern, secondary, sizeof(pattern));
	return le64toh(pattern);
}

static inline struct meterbus_address address_of(uint8_t a, uint64_t pattern)
{
	struct meterbus_address address = { .primary = a };

	pattern = htole64(pattern);
	memcpy(address.secondary, &pattern, sizeof(pattern));
	return address;
}

static inline bool id_is_complete(uint64_t pattern)
{
	return exchange_has_whole_id(address_of(0, pattern).secondary);
}

static inline bool by_selection(const struct group *group)
{
	return group->a == METERBUS_ADDRESS_SELECTED;
}

static inline struct group with_kind(struct group group, enum probe_kind kind)
{
	group.kind = kind;
	return group;
}

/* Whether the last request got any answer. */
static inline bool heard(const struct search *s)
{
	return s->link.result.outcome != N_MBUS_OUTCOME_SILENCE;
}

static inline uint32_t delay_us(const struct search *s)
{
	return exchange_delay_us(s->progress.baud, &s->link.result);
}

/* When the meters hear again that the last REQ_UD2 has reached. */
static inline uint64_t awake_after_readout_ns(const struct search *s)
{
	return s->readout_ns + s->rate.deaf_ms * NS_PER_MS;
}

static inline bool has_other_address(const struct find *find)
{
	return !by_selection(&find->group) && find->a != find->group.a;
}

static inline uint32_t distance(uint32_t a, uint32_t b)
{
	return a > b ? a - b : b - a;
}

#endif
