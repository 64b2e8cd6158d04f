// SPDX-License-Identifier: MIT
/* How to free a serial port that the kernel uses as a console. */

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "console.h"

#define KEY "console="
#define BLANKS " \t\n"

/* The screen is tty0 to tty63, and only serial ports have letters there. */
static bool is_serial(const char *name)
{
	return !strncmp(name, "tty", 3) && isalpha((unsigned char)name[3]);
}

bool console_find(const char *path, char name[CONSOLE_NAME])
{
	char line[128], number[32] = "";
	bool found = false;
	struct stat node;
	FILE *consoles;

	if (path && (stat(path, &node) || !S_ISCHR(node.st_mode)))
		return false;
	if (path)
		snprintf(number, sizeof(number), " %u:%u\n",
			 major(node.st_rdev), minor(node.st_rdev));

	consoles = fopen("/proc/consoles", "re");
	if (!consoles)
		return false;
	while (!found && fgets(line, sizeof(line), consoles)) {
		snprintf(name, CONSOLE_NAME, "%.*s", (int)strcspn(line, " "),
			 line);
		found = path ? !!strstr(line, number) : is_serial(name);
	}
	fclose(consoles);
	return found;
}

/* Whether the argument at @word is console=@name, or names a UART's address. */
static bool names_console(const char *word, const char *name, bool by_address)
{
	size_t len;

	if (strncmp(word, KEY, strlen(KEY)) != 0)
		return false;
	word += strlen(KEY);
	len = strcspn(word, "," BLANKS);
	if (by_address)
		return !strncmp(word, "uart", 4) ||
		       !strncmp(word, "pl011", 5) || memchr(word, ':', len);
	return len == strlen(name) && !strncmp(word, name, len);
}

static const char *find_argument(const char *line, const char *name,
				 bool by_address)
{
	while (*line && !names_console(line, name, by_address)) {
		line += strcspn(line, BLANKS);
		line += strspn(line, BLANKS);
	}
	return *line ? line : NULL;
}

void console_advice_for(const char *name, const char *command_line, char *text,
			size_t size)
{
	const char *word = find_argument(command_line, name, false) ?:
				   find_argument(command_line, name, true);

	if (word)
		snprintf(
			text, size,
			"remove '%.*s' from the kernel's command line (on a Raspberry Pi it is console=serial0 in cmdline.txt) and reboot",
			(int)strcspn(word, BLANKS), word);
	else
		snprintf(
			text, size,
			"the firmware or the device tree chose %s, so add 'console=tty0' to the kernel's command line and reboot",
			name);
}

void console_advice(const char *name, char *text, size_t size)
{
	FILE *file = fopen("/proc/cmdline", "re");
	char line[4096] = "";

	if (file && !fgets(line, sizeof(line), file))
		*line = '\0';
	if (file)
		fclose(file);
	console_advice_for(name, line, text, size);
}
