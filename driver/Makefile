# SPDX-License-Identifier: GPL-2.0
obj-$(CONFIG_N_MBUS) += n_mbus.o
n_mbus-y := ldisc.o device.o chardev.o netlink.o bus.o turns.o port.o
n_mbus-y += $(addprefix link/,link.o answer.o burst.o errors.o framer.o frame.o settings.o)

n_mbus_dir := $(dir $(lastword $(MAKEFILE_LIST)))
include $(n_mbus_dir)compat.mk
n_mbus_probed := $(call probe_flags,$(n_mbus_dir)compat.h)
# Kernels before 5.18 are written in C89.
ccflags-y += -std=gnu11 $(n_mbus_probed)

# For trace.h.
CFLAGS_bus.o := -I$(src)
