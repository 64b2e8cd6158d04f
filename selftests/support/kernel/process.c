// SPDX-License-Identifier: MIT
/* Other programs on the bus. */
#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "rig.h"

#define NOBODY 65534
#define KEPT_FD 3
/* No test opens more. Neither musl nor glibc before 2.34 has closefrom(). */
#define FD_LIMIT 256

pid_t spawn(int (*run)(int fd, const void *arg), int keep_fd, const void *arg)
{
	int ready[2];
	char byte;
	pid_t pid;

	if (pipe(ready))
		err(1, "pipe");
	pid = fork();
	if (pid < 0)
		err(1, "fork");
	if (!pid) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		if (keep_fd >= 0)
			keep_fd = dup2(keep_fd, KEPT_FD);
		for (int fd = KEPT_FD + (keep_fd >= 0); fd < FD_LIMIT; fd++)
			close(fd);
		_exit(run(keep_fd, arg));
	}

	/* Until the child has closed its copies, closing ours unplugs nothing. */
	close(ready[1]);
	if (read(ready[0], &byte, 1))
		err(1, "cannot wait for the child");
	close(ready[0]);
	return pid;
}

void await_sleep(pid_t pid)
{
	char path[32], line[256];

	snprintf(path, sizeof(path), "/proc/%d/stat", pid);
	for (int waited_ms = 0; waited_ms < PATIENCE_MS; waited_ms += 5) {
		FILE *file = fopen(path, "r");

		if (!file || !fgets(line, sizeof(line), file))
			err(1, "%s", path);
		fclose(file);
		if (strstr(line, ") S "))
			return;
		if (strstr(line, ") Z "))
			errx(1, "the child ended with %d", join(pid));
		sleep_ms(5);
	}
	errx(1, "the child never slept");
}

int join(pid_t pid)
{
	int status;

	if (waitpid(pid, &status, 0) != pid)
		err(1, "waitpid");
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void become_nobody(void)
{
	if (setgid(NOBODY) || setuid(NOBODY))
		err(1, "cannot become nobody");
}
