# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2154
# Part of ./run, whose variables it uses: fills the guest's root folder, $root.

# add_file SOURCE DESTINATION
add_file() {
	mkdir -p "$root/$(dirname "$2")"
	cp -RLT "$1" "$root/$2"
	while read -r file; do
		add_libraries "$file"
	done < <(find "$root/$2" -type f -perm -u+x)
}

# Asks the compiler and not ldd, which cannot read a foreign program.
add_libraries() {
	local name path

	for name in $(LC_ALL=C readelf -ld "$1" 2>/dev/null |
		sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p; s/.*interpreter: \(.*\)\]/\1/p'); do
		name=${name##*/}
		[ ! -e "$root/lib/$name" ] || continue
		path=$("${triplet:+$triplet-}gcc" -print-file-name="$name" \
			${sysroot:+-B "$sysroot/usr/lib/$triplet" -B "$sysroot/lib/$triplet"})
		[ -e "$path" ] || path=$build/$name
		[ -e "$path" ] || die "${1#"$root"} needs $name, which is not installed"
		cp -L "$path" "$root/lib/$name"
		add_libraries "$path"
	done
}

# add_program NAME: one of this machine's, or of the sysroot
add_program() {
	local path folders=$PATH:/usr/sbin:/sbin

	[ -z "$sysroot" ] || folders=$sysroot/usr/bin:$sysroot/usr/sbin:$sysroot/bin:$sysroot/sbin
	path=$(PATH=$folders type -P "$1") || die "$1 is not installed"
	add_file "$path" "/usr/bin/${1##*/}"
}

# add_stock_modules NAME...: with what they need, unless they are built in
add_stock_modules() {
	local name path

	for name; do
		[ -e "$kernel_dir/modules/modules.dep" ] || return 0
		while read -r path; do
			cp "$kernel_dir/modules/$path" "$root/$module_dir"
		done < <(grep -E "/${name//_/[-_]}\.ko(\.xz)?:" "$kernel_dir/modules/modules.dep" |
			tr -d : | tr ' ' '\n')
		! compgen -G "$root/$module_dir/${name//_/[-_]}.ko*" >/dev/null ||
			echo "$name" >>"$root/etc/modules"
	done
	find "$root/$module_dir" -name '*.xz' -exec xz -df {} +
}

make_base() {
	local applet

	module_dir=lib/modules/$(cat "$kernel_dir/release")
	mkdir -p "$root"/{bin,dev,etc,proc,root,run,sys,tmp,usr/bin,"$module_dir"}
	chmod 755 "$root"
	chmod 1777 "$root/tmp"
	ln -s bin "$root/sbin"
	ln -s lib "$root/lib64"
	add_file "$sysroot/bin/busybox" /bin/busybox
	for applet in $(/bin/busybox --list); do
		[ "$applet" = busybox ] || echo "$root/bin/$applet"
	done | xargs -n 1 ln -s busybox
	add_file "$here/init" /init
	printf '%s\n' root:x:0:0::/root:/bin/sh nobody:x:65534:65534::/tmp:/bin/sh >"$root/etc/passwd"
	printf '%s\n' root:x:0: dialout:x:20: nogroup:x:65534: >"$root/etc/group"
	echo '127.0.0.1 localhost' >"$root/etc/hosts"
	touch "$root/etc/modules" "$root/$module_dir"/modules.{order,builtin,builtin.modinfo}
}

# pack FILE
pack() {
	/sbin/depmod -b "$root" "${module_dir##*/}"
	chmod -R a+rX "$root"
	(cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"$1"
}
