# SPDX-License-Identifier: MIT
# Kbuild writes beside its sources, so it is given a tree of links, one per
# kernel. KBUILD_FLAGS reaches it as it is: KBUILD_FLAGS="W=1 C=2".

KERNEL_ID = $(shell echo '$(realpath $(KDIR)) $(ARCH)' | cksum | cut -d' ' -f1)
MODULE_DIR = $(abspath $(O))/module/$(KERNEL_ID)
MODULE = $(O)/n_mbus.ko

.PHONY: module
module:
	@test -f '$(KDIR)/Makefile' || { \
		echo "No kernel headers in $(KDIR): install linux-headers-$$(uname -r)," \
		     "set KDIR, or run 'make tools' to build without the module." >&2; \
		exit 1; }
	@mkdir -p '$(MODULE_DIR)'
	@cp -rsf '$(CURDIR)/Kbuild' '$(CURDIR)/driver' '$(CURDIR)/uapi' '$(MODULE_DIR)'
	@env -u MAKEFLAGS -u O -u CFLAGS -u LDFLAGS $(MAKE) -s -C '$(KDIR)' M='$(MODULE_DIR)' \
		$(if $(ARCH),ARCH=$(ARCH)) $(if $(CROSS_COMPILE),CROSS_COMPILE=$(CROSS_COMPILE)) \
		$(KBUILD_FLAGS) modules
	@cp '$(MODULE_DIR)/n_mbus.ko' '$(MODULE)'
