/* SPDX-License-Identifier: MIT */
/* Headings and numbers, as people type them and as spreadsheets save them. */
#ifndef COMMON_LIST_WORDS_H
#define COMMON_LIST_WORDS_H

#include "meter-list.h"

#define WORD_MAX 32

/* "Zähler-Nr." becomes "zaehlernr". Empty if it is too long for a heading. */
char *words_fold(const char *text, char word[WORD_MAX]);
/* The folded key for which a folded heading stands; by default itself. */
const char *words_key(const char *heading);
/* Undoes the two ways to make a spreadsheet keep digits as text: '012, ="012". */
void words_unwrap(char *value);
/* Makes @value a meter's ID or address again. NULL, or why that cannot be. */
const char *words_repair_id(char value[METER_LIST_CELL]);
const char *words_repair_number(char value[METER_LIST_CELL]);

#endif
