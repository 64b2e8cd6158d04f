// SPDX-License-Identifier: MIT
/*
 * Options may stand anywhere, so the command is found first, and then the line
 * is parsed with that command's options.
 */

#include <ctype.h>
#include <string.h>

#include "options.h"

static bool is_option(const char *word)
{
	return word[0] == '-' && word[1] && !isdigit((unsigned char)word[1]);
}

static const struct cli_option *in_table(const struct cli_option *option,
					 const char *word)
{
	size_t len = strcspn(word + 2, "=");

	for (; option && option->name; option++) {
		if (word[1] != '-' && word[1] == option->letter &&
		    (option->arg || !word[2]))
			return option;
		if (word[1] == '-' && strlen(option->name) == len &&
		    !strncmp(option->name, word + 2, len))
			return option;
	}
	return NULL;
}

static const struct cli_option *find_option(const struct command *command,
					    const char *word)
{
	const struct cli_option *option = NULL;

	for (size_t i = 0; command && !option && i < COMMAND_OPTION_TABLES; i++)
		option = in_table(command->options[i], word);
	return option ? option : in_table(common_options, word);
}

/* The value in "--baud=2400" or "-bmbus0", or NULL. */
static const char *attached_value(const char *word)
{
	const char *equals = strchr(word, '=');

	if (word[1] == '-')
		return equals ? equals + 1 : NULL;
	return word[2] ? word + 2 : NULL;
}

static bool takes_next_word(const char *word, const char *next)
{
	const struct cli_option *option = NULL;

	for (size_t i = 0; command_at(i) && !option; i++)
		option = find_option(command_at(i), word);
	if (attached_value(word) || !next)
		return false;
	/* An option that is unknown here may be one of the gateway's. */
	return option ? !!option->arg :
			word[2] && !is_option(next) && !find_command(next);
}

const char *command_word(int argc, char **argv)
{
	for (int i = 1; i < argc; i++) {
		if (!is_option(argv[i]))
			return argv[i];
		if (takes_next_word(argv[i], argv[i + 1]))
			i++;
	}
	return NULL;
}

/* Leaves the operands, the command's name first, at the start of @argv. */
int parse_options(const struct command *command, int *argc, char **argv)
{
	bool only_operands = false;
	int operands = 0;

	for (int i = 1; i < *argc; i++) {
		const struct cli_option *option;
		const char *word = argv[i];
		const char *value;

		if (only_operands || !is_option(word)) {
			argv[operands++] = argv[i];
			continue;
		}
		if (!strcmp(word, "--")) {
			only_operands = true;
			continue;
		}

		/* The value is left out: it may be a key. */
		option = find_option(command, word);
		if (!option)
			return usage_error(
				"unknown option '%.*s'; see 'mbusctl %s%s--help'",
				(int)strcspn(word, "="), word,
				command ? command->name : "",
				command ? " " : "");
		value = attached_value(word);
		if (!option->arg && value)
			return usage_error("--%s takes no value", option->name);
		if (option->arg && !value && ++i == *argc)
			return usage_error("--%s needs a value: --%s %s",
					   option->name, option->name,
					   option->arg);

		if (option->each)
			option->each(value ? value : argv[i]);
		else if (option->arg)
			*option->value = value ? value : argv[i];
		else
			*option->flag = true;
	}
	argv[operands] = NULL;
	*argc = operands;
	return 0;
}
