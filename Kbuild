# SPDX-License-Identifier: GPL-2.0
obj-m := n_mbus.o
n_mbus-y := $(addprefix driver/,ldisc.o device.o chardev.o netlink.o bus.o turns.o port.o)
n_mbus-y += $(addprefix driver/link/,link.o answer.o burst.o errors.o framer.o frame.o settings.o)
ccflags-y := -I$(src)/uapi -I$(src)/driver
