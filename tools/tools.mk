# SPDX-License-Identifier: MIT
# libmeterbus, mbusctl and mbussim.
#
#   WERROR=1     warnings are errors
#   SANITIZE=1   ASan and UBSan; give it an O= of its own
#   WITH_AES=0   no decryption, no Nettle
#   WITH_MQTT=0  no MQTT output, no libmosquitto
#
# The build folder remembers the last two, so "make install" need not repeat them.

ifeq ($(origin CC),default)
CC := $(CROSS_COMPILE)gcc
endif
ifeq ($(origin AR),default)
AR := $(CROSS_COMPILE)ar
endif
PKG_CONFIG ?= $(shell command -v $(CROSS_COMPILE)pkg-config || echo pkg-config)
CFLAGS ?= -O2 -g
BUILT_FEATURES := $(shell cat $(O)/features 2>/dev/null)
WITH_AES ?= $(or $(word 1,$(BUILT_FEATURES)),1)
WITH_MQTT ?= $(or $(word 2,$(BUILT_FEATURES)),1)
SOVERSION := 0

enabled = $(filter 1,$(1))
Q := $(if $(call enabled,$(V)),,@)
say = $(if $(Q),@printf '  %-6s %s\n' $(1) $@)

LIB_PKGS := libnl-genl-3.0 $(if $(call enabled,$(WITH_AES)),nettle)
CTL_PKGS := json-c inih $(if $(call enabled,$(WITH_MQTT)),libmosquitto)
SIM_PKGS := inih
pkg_libs = $(shell $(PKG_CONFIG) --libs $(1))
pkg_includes = $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(1) 2>/dev/null || true))

SANITIZERS := $(if $(call enabled,$(SANITIZE)),-fsanitize=address -fsanitize=undefined \
	-fno-sanitize-recover=all -fno-omit-frame-pointer)
TOOLS_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DVERSION='"$(VERSION)"' \
	-DWITH_AES=$(WITH_AES) -DWITH_MQTT=$(WITH_MQTT) \
	-Iuapi -Idriver -Itools -Itools/lib $(PKG_INCLUDES) $(CPPFLAGS)
PKG_INCLUDES := $(call pkg_includes,$(LIB_PKGS) $(CTL_PKGS))
TOOLS_CFLAGS = -std=gnu11 -fPIC -pthread -Wall -Wextra -Wshadow -Wmissing-prototypes \
	-Wstrict-prototypes $(if $(call enabled,$(WERROR)),-Werror) $(SANITIZERS) $(CFLAGS)
LINK = $(CC) -pthread $(SANITIZERS) $(CFLAGS) $(LDFLAGS)

sources = $(sort $(wildcard $(1)/*.c $(1)/*/*.c))
objects = $(patsubst %.c,$(O)/obj/%.o,$(1))
LIB_SRCS := $(call sources,tools/lib) $(call sources,driver/link)
CTL_SRCS := $(call sources,tools/mbusctl)
SIM_SRCS := $(call sources,tools/mbussim)

.PHONY: tools tools-deps FORCE
tools: $(O)/mbusctl $(O)/mbussim $(O)/libmeterbus.so

tools-deps:
	@$(PKG_CONFIG) --exists $(LIB_PKGS) $(CTL_PKGS) || { \
		echo "Missing one of: pkg-config $(LIB_PKGS) $(CTL_PKGS)." \
		     "On Debian, 'make deps' installs them." >&2; exit 1; }

ifneq ($(BUILT_FEATURES),$(WITH_AES) $(WITH_MQTT))
$(O)/features: FORCE
endif
$(O)/features:
	$(if $(filter-out 0 1,$(WITH_AES) $(WITH_MQTT)),$(error WITH_AES and WITH_MQTT take 0 or 1))
	@mkdir -p $(@D)
	@echo $(WITH_AES) $(WITH_MQTT) >$@

$(O)/obj/%.o: %.c $(O)/features | tools-deps
	$(call say,CC)
	@mkdir -p $(@D)
	$(Q)$(CC) $(TOOLS_CPPFLAGS) $(TOOLS_CFLAGS) -MMD -MP -c -o $@ $<

# The programs' own archives leave out main(), so that tests can link them.
$(O)/libmeterbus.a: $(call objects,$(LIB_SRCS))
$(O)/obj/mbusctl.a: $(call objects,$(filter-out tools/mbusctl/main.c,$(CTL_SRCS)))
$(O)/obj/mbussim.a: $(call objects,$(filter-out tools/mbussim/main.c,$(SIM_SRCS)))
$(O)/%.a:
	$(call say,AR)
	$(Q)mkdir -p $(@D) && rm -f $@ && $(AR) rcs $@ $^

$(O)/libmeterbus.so: $(call objects,$(LIB_SRCS)) tools/lib/libmeterbus.map
	$(call say,LD)
	$(Q)$(LINK) -shared -Wl,-soname,libmeterbus.so.$(SOVERSION) -Wl,--no-undefined \
		-Wl,--version-script=tools/lib/libmeterbus.map -o $@.$(VERSION) \
		$(filter %.o,$^) $(call pkg_libs,$(LIB_PKGS))
	$(Q)ln -sf libmeterbus.so.$(VERSION) $@.$(SOVERSION)
	$(Q)ln -sf libmeterbus.so.$(SOVERSION) $@

$(O)/mbusctl: $(call objects,$(CTL_SRCS)) $(O)/libmeterbus.a
	$(call say,LD)
	$(Q)$(LINK) -o $@ $^ $(call pkg_libs,$(CTL_PKGS) $(LIB_PKGS))

$(O)/mbussim: $(call objects,$(SIM_SRCS))
	$(call say,LD)
	$(Q)$(LINK) -o $@ $^ $(call pkg_libs,$(SIM_PKGS))

-include $(shell find $(O)/obj -name '*.d' 2>/dev/null)
