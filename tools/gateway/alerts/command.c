// SPDX-License-Identifier: MIT
/* One run of the user's command. */

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "command.h"

/* In the child, the pipe that takes the errno of a failed exec. */
#define REPORT_FD 3
#define FILES_MAX 65536

/* A file in memory, unlike a pipe, takes all events whether or not they are read. */
static int write_input(struct command_run *run, struct event_queue *events)
{
	int fd = memfd_create("alerts", MFD_CLOEXEC), err = fd < 0 ? errno : 0;
	char *line;

	for (run->end = 0; !err && (line = event_queue_copy(events, &run->end));
	     run->end++) {
		if (dprintf(fd, "%s\n", line) < 0)
			err = errno;
		free(line);
	}
	if (!err) {
		lseek(fd, 0, SEEK_SET);
		return fd;
	}
	if (fd >= 0)
		close(fd);
	return -err;
}

/* Not every library opens its sockets with close-on-exec. */
static void close_files_from(int first)
{
#ifdef SYS_close_range
	if (!syscall(SYS_close_range, first, ~0U, 0))
		return;
#endif
	for (int fd = first; fd < FILES_MAX; fd++)
		close(fd);
}

/* In the child of a program with threads, so only system calls are safe. */
_Noreturn static void become(const char *const *words, int input, int report)
{
	sigset_t none;
	int err;

	setpgid(0, 0);
	signal(SIGPIPE, SIG_DFL);
	signal(SIGXFSZ, SIG_DFL);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);

	dup2(input, STDIN_FILENO);
	/* Our stdout may be the readings. */
	dup2(STDERR_FILENO, STDOUT_FILENO);
	dup3(report, REPORT_FD, O_CLOEXEC);
	close_files_from(REPORT_FD + 1);
	execv(words[0], (char *const *)words);
	err = errno;
	_exit(write(REPORT_FD, &err, sizeof(err)) < 0 ? 126 : 127);
}

/* Returns 0 or an errno. */
static int spawn(struct command_run *run, const char *const *words, int input)
{
	int report[2], err = 0;

	if (pipe2(report, O_CLOEXEC))
		return errno;
	/* If our parent left it ignored, there would be no exit status. */
	signal(SIGCHLD, SIG_DFL);
	run->pid = fork();
	if (!run->pid)
		become(words, input, report[1]);
	if (run->pid < 0)
		err = errno;
	close(report[1]);
	if (!err && read(report[0], &err, sizeof(err)) > 0)
		waitpid(run->pid, NULL, 0);
	close(report[0]);
	return err;
}

void command_start(struct command_run *run, const char *const *words,
		   struct event_queue *events)
{
	int input, err;

	*run = (struct command_run){
		.deadline_ms = monotonic_ms() + COMMAND_TIME_MS,
	};
	input = write_input(run, events);
	err = input < 0 ? -input : spawn(run, words, input);
	if (input >= 0)
		close(input);
	if (!err)
		return;
	run->pid = 0;
	snprintf(run->error, sizeof(run->error), "cannot be run: %s%s",
		 strerror(err),
		 err == ENOEXEC ? "; a script must begin with #!/bin/sh" : "");
}

bool command_has_ended(struct command_run *run)
{
	int status = 0;

	if (!run->pid)
		return true;
	if (!waitpid(run->pid, &status, WNOHANG)) {
		if (monotonic_ms() >= run->deadline_ms) {
			kill(-run->pid, SIGKILL);
			kill(run->pid, SIGKILL);
			run->killed = true;
		}
		return false;
	}

	run->pid = 0;
	if (WIFSIGNALED(status) && run->killed)
		snprintf(run->error, sizeof(run->error),
			 "took too long, and was killed");
	else if (WIFSIGNALED(status))
		snprintf(run->error, sizeof(run->error), "ended with signal %d",
			 WTERMSIG(status));
	else if (WEXITSTATUS(status))
		snprintf(run->error, sizeof(run->error),
			 "failed with exit status %d", WEXITSTATUS(status));
	return true;
}
