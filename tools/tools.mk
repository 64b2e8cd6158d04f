# SPDX-License-Identifier: MIT
# libmeterbus, mbusctl, mbusctl-gateway and mbussim.
#
#   WERROR=1        warnings are errors
#   SANITIZE=1      ASan and UBSan; give it an O= of its own
#   WITH_AES=0      no decryption, no Nettle
#   WITH_GATEWAY=0  no mbusctl-gateway, and none of its libraries
#   WITH_MQTT=0, WITH_HISTORY=0, WITH_WEB=0, WITH_MODBUS=0
#                   a gateway without that part and its library
#   RUNPATH=        programs that leave it to the system to find libmeterbus
#
# The build folder remembers each WITH_, so "make install" need not repeat it.

# The gateway's optional parts, as FEATURE:folder:package.
PARTS := MQTT:mqtt:libmosquitto HISTORY:history:sqlite3 WEB:web:libmicrohttpd \
	MODBUS:modbus:libmodbus

ifeq ($(origin CC),default)
CC := $(CROSS_COMPILE)gcc
endif
ifeq ($(origin AR),default)
AR := $(CROSS_COMPILE)ar
endif
PKG_CONFIG ?= $(shell command -v $(CROSS_COMPILE)pkg-config || echo pkg-config)
CFLAGS ?= -O2 -g
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
# In the build folder, and wherever the installed tree is put.
RUNPATH ?= $$ORIGIN:$$ORIGIN/$(shell realpath -ms --relative-to='$(BINDIR)' '$(LIBDIR)' \
	2>/dev/null || echo ../lib)
SOVERSION := 0

enabled = $(filter 1,$(1))
Q := $(if $(call enabled,$(V)),,@)
say = $(if $(Q),@printf '  %-6s %s\n' $(1) $@)

column = $(foreach row,$(2),$(word $(1),$(subst :, ,$(row))))
FEATURES := $(addprefix WITH_,AES GATEWAY $(call column,1,$(PARTS)))
BUILT_FEATURES := $(shell cat $(O)/features 2>/dev/null)
$(foreach name,$(FEATURES),$(eval $(name) ?= $(if $(filter $(name)=0,$(BUILT_FEATURES)),0,1)))
FEATURE_VALUES := $(foreach name,$(FEATURES),$(name)=$($(name)))
PARTS_IN := $(foreach row,$(PARTS),$(if $(call enabled,$(WITH_$(call column,1,$(row)))),$(row)))
FOLDERS_OUT := $(patsubst %,tools/gateway/%/,$(call column,2,$(filter-out $(PARTS_IN),$(PARTS))))

LIB_PKGS := libnl-genl-3.0 $(if $(call enabled,$(WITH_AES)),nettle)
CTL_PKGS := json-c
GATEWAY_PKGS := $(CTL_PKGS) $(if $(call enabled,$(WITH_GATEWAY)),$(call column,3,$(PARTS_IN)))
pkg_libs = $(if $(strip $(1)),$(shell $(PKG_CONFIG) --libs $(1)))
pkg_includes = $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(1) 2>/dev/null || true))

SANITIZERS := $(if $(call enabled,$(SANITIZE)),-fsanitize=address -fsanitize=undefined \
	-fno-sanitize-recover=all -fno-omit-frame-pointer)
TOOLS_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DVERSION='"$(VERSION)"' \
	$(addprefix -D,$(FEATURE_VALUES)) \
	-Iuapi -Idriver -Itools -Itools/lib $(PKG_INCLUDES) $(CPPFLAGS)
PKG_INCLUDES := $(call pkg_includes,$(LIB_PKGS) $(GATEWAY_PKGS))
TOOLS_CFLAGS = -std=gnu11 -fPIC -pthread -Wall -Wextra -Wshadow -Wmissing-prototypes \
	-Wstrict-prototypes $(if $(call enabled,$(WERROR)),-Werror) $(SANITIZERS) $(CFLAGS)
LINK = $(CC) -pthread $(SANITIZERS) $(CFLAGS) $(LDFLAGS)

sources = $(sort $(shell find $(1) -name '[!.]*.c'))
objects = $(patsubst %.c,$(O)/obj/%.o,$(1))
LIB_SRCS := $(call sources,tools/lib tools/text) $(call sources,driver/link)
COMMON_SRCS := $(call sources,tools/common tools/text)
CTL_SRCS := $(call sources,tools/mbusctl)
GATEWAY_SRCS := $(filter-out $(addsuffix %,$(FOLDERS_OUT)),$(call sources,tools/gateway))
SIM_SRCS := $(call sources,tools/mbussim)

.PHONY: tools tools-deps FORCE
PROGRAMS := $(O)/mbusctl $(O)/mbussim $(if $(call enabled,$(WITH_GATEWAY)),$(O)/mbusctl-gateway)
tools: $(PROGRAMS) $(O)/libmeterbus.so

# The oldest versions that have what we call; Documentation/installing.md says what that is.
OLDEST := libnl-genl-3.0:3.4 nettle:3.0 json-c:0.15 libmosquitto:2.0 sqlite3:3.35 \
	libmicrohttpd:0.9.74 libmodbus:3.1.6
NEEDED := $(foreach row,$(filter $(LIB_PKGS:=:%) $(GATEWAY_PKGS:=:%),$(OLDEST)),'$(subst :, >= ,$(row))')

tools-deps:
	@$(PKG_CONFIG) --print-errors --short-errors --exists $(NEEDED) || { \
		echo "Needed are pkg-config and:" $(NEEDED). \
		     "On Debian, 'make deps' installs them." \
		     "WITH_GATEWAY=0 builds without those of the gateway." >&2; exit 1; }

ifneq ($(BUILT_FEATURES),$(FEATURE_VALUES))
$(O)/features: FORCE
endif
$(O)/features:
	$(foreach wrong,$(filter-out %=0 %=1,$(FEATURE_VALUES)),$(error $(wrong): it must take 0 or 1))
	@mkdir -p $(@D)
	@echo $(FEATURE_VALUES) >$@

ifneq ($(shell cat $(O)/runpath 2>/dev/null),$(RUNPATH))
$(O)/runpath: FORCE
endif
$(O)/runpath:
	@mkdir -p $(@D)
	@echo '$(RUNPATH)' >$@

$(O)/obj/%.o: %.c $(O)/features driver/version.h | tools-deps
	$(call say,CC)
	@mkdir -p $(@D)
	$(Q)$(CC) $(TOOLS_CPPFLAGS) $(TOOLS_CFLAGS) -MMD -MP -c -o $@ $<

# The programs' own archives leave out main(), so that tests can link them.
$(O)/libmeterbus.a: $(call objects,$(LIB_SRCS))
$(O)/obj/mbusctl.a: $(call objects,$(filter-out tools/mbusctl/main.c,$(CTL_SRCS)))
$(O)/obj/gateway.a: $(call objects,$(filter-out tools/gateway/main.c,$(GATEWAY_SRCS)))
$(O)/obj/common.a: $(call objects,$(COMMON_SRCS))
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

# $(call link_with_library,PACKAGES)
link_with_library = $(LINK) -o $@ $(filter-out %/runpath,$^) -Wl,--as-needed $(call pkg_libs,$(1)) \
	-lm $(if $(RUNPATH),-Xlinker -rpath='$(RUNPATH)')

$(O)/mbusctl: $(call objects,$(CTL_SRCS)) $(O)/obj/common.a $(O)/libmeterbus.so $(O)/runpath
	$(call say,LD)
	$(Q)$(call link_with_library,$(CTL_PKGS))

$(O)/mbusctl-gateway: $(call objects,$(GATEWAY_SRCS)) $(O)/obj/common.a $(O)/libmeterbus.so \
		$(O)/runpath
	$(call say,LD)
	$(Q)$(call link_with_library,$(GATEWAY_PKGS))

$(O)/mbussim: $(call objects,$(SIM_SRCS)) $(O)/obj/common.a
	$(call say,LD)
	$(Q)$(LINK) -o $@ $^

include tools/descriptions/descriptions.mk

# A part's own rules, such as those for files that it has built in.
include $(filter-out $(addsuffix %,$(FOLDERS_OUT)),$(wildcard tools/gateway/*/*.mk))

-include $(shell find $(O)/obj -name '*.d' 2>/dev/null)
