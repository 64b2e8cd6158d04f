# SPDX-License-Identifier: MIT
# Documentation/installing.md describes these targets.

include tools/packaging/install.mk

.PHONY: deb abi
deb:
	@tools/packaging/make-deb '$(VERSION)' '$(O)'

# After a deliberate change of an interface. The diff is there to be reviewed.
abi: $(O)/libmeterbus.so
	@for list in uapi library symbols; do \
		BUILD='$(O)' selftests/abi/describe $$list >$(O)/$$list.txt && \
		mv $(O)/$$list.txt selftests/abi || exit; \
	done
