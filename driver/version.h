/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The release. The module, the library, the tools and the packages all take it from here. */
#ifndef N_MBUS_VERSION_H
#define N_MBUS_VERSION_H

#define N_MBUS_VERSION "0.3.0"

#endif
