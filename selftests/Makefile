# SPDX-License-Identifier: MIT
# The tests in kernel/, as a kselftest collection named n_mbus:
#
#	make -C selftests [ARCH=... CROSS_COMPILE=...] [KDIR=...] [O=...]
#	make -C selftests run_tests
#	make -C selftests install INSTALL_PATH=DIR
#
# "On your board" in Documentation/testing.md says what the tests need.

top := $(abspath ..)
O ?= $(top)/build$(if $(CROSS_COMPILE),/$(notdir $(CROSS_COMPILE:%-=%)))
override OUTPUT := $(abspath $(O))
# The top Makefile must know each file by one name, or it misses changed headers.
out := $(OUTPUT:$(top)/%=%)

# The test modules are left out if there is no kernel to build them for.
ifeq ($(CROSS_COMPILE),)
KDIR ?= $(wildcard /lib/modules/$(shell uname -r)/build)
endif
override KDIR := $(abspath $(KDIR))

# kselftest's own files come from that kernel's source, or else from Debian's.
ifeq ($(KSELFTEST),)
KSELFTEST := $(patsubst %/lib.mk,%,$(firstword $(wildcard \
	$(foreach tree,$(KDIR) $(KDIR:=/source),$(tree)/tools/testing/selftests/lib.mk))))
endif
ifeq ($(KSELFTEST),)
KSELFTEST := $(addsuffix /tools/testing/selftests,$(shell ./cache scripts))
endif
ifeq ($(wildcard $(KSELFTEST)/lib.mk),)
$(error There is no lib.mk; set KSELFTEST to tools/testing/selftests of a kernel's source)
endif

INSTALL_PATH ?= $(OUTPUT)/kselftest_install
install_root := $(abspath $(INSTALL_PATH))
override INSTALL_PATH := $(install_root)/n_mbus

programs := $(basename $(sort $(wildcard kernel/*.c)))
TEST_GEN_PROGS := $(programs)
TEST_GEN_PROGS_EXTENDED := mbuswire
TEST_PROGS := $(sort $(wildcard kernel/*.sh))
TEST_FILES := config settings support/guest.sh support/tap.sh
ifneq ($(KDIR),)
TEST_GEN_FILES := mbus_wire.ko \
	$(if $(shell grep -s '^CONFIG_SERIAL_8250=' '$(KDIR)/.config'),uart_kind.ko)
endif

# Taken before lib.mk adds to them: the top Makefile builds, with its own rules.
CFLAGS ?= -O2 -g
top_variables := O='$(out)' KDIR='$(KDIR)' KSELFTEST='$(abspath $(KSELFTEST))' \
	CFLAGS='$(CFLAGS) $(USERCFLAGS)' LDFLAGS='$(LDFLAGS) $(USERLDFLAGS)'
given_cc := $(if $(filter default,$(origin CC)),,$(CC))
OVERRIDE_TARGETS := 1

include $(KSELFTEST)/lib.mk

.PHONY: programs runner
$(TEST_GEN_PROGS) $(TEST_GEN_PROGS_EXTENDED) $(TEST_GEN_FILES): programs ;
programs:
	@$(MAKE) --no-print-directory -C '$(top)' $(top_variables) CC='$(or $(given_cc),$(CC))' \
		kernel-tests '$(out)/mbuswire' $(if $(KDIR),wire)
	$(if $(KDIR),,@echo "Without KDIR, the test wire mbus_wire.ko was not built." >&2)

# What the Makefile above all collections does in the kernel's tree.
install: runner
runner: all
	@mkdir -p '$(INSTALL_PATH)'
	@cp -R '$(KSELFTEST)/kselftest' '$(KSELFTEST)/run_kselftest.sh' '$(install_root)'
	@printf 'n_mbus:%s\n' $(notdir $(programs) $(TEST_PROGS)) >'$(install_root)/kselftest-list.txt'

# lib.mk would need rsync for this.
INSTALL_SINGLE_RULE = $(if $(INSTALL_LIST),@cp -pf $(INSTALL_LIST) '$(INSTALL_PATH)')

# Outside the kernel's tree, the runner finds "settings" only beside installed tests.
RUN_TESTS = $(MAKE) -s install INSTALL_PATH='$(install_root)' && \
	'$(install_root)/run_kselftest.sh' $(if $(summary),--summary)
