/* SPDX-License-Identifier: MIT */
/*
 * The one way to talk to a meter. Every frame of the library passes
 * exchange_send(), which waits until the meter may be spoken to, sends, retries,
 * and learns the meter's quirks from what happens. The floors above neither sleep
 * nor work out a window.
 *
 *   quirks.c   the record of each meter, and the times that follow from it
 *   send.c     exchange_send()
 *   frames.c   SND_NKE, the selection and REQ_UD2
 *   unasked.c  telegrams that follow the first without a request
 *   probe.c    single probes of a bus that is not known yet
 *   window.c   how long to wait for an answer
 */
#ifndef METERBUS_EXCHANGE_H
#define METERBUS_EXCHANGE_H

#include "handle.h"

/* Some meters hear nothing for up to 0.5 s after an E5, and 2 s after a telegram. */
#define DEAF_AFTER_ACK_MS 550
#define DEAF_AFTER_TELEGRAM_MS 2200
/* The slowest converters delay an answer by 2 s. */
#define LONG_WINDOW_US 2300000

#define CHAR_BITS 11
#define SELECTION_BITS (17 * CHAR_BITS)
#define VERSION_AT 6 /* in a secondary address */

enum answer_kind {
	ANSWER_ACK,
	ANSWER_TELEGRAM, /* one that announces more */
	ANSWER_READOUT, /* the last of its sequence */
	ANSWER_KINDS,
};

/*
 * What a handle knows of one meter, whichever of its addresses it is named by. All
 * zero but @address is a meter that follows the standard and has not been asked yet.
 */
struct quirks {
	/* Its primary address is METERBUS_ADDRESS_SELECTED while that is not known. */
	struct meterbus_address address;
	bool identified; /* the secondary address is from its own telegram */
	bool absent; /* it did not acknowledge the last time */
	uint64_t not_before_ns; /* nothing is sent to it before then */
	uint64_t answer_ns; /* when its last answer ended */
	uint8_t answer; /* of which kind that was */

	/*
	 * After each kind of answer: the pause that it needs, how many requests it
	 * has missed in a row, and whether it has heard one right after that pause.
	 */
	uint16_t deaf_ms[ANSWER_KINDS];
	uint8_t misses[ANSWER_KINDS];
	bool hears_promptly[ANSWER_KINDS];

	uint32_t window_us; /* 0, unless it answers too late */
	bool odd_ack; /* it sends @ack in place of E5 */
	uint8_t ack;
	bool other_address; /* its telegrams have @a, not its primary address */
	uint8_t a;
	bool only_5b; /* it ignores a REQ_UD2 with the FCB set */
	bool may_need_5b; /* a search has seen that, but has not made sure */
	bool keeps_place; /* a selection does not take it back to its first telegram */
	bool sends_unasked; /* all its telegrams follow one request */
	bool waits_for_request; /* it has been seen not to do that */
	bool disturbed; /* another meter stays selected, and answers along with it */
	bool silent_until_reset; /* it answers nothing before an application reset */

	/* What its earlier readouts have shown. */
	uint8_t readouts; /* a count that wraps around */
	uint8_t telegrams; /* in a whole readout; 0 if that is not known */
	uint8_t next_request; /* the REQ_UD2 that needs no SND_NKE first, or 0 */
	uint8_t link_failures; /* how often in a row that request has failed */
	uint32_t last_hash; /* of its last telegram */
	/* A hash of the first telegram's record headers, if the rest was not wanted. */
	uint32_t first_layout;
	/*
	 * Where the harmless frames of a readout go, so that they reach no other
	 * meter. The level is 0 without a route, else 1 + the proofs that it took.
	 */
	struct meterbus_address route;
	uint8_t route_level;
};

enum exchange_mode {
	/* Silence and damage are retried, and the first good answer ends the wait. */
	EXCHANGE_READ,
	/* The same, but a second meter is listened for, and all damage is noted. */
	EXCHANGE_IDENTIFY,
	/* Only silence is retried, since damage may be a second meter. */
	EXCHANGE_CHANGE,
	/* One attempt, and the answer as it came. */
	EXCHANGE_PROBE,
};

/* A conversation with whoever is at one address. */
struct exchange_link {
	struct meterbus *bus;
	struct meterbus_address address;
	struct quirks *quirks; /* never NULL */
	struct n_mbus_result result; /* of the last request */

	/* The caller may change these. */
	enum exchange_mode mode;
	bool tolerant; /* an odd acknowledgement or A field passes */
	bool may_widen; /* a meter that ignores its full address is selected by less */
	bool no_wait; /* other meters that the address may reach are not waited for */
	bool expects_unasked; /* telegrams that come without a request are listened for */
	bool acknowledged; /* the meter has answered in this conversation */
	uint8_t next_request; /* the C field with the FCB that is due */
	/* NULL, or called now and then during a long wait. An error ends that. */
	int (*waiting)(void *context);
	void *context;

	/* What has happened. @reached is @address, or the wider one that worked. */
	struct meterbus_address reached;
	bool odd_ack; /* the last acknowledgement was not E5 */
	bool retried; /* a request was sent more than once */
	bool deaf_after_ack; /* a request right after an acknowledgement was missed */
	bool overtaken; /* somebody else used the bus before the last request */
	unsigned int faults; /* answers lost or damaged, and not by a quirk */
	uint64_t took_ns; /* by the requests, up to the end of their answers */
	char damage[128]; /* the first damaged or odd answer, in words */

	/* Stands in for the record of a group, or where memory has run out. */
	struct quirks unrecorded;
};

static inline bool is_secondary(const struct meterbus_address *address)
{
	return address->primary == METERBUS_ADDRESS_SELECTED;
}

/* Whether @err is silence or damage, so that the request may still have arrived. */
static inline bool is_unanswered(int err)
{
	return err == -ETIMEDOUT || err == -EBADMSG;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
	return a > b ? a : b;
}

/* quirks.c */

void exchange_init(struct exchange_link *link, struct meterbus *bus,
		   const struct meterbus_address *address,
		   enum exchange_mode mode);
/* For probes of an address that may be any number of meters: it gets no record. */
void exchange_init_group(struct exchange_link *link, struct meterbus *bus,
			 const struct meterbus_address *address);
/* Whether no digit of the ID is a wildcard. */
bool exchange_has_whole_id(const uint8_t pattern[SECONDARY_BYTES]);
/* Whether one meter could have both addresses. @known is that of a record. */
bool exchange_may_reach(const struct meterbus_address *address,
			const struct meterbus_address *known);
/* Until when nothing is sent to @address; 0 if that time has passed. */
uint64_t exchange_not_before_ns(struct meterbus *bus,
				const struct meterbus_address *address);
/* Nothing is sent to @address before @until_ns, or for @ms from now. */
void exchange_defer_until(struct meterbus *bus,
			  const struct meterbus_address *address,
			  uint64_t until_ns);
void exchange_defer(struct meterbus *bus,
		    const struct meterbus_address *address, unsigned int ms);
/* The next request waits until the meter cannot be deaf from its last answer. */
void exchange_defer_while_deaf(struct exchange_link *link);
/* The same for all other meters, so that each of them hears the next selection. */
void exchange_defer_for_others(struct exchange_link *link);
/* Sets the kind of the last answer, and the time that follows from it. */
void exchange_note_answer(struct quirks *quirks, enum answer_kind kind);
/* Until when the worst meter would be deaf after that answer; 0 without one. */
uint64_t exchange_deaf_until_ns(const struct quirks *quirks);
/* When the meter's silence can no longer be deafness. */
uint64_t exchange_awake_ns(const struct exchange_link *link);
/* Any meter may have been read just now, and be deaf. */
void exchange_assume_readout(struct meterbus *bus);
/* Notes who has sent a telegram. True if another meter was on record there. */
bool exchange_note_sender(struct exchange_link *link,
			  const struct meterbus_header *header);

/* send.c. These return 0 or an error as meterbus.h lists them. */

/*
 * Leaves the answer in @link->result. The request's own settings come first, so
 * one that allows a single attempt gets no more.
 */
int exchange_send(struct exchange_link *link,
		  const struct n_mbus_request *request);
/* Waits until the meter may be spoken to. exchange_send() does that itself. */
int exchange_wait(struct exchange_link *link);
/* The same, and then holds the bus: others may use it during the wait. */
int exchange_hold(struct meterbus *bus, const struct meterbus_address *address);
/* Sends nothing for as long as an answer may be late. Returns 1 if one was. */
int exchange_await_late(struct exchange_link *link, uint64_t asked_ns);
/* Notes that the last answer was not the meter's alone, as the bus's error says. */
void exchange_note_damage(struct exchange_link *link);
void exchange_one_attempt(struct n_mbus_request *request);
/* A whole, good frame that the link layer refused for its A field alone. */
bool exchange_has_other_address(const struct n_mbus_result *result);

/* frames.c */

/* Makes SND_NKE, or for a secondary address the selection. */
void exchange_make_connect(struct n_mbus_request *request,
			   const struct meterbus_address *address);
/* Sends that. The link is usable even after -ETIMEDOUT. */
int exchange_connect(struct exchange_link *link);
/* In place of that, goes on with the FCB of the last readout, if it is known. */
bool exchange_resume(struct exchange_link *link);
/* SND_NKE to 253: it deselects, and takes the selected meter back to its start. */
int exchange_deselect(struct exchange_link *link);
/* REQ_UD2 with the FCB that is due. */
int exchange_request(struct exchange_link *link);

/* unasked.c */

/* Gets the telegram after one that announces more, with a request or without. */
int exchange_next_telegram(struct exchange_link *link);
/* Cuts the result down to its first telegram, if the meter's next one follows. */
bool exchange_cut_unasked(struct exchange_link *link);

/* window.c */

uint32_t exchange_bits_us(uint32_t baud, uint32_t bits);
/* The standard's answer window: 330 bit times and 50 ms. */
uint32_t exchange_standard_window_us(uint32_t baud);
/* When the answer in @result began, from the end of the request. */
uint32_t exchange_delay_us(uint32_t baud, const struct n_mbus_result *result);

#endif
