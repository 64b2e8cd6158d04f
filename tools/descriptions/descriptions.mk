# SPDX-License-Identifier: MIT
# The descriptions go into the library as text, so it needs no files at run time.

DESCRIPTIONS := $(sort $(wildcard tools/descriptions/*.ini))
BUILTINS := $(O)/obj/tools/lib/meters/builtins

# The folder changes when a file goes.
$(BUILTINS).c: $(DESCRIPTIONS) tools/descriptions tools/descriptions/descriptions.mk
	$(call say,GEN)
	@mkdir -p $(@D)
	$(Q){ echo '#include "meters/description.h"'; \
	echo 'const struct builtin meters_builtins[] = {'; \
	for file in $(DESCRIPTIONS); do \
		echo "{ \"$$(basename $$file .ini)\", \"\""; \
		sed -n 's/[\\"]/\\&/g; s/^manufacturer *=\(.*\)/"\1"/p' $$file; \
		echo ,; \
		sed 's/[\\"?]/\\&/g; s/.*/"&\\n"/' $$file; \
		echo '},'; \
	done; \
	echo '{ 0 } };'; } >$@

$(BUILTINS).o: $(BUILTINS).c $(O)/features | tools-deps
	$(call say,CC)
	$(Q)$(CC) $(TOOLS_CPPFLAGS) $(TOOLS_CFLAGS) -MMD -MP -c -o $@ $<

$(O)/libmeterbus.a $(O)/libmeterbus.so: $(BUILTINS).o
