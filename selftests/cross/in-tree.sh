#!/bin/bash
# SPDX-License-Identifier: MIT
# driver/ as drivers/tty/n_mbus/ of a kernel tree. The first run takes minutes.
# shellcheck source=../support/tap.sh
. "$(dirname "$0")/../support/tap.sh"

tree=$(selftests/cache tree)
exec 9>"$tree.lock"
flock 9

kernel_make() {
	env -u MAKEFLAGS -u MAKELEVEL -u O -u CFLAGS make -s -C "$tree" -j"$(nproc)" "$@"
}

# add_line FILE LINE
add_line() {
	grep -qxF "$2" "$tree/$1" || echo "$2" >>"$tree/$1"
}

setup() {
	rm -rf "$tree/drivers/tty/n_mbus"
	cp -r driver "$tree/drivers/tty/n_mbus"
	cp uapi/linux/n_mbus.h "$tree/include/uapi/linux"
	add_line drivers/tty/Kconfig 'source "drivers/tty/n_mbus/Kconfig"'
	# shellcheck disable=SC2016
	add_line drivers/tty/Makefile 'obj-$(CONFIG_N_MBUS) += n_mbus/'
}

# build y|m: the smallest kernel that has what the Kconfig entry asks for
build() {
	kernel_make tinyconfig >/dev/null
	"$tree/scripts/config" --file "$tree/.config" -e 64BIT -e MODULES -e WERROR -e TTY -e NET \
		-d VT -d WIRELESS -d ETHTOOL_NETLINK --set-val N_MBUS "$1"
	kernel_make olddefconfig
	assert grep -qx "CONFIG_N_MBUS=$1" "$tree/.config"
	kernel_make vmlinux modules
}

test_driver_is_built_in() {
	build y
	assert grep -q ' n_mbus_ldisc_open$' "$tree/System.map"
	assert grep -q 'n_mbus/n_mbus.ko$' "$tree/modules.builtin"
}

test_driver_is_a_module() {
	build m
	assert_not grep -q n_mbus "$tree/System.map"
	assert_equal "$(/sbin/modinfo -F intree "$tree/drivers/tty/n_mbus/n_mbus.ko")" Y
}

run_tests
