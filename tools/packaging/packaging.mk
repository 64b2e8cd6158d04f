# SPDX-License-Identifier: MIT
# Documentation/installing.md describes these targets.

include tools/packaging/install.mk

.PHONY: deb abi test-cross test-install
deb:
	@tools/packaging/make-deb '$(VERSION)' '$(O)'

# After a deliberate change of an interface. The diff is there to be reviewed.
abi: $(O)/libmeterbus.so
	@for list in uapi library symbols; do \
		BUILD='$(O)' selftests/abi/describe $$list >$(O)/$$list.txt && \
		mv $(O)/$$list.txt selftests/abi || exit; \
	done

test-cross:
	@selftests/deps cross
	@$(RUN) cross unit-s390x unit-armhf kernel-6.1-arm64 kernel-6.1-armhf

test-install:
	@selftests/deps install
	@$(RUN) install
