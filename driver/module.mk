# SPDX-License-Identifier: MIT
# Kbuild writes beside its sources, so it is given a tree of links, one per
# kernel. KBUILD_FLAGS reaches it as it is: KBUILD_FLAGS="W=1 C=2".

KERNEL_ID := $(shell echo '$(realpath $(KDIR)) $(ARCH)' | cksum | cut -d' ' -f1)
MODULE_DIR = $(abspath $(O))/module/$(KERNEL_ID)
MODULE = $(O)/module/$(KERNEL_ID)/n_mbus.ko
MODULE_SRCS := Kbuild driver/Makefile driver/compat.mk \
	$(wildcard driver/*.[ch] driver/*/*.[ch] uapi/linux/*.h)

# $(call kbuild,FOLDER)
kbuild = env -u MAKEFLAGS -u O -u CFLAGS -u LDFLAGS $(MAKE) -s -C '$(KDIR)' M='$(1)' \
	$(if $(ARCH),ARCH=$(ARCH)) $(if $(CROSS_COMPILE),CROSS_COMPILE=$(CROSS_COMPILE)) \
	$(KBUILD_FLAGS) modules

.PHONY: module module-deps
module: $(MODULE)
	@cp $< $(O)/n_mbus.ko

module-deps:
	@test -f '$(KDIR)/Makefile' || { \
		echo "No kernel headers in $(KDIR): install linux-headers-$$(uname -r) or set KDIR." \
		     "'make tools' and 'make install-tools' do without the module." >&2; \
		exit 1; }

# Kbuild rewrites files on every run, so "sudo make install" must not reach it
# when nothing has changed.
$(MODULE): $(MODULE_SRCS) $(wildcard $(KDIR)/.config $(KDIR)/Module.symvers) \
		$(if $(KBUILD_FLAGS),FORCE) | module-deps
	$(call say,KBUILD)
	@mkdir -p $(@D)
	@cp -rsf '$(CURDIR)/Kbuild' '$(CURDIR)/driver' '$(CURDIR)/uapi' $(@D)
	$(Q)$(call kbuild,$(MODULE_DIR))
	@touch $@
