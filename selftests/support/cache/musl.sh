# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2154
# selftests/cache runs with "set -e".
# shellcheck disable=SC2164,SC2103
# Part of selftests/cache. Debian has musl, but no library that is linked with it.

# musl-gcc looks in musl's own folder alone. All of /usr/include would bring in
# glibc's headers, and hide that musl lacks some, so this links only the others.
fill_musl_headers() {
	ln -s /usr/include/{linux,asm-generic,"$(gcc -print-multiarch)"/asm} .
	ln -s /usr/include/{json-c,nettle,sqlite3.h,microhttpd.h,mosquitto*,mqtt_protocol.h} .
}

# with_autotools SOURCE [OPTION...]
with_autotools() (
	cd "$1"
	[ -x configure ] || autoreconf -i
	./configure --prefix="$prefix" --libdir="$prefix/lib" --disable-shared "${@:2}"
	make -j"$(nproc)" install
)

# with_cmake SOURCE [OPTION...]
with_cmake() {
	cmake -S "$1" -B "$1/out" -DCMAKE_INSTALL_PREFIX="$prefix" -DCMAKE_INSTALL_LIBDIR=lib \
		-DBUILD_SHARED_LIBS=OFF "${@:2}"
	make -C "$1/out" -j"$(nproc)" install
}

build_musl_libraries() {
	with_autotools libnl3-*/ --disable-cli --sysconfdir="$prefix/etc"
	with_autotools nettle-*/ --disable-{assembler,documentation,public-key,openssl}
	with_autotools libmodbus-*/ --disable-tests
	with_autotools libmicrohttpd-*/ --disable-{https,doc,examples,curl}
	with_autotools sqlite3-*/ --disable-{tcl,readline}
	with_cmake json-c-*/ -DBUILD_TESTING=OFF -DBUILD_APPS=OFF -DDISABLE_WERROR=ON
	with_cmake cmocka-*/ -DWITH_EXAMPLES=OFF
	# TLS would need OpenSSL, which takes longer to build than all the rest.
	make -C mosquitto-*/lib -j"$(nproc)" prefix="$prefix" CROSS_COMPILE= WITH_TLS=no \
		WITH_SHARED_LIBRARIES=no WITH_STATIC_LIBRARIES=yes CXX=true AR=ar install
}

# Static libraries, from Debian's source of the versions that this machine has.
fill_musl() {
	local prefix=$PWD

	echo "Building the libraries for musl in $PWD; this takes about 5 minutes, once"
	mkdir include source
	ln -s /usr/include/{linux,asm-generic,"$(gcc -print-multiarch)"/asm} include
	cd source
	update_from_mirror deb-src
	private_apt apt-get -qq source libnl3 nettle libmodbus libmicrohttpd sqlite3 json-c cmocka \
		mosquitto >/dev/null 2>&1
	unset MAKEFLAGS MAKELEVEL O ARCH CROSS_COMPILE CPPFLAGS LDFLAGS
	export CC=musl-gcc CFLAGS="-O0 -fPIC -isystem $prefix/include"
	echo "If that fails, the end of $prefix/log says why"
	build_musl_libraries >"$prefix/log" 2>&1
	cd ..
	rm -rf source
}
