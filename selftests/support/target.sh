# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2034,SC2154
# For scripts that build for another architecture. They set $top.

# The compiler brings the C library. These are the rest, and a guest's programs.
foreign_packages=(libnl-3-{200,dev} libnl-genl-3-{200,dev} libjson-c{5,-dev}
	libmosquitto{1,-dev} libssl3 libnettle8 nettle-dev libcmocka{0,-dev}
	libsqlite3-{0,dev} libmodbus{5,-dev} libmicrohttpd{12,-dev} libgnutls{30,28-dev} libhogweed6
	libtasn1-6{,-dev} libidn2-{0,dev} libp11-kit{0,-dev} libgmp10 libunistring2 libffi8
	busybox-static util-linux jq libjq1 libonig5)

# choose_target DEBIAN_ARCH: sets $triplet, $sysroot, $qemu_user, and
# $target_make to the variables that make needs. amd64 is this machine.
choose_target() {
	local kernel_arch pkg_config libraries libc

	case $1 in
	amd64)
		triplet='' sysroot='' qemu_user=() target_make=()
		return
		;;
	arm64) triplet=aarch64-linux-gnu kernel_arch=arm64 ;;
	armhf) triplet=arm-linux-gnueabihf kernel_arch=arm ;;
	s390x) triplet=s390x-linux-gnu kernel_arch=s390 ;;
	*)
		echo "No target '$1'; choose amd64, arm64, armhf or s390x" >&2
		return 2
		;;
	esac
	sysroot=$("$top/selftests/cache" --arch "$1" packages "${foreign_packages[@]}") || return
	# The compiler's C library lacks the modules of iconv().
	libc=$("$top/selftests/cache" --arch "$1" packages libc6) || return
	libraries=$sysroot/usr/lib/$triplet:$sysroot/lib/$triplet
	pkg_config="env PKG_CONFIG_SYSROOT_DIR=$sysroot"
	pkg_config+=" PKG_CONFIG_LIBDIR=$sysroot/usr/lib/$triplet/pkgconfig pkg-config"
	qemu_user=("qemu-${triplet%%-*}" -L "/usr/$triplet"
		-E "GCONV_PATH=$libc/usr/lib/$triplet/gconv"
		-E "LD_LIBRARY_PATH=/usr/$triplet/lib:$libraries")
	target_make=(ARCH="$kernel_arch" CROSS_COMPILE="$triplet-" CC="$triplet-gcc"
		PKG_CONFIG="$pkg_config" CPPFLAGS="-isystem $sysroot/usr/include"
		LDFLAGS="-L${libraries/:/ -L} -Wl,-rpath-link=$libraries")
}
