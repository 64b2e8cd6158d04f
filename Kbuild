# SPDX-License-Identifier: GPL-2.0
obj-m := n_mbus.o
n_mbus-y := driver/ldisc.o driver/bus.o driver/port.o driver/chardev.o \
	    driver/netlink.o driver/link/frame.o driver/link/link.o \
	    driver/link/settings.o
ccflags-y := -I$(src)/uapi -I$(src)/driver
