# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2154
# Part of selftests/cache: fetches Debian's packages of $suite, for $arch, into
# the current folder.

apt_sources=()

# Package lists of our own need no root, are never stale, and can cover an
# architecture or a release that this machine's dpkg does not know.
private_apt() {
	local tool=$1
	shift
	"$tool" -o "Dir::State::Lists=$PWD/.apt/lists" -o "Dir::Cache=$PWD/.apt" \
		-o Dir::State::Status=/dev/null -o Acquire::Languages=none \
		-o Acquire::Retries=3 -o "APT::Sandbox::User=$(id -un)" \
		-o "APT::Architectures::=$host_arch" -o "APT::Architectures::=$arch" \
		"${apt_sources[@]}" "$@"
}

update_own_lists() {
	apt_sources=()
	mkdir -p .apt/lists/partial .apt/archives/partial
	private_apt apt-get -qq update
}

# Prints where this machine gets Debian from. Only a fetched list tells that
# apart from other sources, and a container may have none.
debian_mirror() {
	# shellcheck disable=SC2016
	local query=(indextargets --format '$(REPO_URI)' 'Label: Debian') mirror

	mirror=${N_MBUS_MIRROR:-$(apt-get "${query[@]}")}
	if [ -z "$mirror" ]; then
		update_own_lists >&2
		mirror=$(private_apt apt-get "${query[@]}")
	fi
	[ -n "$mirror" ] || die "apt has no Debian mirror here; name one in N_MBUS_MIRROR"
	echo "${mirror%%$'\n'*}"
}

# update_from_mirror deb|deb-src: backports come with the release that they are for
update_from_mirror() {
	local keyring=/usr/share/keyrings/debian-archive-keyring.gpg mirror name

	mirror=$(debian_mirror)
	mkdir -p .apt/lists/partial .apt/archives/partial .apt/none
	for name in $(printf '%s\n' "${suite%-backports}" "$suite" | uniq); do
		echo "$1 [signed-by=$keyring] $mirror $name main"
	done >.apt/sources.list
	apt_sources=(-o "Dir::Etc::SourceList=$PWD/.apt/sources.list"
		-o "Dir::Etc::SourceParts=$PWD/.apt/none" -o "APT::Default-Release=$suite")
	private_apt apt-get -qq update --error-on=any ||
		die "cannot get $suite from $mirror; update debian-archive-keyring," \
			"or name a mirror that has it in N_MBUS_MIRROR"
}

update_lists() {
	if [ "$suite" = "$host_suite" ]; then
		update_own_lists
	else
		update_from_mirror deb
	fi
}

# dependencies PACKAGE: their names, one a line
dependencies() {
	private_apt apt-cache show --no-all-versions "$1" | sed -n 's/^Depends: //p' |
		tr ',|' '\n' | awk '{ print $1 }'
}

# dependency PACKAGE PATTERN: the package that it depends on by such a name
dependency() {
	dependencies "$1" | grep -E "$2" | sed -n 1p ||
		die "apt knows no $1 that depends on $2; are the main and security sources enabled?"
}

unpack() {
	local deb
	private_apt apt-get -qq download "$@"
	for deb in ./*.deb; do
		dpkg -x "$deb" .
		rm "$deb"
	done
}

# unpack_with_dependencies FOLDER PACKAGE...
unpack_with_dependencies() {
	local deb
	private_apt apt-get -qq -o Debug::NoLocking=true install --download-only \
		--no-install-recommends "${@:2}" >/dev/null
	for deb in .apt/archives/*.deb; do
		dpkg -x "$deb" "$1"
	done
}

fill_packages() {
	echo "Fetching $* for $arch"
	update_lists
	unpack "${@/%/:$arch}"
}
