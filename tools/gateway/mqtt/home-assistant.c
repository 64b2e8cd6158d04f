// SPDX-License-Identifier: MIT
/* Home Assistant's MQTT discovery: a device per meter, a sensor per record. */

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/counter.h"
#include "home-assistant.h"

#define COUNTER "total"
#define GAUGE "measurement"
#define IS_METER "(value_json.id | default('', true)) == '%s'"

/*
 * The first row that fits counts. Home Assistant refuses a sensor whose unit
 * its device class does not list, so a class stands only beside such a unit.
 */
struct sensor_kind {
	const char *unit;
	const char *quantity; /* a part of it; NULL for any */
	const char *medium; /* likewise */
	const char *device_class;
	const char *state_class;
	const char *shown_unit;
	const char *arithmetic; /* from our unit to that */
};

/* clang-format off */
static const struct sensor_kind kinds[] = {
	{ "Wh",	  NULL,		  NULL,	   "energy",	       COUNTER, "kWh",	" / 1000" },
	{ "J",	  NULL,		  NULL,	   "energy",	       COUNTER, "MJ",	" / 1000000" },
	{ "cal",  NULL,		  NULL,	   "energy",	       COUNTER, "Mcal",	" / 1000000" },
	{ "varh", NULL,		  NULL,	   "reactive_energy",  COUNTER, "kvarh", " / 1000" },
	{ "VAh",  NULL,		  NULL,	   NULL,	       COUNTER, "kVAh",	" / 1000" },
	{ "m3",	  NULL,		  "water", "water",	       COUNTER, "m³",	"" },
	{ "m3",	  NULL,		  "gas",   "gas",	       COUNTER, "m³",	"" },
	{ "m3",	  NULL,		  NULL,	   "volume",	       COUNTER, "m³",	"" },
	{ "kg",	  NULL,		  NULL,	   "weight",	       COUNTER, "kg",	"" },
	{ "W",	  NULL,		  NULL,	   "power",	       GAUGE,	"W",	"" },
	{ "J/h",  NULL,		  NULL,	   "power",	       GAUGE,	"W",	" / 3600" },
	{ "var",  NULL,		  NULL,	   "reactive_power",   GAUGE,	"var",	"" },
	{ "VA",	  NULL,		  NULL,	   "apparent_power",   GAUGE,	"VA",	"" },
	{ "m3/h", NULL,		  NULL,	   "volume_flow_rate", GAUGE,	"m³/h",	"" },
	{ "degC", NULL,		  NULL,	   "temperature",      GAUGE,	"°C",	"" },
	/* As a temperature, a difference of 20 K would be shown as -253 °C. */
	{ "K",	  NULL,		  NULL,	   NULL,	       GAUGE,	"K",	"" },
	{ "degF", "difference",	  NULL,	   NULL,	       GAUGE,	"°F",	"" },
	{ "degF", NULL,		  NULL,	   "temperature",      GAUGE,	"°F",	"" },
	{ "bar",  NULL,		  NULL,	   "pressure",	       GAUGE,	"bar",	"" },
	{ "V",	  NULL,		  NULL,	   "voltage",	       GAUGE,	"V",	"" },
	{ "A",	  NULL,		  NULL,	   "current",	       GAUGE,	"A",	"" },
	{ "Hz",	  NULL,		  NULL,	   "frequency",	       GAUGE,	"Hz",	"" },
	{ "s",	  NULL,		  NULL,	   "duration",	       GAUGE,	"s",	"" },
	{ "%",	  "humidity",	  NULL,	   "humidity",	       GAUGE,	"%",	"" },
	{ "",	  "power_factor", NULL,	   "power_factor",     GAUGE,	NULL,	"" },
	{ "",	  "heat_cost",	  NULL,	   NULL,	       COUNTER, NULL,	"" },
};

/* clang-format on */

static bool has_part(const char *text, const char *part)
{
	return !part || (text && strstr(text, part));
}

static struct sensor_kind kind_of(const struct meterbus_header *header,
				  const struct meterbus_record *record)
{
	struct sensor_kind plain = { .arithmetic = "" };

	if (record->type != METERBUS_VALUE_NUMBER)
		return plain;
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (!strcmp(kinds[i].unit, record->unit) &&
		    has_part(record->quantity, kinds[i].quantity) &&
		    has_part(header->medium, kinds[i].medium))
			return kinds[i];
	if (*record->unit) {
		plain.state_class = GAUGE;
		plain.shown_unit = record->unit;
	}
	return plain;
}

/* Without a value there is no telling yet whether it will be a number. */
static bool has_sensor(const struct meterbus_record *record)
{
	return record->type != METERBUS_VALUE_NONE &&
	       record->type != METERBUS_VALUE_BYTES;
}

uint32_t discovery_signature(const struct meterbus_readout *readout)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);
	const struct meterbus_record *record;
	char secondary[SECONDARY_TEXT];
	uint32_t hash = hash_text(HASH_START,
				  secondary_text(header->secondary, secondary));

	for (size_t i = 0; (record = meterbus_readout_record(readout, i)); i++)
		if (has_sensor(record))
			hash = hash_text(hash_text(hash, record->key),
					 record->unit);
	return hash ?: 1;
}

/* By the meter, not by its name: a new meter's counters start a new history. */
static char *device_id(const struct discovery *discovery)
{
	const struct meterbus_header *header =
		meterbus_readout_header(discovery->readout);
	char secondary[SECONDARY_TEXT];

	if (header->has_id)
		return new_text("mbus_%s",
				secondary_text(header->secondary, secondary));
	return new_text("mbus_%08" PRIx32,
			hash_text(HASH_START, discovery->reading_topic));
}

static void add_new_text(struct json_object *object, const char *key,
			 char *text)
{
	row_add_optional(object, key, text);
	free(text);
}

static struct json_object *new_object(void)
{
	return output_need(json_object_new_object());
}

static struct json_object *add_object(struct json_object *object,
				      const char *key)
{
	struct json_object *member = new_object();

	json_object_object_add(object, key, member);
	return member;
}

static void append(struct json_object *object, const char *key,
		   struct json_object *item)
{
	if (!json_object_object_get(object, key))
		json_object_object_add(object, key,
				       output_need(json_object_new_array()));
	json_object_array_add(json_object_object_get(object, key), item);
}

static void add_device(struct json_object *sensor,
		       const struct discovery *discovery, const char *id)
{
	const struct meterbus_header *header =
		meterbus_readout_header(discovery->readout);
	struct json_object *device = add_object(sensor, "device");
	struct json_object *origin = add_object(sensor, "origin");

	append(device, "identifiers", text_to_json(id));
	row_add_optional(device, "name", discovery->name);
	row_add_optional(device, "manufacturer", header->manufacturer);
	row_add_optional(device, "model", header->model ?: header->medium);
	row_add_optional(device, "serial_number", header->id);
	row_add_optional(origin, "name", "mbusctl");
	row_add_optional(origin, "sw_version", VERSION);
}

static void add_availability(struct json_object *sensor, const char *topic)
{
	struct json_object *entry = new_object();

	row_add_optional(entry, "topic", topic);
	append(sensor, "availability", entry);
}

/* "voltage_l1_l2" becomes "Voltage L1 L2". */
static char *title_of(const char *key)
{
	char *title = new_text("%s", key);

	for (char *c = title; *c; c++) {
		if (*c == '_')
			*c = ' ';
		else if (c == title ||
			 (c[-1] == ' ' && isdigit((unsigned char)c[1])))
			*c = toupper((unsigned char)*c);
	}
	return title;
}

/*
 * "None" makes the state unknown. The sensors of a meter that was replaced
 * still listen to its name, and must not take the new one's values.
 */
static char *template_of(const struct meterbus_header *header, const char *key,
			 const char *arithmetic)
{
	return new_text(
		"{%% set v = value_json.records | selectattr('key', 'eq', '%s') | map(attribute='value') | first | default(none) %%}"
		"{{ v%s if v is not none and " IS_METER " else none }}",
		key, arithmetic, header->id);
}

static void add_classes(struct json_object *sensor,
			const struct meterbus_record *record,
			const struct sensor_kind *kind)
{
	const char *state_class = kind->state_class;
	enum record_role role = record_role(record);

	/* Statistics would take these for consumption, or for the present. */
	if (role == ROLE_STORED || role == ROLE_OTHER)
		state_class = NULL;
	/* It takes a fall for a reset, so it is only for those that have one. */
	else if (role == ROLE_RESETTABLE && state_class)
		state_class = "total_increasing";

	if (role != ROLE_OTHER)
		row_add_optional(sensor, "device_class", kind->device_class);
	row_add_optional(sensor, "state_class", state_class);
	row_add_optional(sensor, "unit_of_measurement", kind->shown_unit);
	if (!kind->state_class || role == ROLE_OTHER)
		row_add_optional(sensor, "entity_category", "diagnostic");
	if (role == ROLE_STORED || record->type == METERBUS_VALUE_TIME)
		row_add_flag(sensor, "enabled_by_default", false);
}

/* Adds what all entities have, and puts @sensor. */
static void announce(const struct discovery *discovery, const char *component,
		     const char *key, struct json_object *sensor)
{
	const char *status_topic = discovery->broker->identity.status_topic;
	char *id = device_id(discovery);
	char *topic = new_text("%s/%s/%s/%s/config", discovery->prefix,
			       component, id, key);

	add_new_text(sensor, "name", title_of(key));
	add_new_text(sensor, "unique_id", new_text("%s_%s", id, key));
	row_add_optional(sensor, "state_topic", discovery->reading_topic);
	add_availability(sensor, discovery->availability_topic);
	if (status_topic)
		add_availability(sensor, status_topic);
	row_add_optional(sensor, "availability_mode", "all");
	add_device(sensor, discovery, id);

	broker_publish(discovery->broker, topic,
		       json_object_to_json_string_ext(
			       sensor, JSON_C_TO_STRING_NOSLASHESCAPE),
		       NULL);
	json_object_put(sensor);
	free(topic);
	free(id);
}

static void announce_record(const struct discovery *discovery,
			    const struct meterbus_record *record)
{
	const struct meterbus_header *header =
		meterbus_readout_header(discovery->readout);
	struct sensor_kind kind = kind_of(header, record);
	struct json_object *sensor = new_object();

	add_new_text(sensor, "value_template",
		     template_of(header, record->key, kind.arithmetic));
	add_classes(sensor, record, &kind);
	announce(discovery, "sensor", record->key, sensor);
}

/* On with any word of the status but one, which passes by itself. */
static void announce_problem(const struct discovery *discovery)
{
	const char *id = meterbus_readout_header(discovery->readout)->id;
	struct json_object *sensor = new_object();

	add_new_text(
		sensor, "value_template",
		new_text(
			"{{ ('ON' if value_json.status | reject('eq', 'application busy') | list else 'OFF') if " IS_METER
			" else none }}",
			id));
	row_add_optional(sensor, "json_attributes_topic",
			 discovery->reading_topic);
	add_new_text(sensor, "json_attributes_template",
		     new_text("{{ {'status': value_json.status if " IS_METER
			      " else []} | tojson }}",
			      id));
	row_add_optional(sensor, "device_class", "problem");
	row_add_optional(sensor, "entity_category", "diagnostic");
	announce(discovery, "binary_sensor", "problem", sensor);
}

void discovery_announce(const struct discovery *discovery)
{
	const struct meterbus_record *record;

	for (size_t i = 0;
	     (record = meterbus_readout_record(discovery->readout, i)); i++)
		if (has_sensor(record))
			announce_record(discovery, record);
	announce_problem(discovery);
}
