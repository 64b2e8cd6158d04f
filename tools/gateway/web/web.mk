# SPDX-License-Identifier: MIT
# The assembler includes the page's files, which the compiler does not report.

$(O)/obj/tools/gateway/web/files.o: $(wildcard tools/gateway/web/page/*)
