# SPDX-License-Identifier: MIT
# Documentation/installing.md describes these targets.

include tools/packaging/install.mk
