// SPDX-License-Identifier: MIT
#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ports.h"

enum {
	EXIT_USAGE = 2,
	EXIT_NO_PORT = 3,
	EXIT_CANNOT_RUN = 126,
	EXIT_NOT_FOUND = 127,
	EXIT_SIGNAL = 128,
	CARRY_ON = -1,
};

struct options {
	const char *config;
	const char *link;
	const char *tcp;
	const char *serial;
	bool pty;
	char **command;
};

/* clang-format off */
static const char help[] =
	"Usage: mbussim [-c FILE] [--pty [--link PATH] | --tcp [HOST:]PORT | --serial DEVICE]\n"
	"               [-- COMMAND...]\n"
	"Simulate a wired M-Bus with its meters, at true wire speed.\n"
	"\n"
	"  -c, --config FILE    the bus, as an INI file; without it, a demo bus\n"
	"  --pty                serve a new pty (the default)\n"
	"  --link PATH          also make PATH a symbolic link to the pty\n"
	"  --tcp [HOST:]PORT    serve TCP, on loopback unless HOST is given; 0 picks a port\n"
	"  --serial DEVICE      serve a master at the far end of a serial line\n"
	"  --example            print the demo bus as an INI file\n"
	"  -h, --help           print this help\n"
	"  -V, --version        print the version\n"
	"\n"
	"It prints the name of the bus when it is ready. With COMMAND it prints nothing,\n"
	"runs COMMAND with MBUS_BUS set, and exits with its status:\n"
	"\n"
	"  mbussim -- mbusctl read 6\n";

static const struct option long_options[] = {
	{ "config",  required_argument, NULL, 'c' },
	{ "pty",     no_argument,	NULL, 'p' },
	{ "link",    required_argument, NULL, 'l' },
	{ "tcp",     required_argument, NULL, 't' },
	{ "serial",  required_argument, NULL, 's' },
	{ "example", no_argument,	NULL, 'e' },
	{ "help",    no_argument,	NULL, 'h' },
	{ "version", no_argument,	NULL, 'V' },
	{ 0 }
};

/* clang-format on */

static int usage(const char *problem)
{
	if (problem)
		fprintf(stderr, "mbussim: %s\n", problem);
	fputs("Try 'mbussim --help'.\n", stderr);
	return EXIT_USAGE;
}

static int print(const char *text)
{
	if (fputs(text, stdout) >= 0 && !fflush(stdout))
		return EXIT_SUCCESS;
	perror("mbussim: cannot write to standard output");
	return EXIT_FAILURE;
}

static int parse_options(int argc, char **argv, struct options *options)
{
	int option;

	while ((option = getopt_long(argc, argv, "+c:hV", long_options,
				     NULL)) != -1) {
		switch (option) {
		case 'c':
			options->config = optarg;
			break;
		case 'p':
			options->pty = true;
			break;
		case 'l':
			options->link = optarg;
			break;
		case 't':
			options->tcp = optarg;
			break;
		case 's':
			options->serial = optarg;
			break;
		case 'e':
			return print(sim_demo_ini);
		case 'h':
			return print(help);
		case 'V':
			return print("mbussim " VERSION "\n");
		default:
			return usage(NULL);
		}
	}
	if ((options->pty || options->link) + !!options->tcp +
		    !!options->serial >
	    1)
		return usage(
			"choose one of --pty (with --link), --tcp and --serial");
	if (optind < argc && strcmp(argv[optind - 1], "--") != 0)
		return usage(
			"a file needs -c before it, and a command needs --");
	options->command = optind < argc ? argv + optind : NULL;
	return CARRY_ON;
}

static bool links_to(const char *path, const char *prefix, bool whole)
{
	char target[PATH_MAX] = "";

	return readlink(path, target, sizeof(target) - 1) > 0 &&
	       !strncmp(target, prefix, strlen(prefix) + whole);
}

static int open_port(const struct options *options, struct sim_bus *bus,
		     struct sim_endpoint *endpoint)
{
	int err;

	if (options->tcp)
		err = sim_open_tcp(endpoint, bus, options->tcp);
	else if (options->serial)
		err = sim_open_serial(endpoint, bus, options->serial);
	else
		err = sim_open_pty(endpoint, bus);
	if (err) {
		fprintf(stderr, "mbussim: %s\n", endpoint->name);
		return err;
	}
	if (!options->link)
		return 0;
	/* Only a link that a killed simulator may have left is replaced. */
	if (links_to(options->link, "/dev/pts/", false))
		unlink(options->link);
	err = symlink(endpoint->name, options->link);
	if (err)
		fprintf(stderr, "mbussim: cannot make the link %s: %s\n",
			options->link, strerror(errno));
	return err;
}

static int spawn(char **command, const char *bus_name, const sigset_t *mask,
		 pid_t *child)
{
	posix_spawnattr_t attributes;
	int err = setenv("MBUS_BUS", bus_name, 1) ? errno : 0;

	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, mask);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
	if (!err)
		err = posix_spawnp(child, command[0], NULL, &attributes,
				   command, environ);
	posix_spawnattr_destroy(&attributes);
	if (!err)
		return 0;
	fprintf(stderr, "mbussim: cannot run %s: %s\n", command[0],
		strerror(err));
	return err == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}

static int handle_signal(int signal_fd, pid_t child)
{
	struct signalfd_siginfo info;
	int status;

	if (read(signal_fd, &info, sizeof(info)) != sizeof(info) ||
	    info.ssi_signo == SIGPIPE)
		return CARRY_ON;
	if (info.ssi_signo == SIGCHLD) {
		if (!child || waitpid(child, &status, WNOHANG) != child)
			return CARRY_ON;
		return WIFEXITED(status) ? WEXITSTATUS(status) :
					   EXIT_SIGNAL + WTERMSIG(status);
	}
	if (!child)
		return EXIT_SUCCESS;
	/* The terminal sends these two to the command as well. */
	if (info.ssi_code != SI_KERNEL ||
	    (info.ssi_signo != SIGINT && info.ssi_signo != SIGQUIT))
		kill(child, (int)info.ssi_signo);
	return CARRY_ON;
}

static int serve(const struct options *options, struct sim_endpoint *endpoint,
		 const sigset_t *signals, const sigset_t *old_mask)
{
	int signal_fd = signalfd(-1, signals, SFD_CLOEXEC);
	pid_t child = 0;
	int status;

	if (signal_fd < 0) {
		perror("mbussim: signalfd");
		return EXIT_FAILURE;
	}
	if (options->command)
		status = spawn(options->command, endpoint->name, old_mask,
			       &child);
	else
		status = printf("%s", endpoint->name) < 0 || print("\n");
	if (status)
		return status;
	do {
		int err = sim_serve(endpoint->bus, &endpoint->port, signal_fd);

		if (err) {
			fprintf(stderr, "mbussim: lost %s: %s\n",
				endpoint->name, strerror(-err));
			if (child)
				kill(child, SIGTERM);
			return EXIT_NO_PORT;
		}
		status = handle_signal(signal_fd, child);
	} while (status == CARRY_ON);
	return status;
}

static int run(const struct options *options, struct sim_bus *bus)
{
	static const int caught[] = { SIGCHLD, SIGHUP,	SIGINT,	 SIGPIPE,
				      SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2 };
	struct sim_endpoint endpoint = { 0 };
	sigset_t signals, old_mask;
	int status;

	sigemptyset(&signals);
	for (size_t i = 0; i < sizeof(caught) / sizeof(caught[0]); i++)
		sigaddset(&signals, caught[i]);
	sigprocmask(SIG_BLOCK, &signals, &old_mask);
	/* If it were inherited as ignored, the command's status would be lost. */
	signal(SIGCHLD, SIG_DFL);

	if (open_port(options, bus, &endpoint))
		return EXIT_NO_PORT;
	status = serve(options, &endpoint, &signals, &old_mask);
	if (options->link && links_to(options->link, endpoint.name, true))
		unlink(options->link);
	return status;
}

int main(int argc, char **argv)
{
	struct options options = { 0 };
	int status = parse_options(argc, argv, &options);
	struct sim_bus *bus;
	char error[320];

	if (status != CARRY_ON)
		return status;
	bus = options.config ?
		      sim_bus_load(options.config, error, sizeof(error)) :
		      sim_bus_parse(sim_demo_ini, error, sizeof(error));
	if (!bus) {
		fprintf(stderr, "mbussim: %s: %s\n",
			options.config ? options.config : "demo bus", error);
		return EXIT_USAGE;
	}
	status = run(&options, bus);
	sim_bus_free(bus);
	return status;
}
