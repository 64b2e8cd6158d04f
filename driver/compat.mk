# SPDX-License-Identifier: GPL-2.0
# $(call probe_flags,FILE) gives -DNAME for each comment in FILE of the form
#
#	/* Probe NAME HEADER: PATTERN */
#
# whose extended regular expression matches the kernel's header. Lines of
# comment are left out, and each run of white space, line ends included, counts
# as one space.
probe_flags = $(shell sed -n 's|^/\* Probe \([A-Z0-9_]*\) \([^:]*\): \(.*\) \*/$$|\1 \2 \3|p' $(1) | \
	while read -r name header pattern; do \
		grep -vE '^[[:space:]]*/?\*' $(srctree)/include/$$header | \
			tr -s ' \t\n' '   ' | grep -qE "$$pattern" && echo -D$$name; \
	done)
