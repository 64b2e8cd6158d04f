/* SPDX-License-Identifier: MIT */
/* What the routes lead to. Documentation/web.md says what each does. */
#ifndef GATEWAY_WEB_HANDLERS_H
#define GATEWAY_WEB_HANDLERS_H

#include "web.h"

/* files.c */
web_handler web_get_file;
/* For each file its name and its text, then an empty name. */
extern const char web_files[];

/* meters.c */
web_handler web_get_meters, web_get_state, web_get_readout, web_get_telegrams;

/* read-now.c */
web_handler web_read_now;
/* Until the reading that was asked of the request's meter; negative if none was. */
int64_t web_read_wait_ms(struct web_request *request);

/* buses.c */
web_handler web_get_gateway, web_get_buses, web_get_metrics;

/* alerts.c */
web_handler web_get_alerts;

/* rows.c */
web_handler web_add_meters, web_edit_meter, web_remove_meter, web_accept_meter;

/* finds.c */
web_handler web_replace_meter;

/* upload.c */
web_handler web_put_list;

/* past.c */
web_handler web_get_series, web_get_report;

/* Each is in the file of its name, and takes GET, POST and DELETE. */
web_handler web_scan, web_doctor, web_logger;
web_handler web_get_logger_csv;

/* verify.c */
web_handler web_verify, web_get_verify_csv;

/* backup.c */
web_handler web_get_backup;

/* change.c */
web_handler web_change;
/* Adds the "settings" and "rates" that the meter of @readout can be given. */
void web_add_changes(struct json_object *state,
		     const struct meterbus_readout *readout);

#endif
