# SPDX-License-Identifier: MIT
# The targets for people install what they lack and then build in a make of
# their own, since this one asked pkg-config before anything was installed.
# Documentation/testing.md describes them.

FUZZ_SECONDS ?= 3
RUN := BUILD='$(O)' selftests/run

.PHONY: deps lint demo demo-web test test-host test-page test-kernel test-debug test-tree
.PHONY: test-page-all test-systems fuzz bench
deps:
	@selftests/deps build
	@test -f '$(KDIR)/Makefile' || selftests/deps headers

lint:
	@.ci/lint

demo:
	@selftests/deps demo
	@BUILD='$(O)' selftests/vm/run --uart --file selftests/vm/demo.sh sh demo.sh

demo-web:
	@selftests/deps demo-web
	@env -u MAKEFLAGS -u MAKELEVEL $(MAKE) -s O='$(O)' tools
	@BUILD='$(O)' selftests/demo/web.sh

test:
	@selftests/deps test
	@$(RUN) host kernel-6.1 kernel-6.12 fuzz

test-host:
	@selftests/deps test
	@$(RUN) host fuzz

test-page:
	@selftests/deps page
	@$(RUN) page

test-page-all:
	@selftests/deps page firefox demo
	@$(RUN) page page-firefox page-guest

test-kernel:
	@selftests/deps test
	@$(RUN) $(addprefix kernel-,$(or $(KERNEL),6.1 6.12))

test-debug:
	@selftests/deps debug
	@$(RUN) kernel-debug rig

SYSTEMS ?= kernel-5.10 kernel-newest old-module board musl debian-13
test-systems:
	@selftests/deps systems
	@$(RUN) $(SYSTEMS)

test-tree:
	@selftests/deps debug
	@$(RUN) tree

fuzz:
	@selftests/deps test
	@FUZZ_SECONDS='$(FUZZ_SECONDS)' TESTS='$(if $(FUZZ),fuzz_$(FUZZ:fuzz_%=%))' $(RUN) fuzz

bench:
	@selftests/deps test
	@TESTS='$(BENCH)' $(RUN) bench

# What those targets build.

FUZZERS := $(patsubst selftests/%.c,$(O)/%,$(wildcard selftests/fuzz/fuzz_*.c))
KERNEL_TESTS := $(patsubst selftests/%.c,$(O)/%,$(wildcard selftests/kernel/*.c))
WIRE_PORT := $(call objects,selftests/wire/port.c selftests/wire/machine.c)

.PHONY: unit-tests fuzzers kernel-tests bench-programs wire tools-objects print-cppflags
unit-tests: $(UNIT_TESTS)
fuzzers: $(FUZZERS)
kernel-tests: $(KERNEL_TESTS)
bench-programs: $(BENCH_PROGRAMS)

$(FUZZERS): $(O)/%: $(O)/obj/selftests/%.o $(TEST_ARCHIVES)
	$(call say,LD)
	@mkdir -p $(@D)
	$(Q)$(LINK) -fsanitize=fuzzer -o $@ $^ $(call pkg_libs,cmocka $(GATEWAY_PKGS) $(LIB_PKGS)) -lm

$(O)/mbuswire: $(call objects,selftests/wire/mbuswire.c) $(WIRE_PORT) $(O)/obj/mbussim.a \
		$(O)/obj/common.a
	$(call say,LD)
	$(Q)$(LINK) -o $@ $^ $(call pkg_libs,$(SIM_PKGS))

KSELFTEST ?= $(shell selftests/cache scripts)/tools/testing/selftests
# The harness's fixtures are functions without a prototype.
$(O)/obj/selftests/kernel/%.o: TOOLS_CFLAGS += -Wno-missing-prototypes
$(O)/obj/selftests/kernel/%.o: TOOLS_CPPFLAGS += -isystem $(KSELFTEST)
$(O)/obj/kernel-support.a: $(call objects,$(wildcard selftests/support/kernel/*.c)) $(WIRE_PORT)

$(KERNEL_TESTS): $(O)/%: $(O)/obj/selftests/%.o $(O)/obj/kernel-support.a $(O)/obj/mbussim.a \
		$(O)/obj/common.a $(O)/libmeterbus.a
	$(call say,LD)
	@mkdir -p $(@D)
	$(Q)$(LINK) -o $@ $^ $(call pkg_libs,$(SIM_PKGS) $(LIB_PKGS))

WIRE_DIR = $(MODULE_DIR)-wire
WIRE_SRCS := driver/compat.mk $(addprefix selftests/wire/,Kbuild compat.h mbus_wire.c mbus_wire.h \
	uart_kind.c uart_8250.h faulty.c)
wire:
	@mkdir -p '$(WIRE_DIR)'
	@ln -sf $(addprefix '$(CURDIR)'/,$(WIRE_SRCS)) '$(WIRE_DIR)'
	@$(call kbuild,$(WIRE_DIR))
	@cp '$(WIRE_DIR)'/*.ko '$(O)'

# All that the tools are made of, for a build that has no libraries to link with.
tools-objects: $(call objects,$(LIB_SRCS) $(COMMON_SRCS) $(CTL_SRCS) $(GATEWAY_SRCS) $(SIM_SRCS))

print-cppflags:
	@echo -std=gnu11 $(TOOLS_CPPFLAGS) -Iselftests
