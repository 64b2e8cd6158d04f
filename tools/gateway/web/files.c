// SPDX-License-Identifier: MIT
/*
 * The page's files. Ours are in the program, so it finds them wherever it is.
 * Chart.js is the system's, so it is upgraded with the system.
 */

#include <errno.h>
#include <string.h>

#include "handlers.h"

#ifndef CHART_JS
#define CHART_JS "/usr/share/javascript/chart.js/chart.min.js"
#endif

/* web.mk gives both. */
#ifndef PAGE_SUM
#define PAGE_SUM ""
#define PAGE_NAMES "index.html"
#endif

#define JAVASCRIPT "text/javascript; charset=utf-8"

__asm__("/* " PAGE_SUM " */\n"
	".pushsection .rodata\n"
	".globl web_files\n"
	".hidden web_files\n"
	"web_files:\n"
	".irp name, " PAGE_NAMES "\n"
	".asciz \"\\name\"\n"
	".incbin \"tools/gateway/web/page/\\name\"\n"
	".byte 0\n"
	".endr\n"
	".byte 0\n"
	".popsection\n");

static const char *type_of(const char *name)
{
	static const char *const types[][2] = {
		{ ".html", "text/html; charset=utf-8" },
		{ ".css", "text/css; charset=utf-8" },
		{ ".svg", "image/svg+xml" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if (same_text(strrchr(name, '.'), types[i][0]))
			return types[i][1];
	return JAVASCRIPT;
}

static void send_chart_js(struct web_request *request)
{
	FILE *file = fopen(CHART_JS, "re");
	char block[BUFSIZ];
	size_t len;

	if (!file) {
		web_refuse(request, MHD_HTTP_NOT_FOUND,
			   "%s: %s; install libjs-chart.js", CHART_JS,
			   strerror(errno));
		return;
	}
	while ((len = fread(block, 1, sizeof(block), file)))
		fwrite(block, 1, len, request->file);
	fclose(file);
}

void web_get_file(struct web_request *request)
{
	const char *wanted = *request->name ? request->name : "index.html";
	const char *name = web_files;

	request->type = type_of(wanted);
	if (!strcmp(wanted, "chart.min.js")) {
		send_chart_js(request);
		return;
	}
	while (*name) {
		const char *text = name + strlen(name) + 1;

		if (!strcmp(name, wanted)) {
			fputs(text, request->file);
			return;
		}
		name = text + strlen(text) + 1;
	}
	web_refuse(request, MHD_HTTP_NOT_FOUND, "there is no such file");
}
