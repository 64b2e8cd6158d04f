// SPDX-License-Identifier: MIT
/*
 * Fetches one telegram through /dev/mbusN, with the kernel's header alone.
 *
 *   cc raw.c -o raw
 *   ./raw /dev/mbus0 5 | mbusctl decode
 */

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/n_mbus.h>

#define SND_NKE 0x40
#define REQ_UD2 0x7B

/* Sends a short frame. The driver sees to timing, checking and repeating. */
static void ask(int fd, __u8 c, __u8 a, enum n_mbus_expect expect,
		struct n_mbus_result *result)
{
	struct n_mbus_request request = {
		.expect = expect,
		.len = 5,
		.data = { 0x10, c, a, (__u8)(c + a), 0x16 },
	};

	if (write(fd, &request, sizeof(request)) < 0 ||
	    read(fd, result, sizeof(*result)) < 0) {
		perror("request");
		exit(1);
	}
}

int main(int argc, char **argv)
{
	struct n_mbus_result result;
	char *end = NULL;
	long address;
	int fd;

	address = argc == 3 ? strtol(argv[2], &end, 10) : -1;
	if (address < 0 || address > 254 || end == argv[2] || *end) {
		fputs("usage: raw /dev/mbusN PRIMARY_ADDRESS\n", stderr);
		return 2;
	}

	/* The hold keeps other programs from coming between the two requests. */
	fd = open(argv[1], O_RDWR);
	if (fd < 0 || ioctl(fd, N_MBUS_IOC_HOLD) < 0) {
		perror(argv[1]);
		return 1;
	}
	ask(fd, SND_NKE, address, N_MBUS_EXPECT_ACK, &result);
	ask(fd, REQ_UD2, address, N_MBUS_EXPECT_TELEGRAM, &result);
	close(fd);

	if (result.outcome != N_MBUS_OUTCOME_TELEGRAM) {
		fprintf(stderr, "no telegram: outcome %u, fault %u\n",
			result.outcome, result.fault);
		return 1;
	}
	for (int i = 0; i < result.len; i++)
		printf("%02X%c", result.data[i],
		       i + 1 < result.len ? ' ' : '\n');
	return 0;
}
