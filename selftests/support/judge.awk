# SPDX-License-Identifier: MIT
# Reads one program's TAP, with its exit status in "status". Prints the numbers
# passed, failed and skipped, and then what else was wrong, if anything.

/^1\.\.[0-9]+/ { planned += substr($1, 4); next }
# cmocka 1.1.5 reports a skip as "not ok N # SKIP".
/^(not )?ok [0-9]+.*# SKIP/ { skipped++; next }
/^ok [0-9]+/ { passed++ }
/^not ok [0-9]+/ { failed++ }

END {
	ran = passed + failed + skipped
	if (status == 124 || status == 137)
		problem = "timed out or was killed"
	else if (!ran)
		problem = "ran no test, and ended with status " status
	else if (ran != planned)
		problem = "planned " planned + 0 " tests and ran " ran
	else if (status != 0 && !failed)
		problem = "ended with status " status
	print passed + 0, failed + (problem != ""), skipped + 0, problem
}
