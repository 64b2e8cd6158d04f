# SPDX-License-Identifier: MIT
# Host test programs. Each selftests/unit/test_*.c and selftests/bench/*.c is
# one program, linked with selftests/support/ and with all of the tools' code.

UNIT_TESTS := $(patsubst selftests/%.c,$(O)/%,$(wildcard selftests/unit/test_*.c))
BENCH_PROGRAMS := $(patsubst selftests/%.c,$(O)/%,$(wildcard selftests/bench/*.c))
TEST_ARCHIVES := $(O)/obj/support.a $(O)/obj/mbusctl.a $(O)/obj/gateway.a $(O)/obj/mbussim.a \
	$(O)/obj/common.a $(O)/libmeterbus.a

$(O)/obj/support.a: $(call objects,$(wildcard selftests/support/*.c))
$(O)/obj/selftests/%.o: TOOLS_CPPFLAGS += -Iselftests

$(UNIT_TESTS) $(BENCH_PROGRAMS): $(O)/%: $(O)/obj/selftests/%.o $(TEST_ARCHIVES)
	$(call say,LD)
	@mkdir -p $(@D)
	$(Q)$(LINK) -o $@ $^ $(call pkg_libs,cmocka $(GATEWAY_PKGS) $(LIB_PKGS)) -lm
