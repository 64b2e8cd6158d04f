# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2154
# selftests/cache runs with "set -e".
# shellcheck disable=SC2164,SC2103
# Part of selftests/cache: the guests' kernels, and what builds modules for them.

# use_own_libraries FOLDER...: has the programs there take the C library, and all
# others, from toolchain/ and not from this machine.
use_own_libraries() {
	local loader libraries program

	loader=$(find "$PWD/toolchain" -name ld-linux-x86-64.so.2 -path '*/x86_64-linux-gnu/*')
	libraries=${loader%/*}:$PWD/toolchain/usr/lib/x86_64-linux-gnu
	find "$@" -type f -perm -u+x ! -name '*.so*' | while read -r program; do
		patchelf --print-interpreter "$program" >/dev/null 2>&1 || continue
		patchelf --force-rpath --set-rpath "$libraries" "$program"
		patchelf --set-interpreter "$loader" "$program"
	done
}

# add_toolchain KBUILD_PACKAGE: a kernel's configuration suits one compiler, and
# its build programs need the libraries of their own release.
add_toolchain() {
	local gcc package triplet=x86_64-linux-gnu

	gcc=$(sed -n 's/^CONFIG_CC_VERSION_TEXT=.*\(gcc-[0-9]*\) .*/\1/p' build/.config)
	case $arch in
	arm64) triplet=aarch64-linux-gnu ;;
	armhf) triplet=arm-linux-gnueabihf ;;
	esac
	type -P patchelf >/dev/null || die "patchelf is not installed"
	package=$gcc
	[ "$arch" = "$host_arch" ] || package+=-$triplet
	unpack_with_dependencies toolchain "$package" "$1:$host_arch"
	use_own_libraries toolchain/usr usr/lib/linux-kbuild-*
	echo "CC = $PWD/toolchain/usr/bin/$triplet-$gcc" >>build/.kernelvariables
}

# fill_debian_kernel NAME [SERIES]: linux-image-SERIES-ARCH of $suite
fill_debian_kernel() {
	local meta=${2:+$2-}${arch/armhf/armmp} image headers common kbuild parts release base=.

	echo "Fetching Debian's $1 kernel for $arch into $root"
	update_lists
	image=$(dependency "linux-image-$meta:$arch" '^linux-image-')
	release=${image#linux-image-}
	headers=linux-headers-$release
	common=$(dependency "$headers:$arch" '^linux-headers-.*-common(-rt)?$')
	kbuild=$(dependency "$headers:$arch" '^linux-kbuild-')
	# The newer ones have the kernel and its modules in packages of their own.
	mapfile -t parts < <(dependencies "$image:$arch" | grep -F -e "-$release")
	unpack "$image:$arch" "${parts[@]/%/:$arch}" "$headers:$arch" "$common" "$kbuild:$host_arch"

	sed -i "s|/usr/src/|$PWD/usr/src/|g" "usr/src/$headers/Makefile"
	# Type information for BPF would need pahole, and no test uses it.
	sed -i /^CONFIG_DEBUG_INFO_BTF_MODULES=/d "usr/src/$headers/include/config/auto.conf"
	# shellcheck disable=SC2016
	echo 'override PAHOLE_VERSION = $(CONFIG_PAHOLE_VERSION)' >>"usr/src/$headers/.kernelvariables"
	[ -d "lib/modules/$release/kernel" ] || base=usr
	/sbin/depmod -b "$base" "$release"
	ln -s "$(find boot "$base/lib/modules" -maxdepth 2 -type f -name 'vmlinuz*' 2>/dev/null | sed -n 1p)" vmlinuz
	ln -s "usr/src/$headers" build
	ln -s "$base/lib/modules/$release" modules
	echo "$release" >release
	[ "${suite%-backports}" = "$host_suite" ] || add_toolchain "$kbuild"
}

fill_debug_kernel() {
	local ignored

	[ "$arch" = amd64 ] || die "the debug kernel is for amd64 only"
	echo "Building the debug kernel in $PWD; this takes about 10 minutes, once"
	mkdir build modules
	cd build
	unpack_source
	# The caller may be our own make, whose variables mean something else here.
	unset MAKEFLAGS MAKELEVEL O ARCH CROSS_COMPILE CC CFLAGS CPPFLAGS LDFLAGS
	make -s tinyconfig >/dev/null
	scripts/kconfig/merge_config.sh -m .config "$here/vm/debug.config" >/dev/null
	make -s olddefconfig 2>&1 | sed "/changes choice state/d"
	ignored=$(grep '^CONFIG' "$here/vm/debug.config" | grep -vxFf .config || true)
	[ -z "$ignored" ] || die "the kernel's configuration did not take: $ignored"
	make -s -j"$(nproc)" bzImage modules
	cp arch/x86/boot/bzImage ../vmlinuz
	cp include/config/kernel.release ../release
	cd ..
}

kernel() {
	local series=

	case $1:$host_suite in
	5.10:*) suite=bullseye ;;
	6.1:*) suite=bookworm ;;
	rt:*) suite=bookworm series=rt ;;
	6.12:bookworm) series=6.12 ;;
	6.12:*) suite=trixie ;;
	newest:*) suite=trixie-backports ;;
	debug:*)
		entry "kernel-debug-$arch-$(grep '^CONFIG' "$here/vm/debug.config" | digest)" \
			fill_debug_kernel
		return
		;;
	*) die "no kernel '$1'; choose 5.10, 6.1, 6.12, newest, rt or debug" ;;
	esac
	entry "kernel-$1-$arch" fill_debian_kernel "$1" "$series"
}
