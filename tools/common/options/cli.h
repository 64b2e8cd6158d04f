/* SPDX-License-Identifier: MIT */
/* What every command shares: options, messages and the bus. */
#ifndef COMMON_CLI_H
#define COMMON_CLI_H

#include <signal.h>
#include <stdbool.h>

#include <meterbus.h>

#include "text/number.h"

#define ARRAY_SIZE(a) (sizeof(a) / sizeof((a)[0]))
#define PRINTF_LIKE(f, a) __attribute__((__format__(__printf__, f, a)))

enum exit_status {
	STATUS_OK,
	STATUS_FAILED, /* a meter or an input failed; the rest was done */
	STATUS_USAGE,
	STATUS_NO_BUS,
};

static inline int worse(int status, int other)
{
	return status > other ? status : other;
}

enum format {
	FORMAT_TABLE,
	FORMAT_JSON,
	FORMAT_CSV,
};

/* One option. A table of them ends with a row that has no name. */
struct cli_option {
	const char *name;
	const char *help;
	/* Either an argument, named for the help, and where it goes ... */
	const char *arg;
	const char **value;
	/* ... or a flag. */
	bool *flag;
	char letter;
	/* In place of @value, for an option that may be repeated. */
	void (*each)(const char *value);
};

/* The options that all commands take, checked. */
struct cli {
	const char *bus; /* -b, else $MBUS_BUS, else NULL */
	char **line; /* the whole command line, as it was given */
	enum format format;
	bool format_given;
	struct output *
		out; /* stdout in that format; it is flushed and checked at the end */
	struct n_mbus_settings settings; /* --baud, --window and the like */
};

/* common-options.c: --spreadsheet and --decimal-comma; the second table has only that. */
extern const struct cli_option csv_options[];
#define decimal_comma_options (csv_options + 1)

#define COMMAND_OPTION_TABLES 3

struct command {
	const char *name;
	const char *args; /* for the usage line: "METER..." */
	const char *summary; /* one line, for the list of commands */
	const char *help; /* for --help; ends with a newline */
	const struct cli_option *options[COMMAND_OPTION_TABLES];
	/* Gets the operands alone, and returns an exit status. */
	int (*run)(const struct cli *cli, int argc, char **argv);
	/* Or, for another program's command, gets the whole command line. */
	int (*hand_over)(const struct command *command, char **argv);
};

/* program.c: all of main(). @commands ends with NULL. */
int run_program(const struct command *const *commands, int argc, char **argv);
/* open_bus() for the command's only bus, which is closed at the end. */
int command_bus(const struct cli *cli, struct meterbus **bus);
/* An input has failed, and the command goes on: the exit status is at least 1. */
void fail_at_exit(void);

/* message.c: one line on stderr, with control characters made harmless. */
PRINTF_LIKE(1, 2) void complain(const char *format, ...);
/* The same, and returns STATUS_USAGE. */
PRINTF_LIKE(1, 2) int usage_error(const char *format, ...);

#define BAUD_RATES "300, 600, 1200, 2400, 4800, 9600, 19200 or 38400"

/* parse.c: these two only tell whether @text is valid. */
bool text_to_number(const char *text, unsigned long *value);
bool text_to_baud(const char *text, uint32_t *baud);
/* Each of these says what was wrong and returns STATUS_USAGE, or returns 0. */
int parse_number(const char *what, const char *text, unsigned long min,
		 unsigned long max, unsigned long *value);
int parse_baud(const char *text, uint32_t *baud);
int parse_meter(const char *text, struct meterbus_address *address);

/* bus.c: opens the bus with cli->settings, or says why not: STATUS_NO_BUS. */
int open_bus(const struct cli *cli, struct meterbus **bus);
/* Why meterbus_open(@name) gave @err, and the next thing to try. */
void explain_open_error(const char *name, int err, char *text, size_t size);
/* Why a call on @bus gave @err, and the next thing to try. */
void explain_error(struct meterbus *bus, int err, char *text, size_t size);
/* STATUS_NO_BUS if @err means that the bus is gone or barred, else STATUS_FAILED. */
int error_status(int err);
/* Says what explain_error() says, and returns error_status(). */
int report_error(struct meterbus *bus, int err);

/* signals.c: after catch_stop_signals(), SIGINT and SIGTERM only set this. */
extern volatile sig_atomic_t stop_requested;
void catch_stop_signals(void);
/* The same, and from then on each call that would use @bus fails with -EINTR. */
void stop_bus_on_signals(struct meterbus *bus);

#endif
