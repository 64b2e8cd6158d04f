# SPDX-License-Identifier: GPL-2.0
obj-$(CONFIG_N_MBUS) += n_mbus.o
n_mbus-y := ldisc.o device.o chardev.o netlink.o bus.o turns.o port.o
n_mbus-y += $(addprefix link/,link.o answer.o burst.o errors.o framer.o frame.o settings.o)

# For trace.h.
CFLAGS_bus.o := -I$(src)
