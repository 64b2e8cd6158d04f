# SPDX-License-Identifier: MIT
# Everything is built under $(O); the source tree stays clean.

VERSION := $(shell sed -n 's/.*N_MBUS_VERSION "\(.*\)"/\1/p' driver/version.h)
O ?= build
PREFIX ?= /usr/local
KDIR ?= /lib/modules/$(shell uname -r)/build

.PHONY: all clean
.DELETE_ON_ERROR:
all: tools module

include tools/tools.mk
include driver/module.mk
include selftests/programs.mk
-include selftests/selftests.mk
-include tools/packaging/packaging.mk

clean:
	rm -rf $(O)
