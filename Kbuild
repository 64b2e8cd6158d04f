# SPDX-License-Identifier: GPL-2.0
# Builds driver/ outside a kernel tree.
CONFIG_N_MBUS := m
include $(src)/driver/Makefile
n_mbus-y := $(addprefix driver/,$(n_mbus-y))
ccflags-y += -I$(src)/uapi -I$(src)/driver
