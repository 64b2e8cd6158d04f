# SPDX-License-Identifier: MIT
# The assembler includes the page's files, which the compiler does not report.
# Their checksum is for a compiler cache, which would not see them change.

PAGE_FILES := $(sort $(wildcard $(addprefix tools/gateway/web/page/*.,html css svg js)))
$(O)/obj/tools/gateway/web/files.o: $(PAGE_FILES)
$(O)/obj/tools/gateway/web/files.o: TOOLS_CPPFLAGS += -DPAGE_SUM='"$(shell cat $(PAGE_FILES) | cksum)"' \
	-DPAGE_NAMES='"$(filter-out types.js,$(notdir $(PAGE_FILES)))"'
