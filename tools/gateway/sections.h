/* SPDX-License-Identifier: MIT */
/*
 * The sections of a configuration beside [bus] and [meter], as
 * X(NAME, whether it is built). Each is a struct section NAME_section. They are
 * finished, and their outputs started and ended, in this order.
 */
#ifndef GATEWAY_SECTIONS_H
#define GATEWAY_SECTIONS_H

/* clang-format off */
#define SECTIONS(X) \
	X(meters, 1) /* first, so that the others see its meters */ \
	X(alerts, 1) /* ends first, while the broker can still get its events */ \
	X(prometheus, 1) /* ends next, while it can still count the others */ \
	X(history, WITH_HISTORY) \
	X(file, 1) \
	X(modbus, WITH_MODBUS) \
	X(mqtt, WITH_MQTT) \
	X(web, WITH_WEB)

/* clang-format on */

#define SECTION_NAME(name, built) name##_section,
#define SECTION_INDEX(name, built) SECTION_OF_##name,

/* The last name only ends the list. */
extern const struct section SECTIONS(SECTION_NAME) no_section;
enum {
	SECTIONS(SECTION_INDEX) SECTION_COUNT
};

#endif
