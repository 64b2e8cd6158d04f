# SPDX-License-Identifier: MIT

.PHONY: deps lint print-cppflags
deps:
	@selftests/deps build

lint:
	@.ci/lint

print-cppflags:
	@echo -std=gnu11 $(TOOLS_CPPFLAGS) -Iselftests
