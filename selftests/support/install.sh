# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# For command-line tests of what "make install" leaves. They source this.

# shellcheck source=cli.sh
. "$(dirname "${BASH_SOURCE[0]}")/cli.sh"

# staged_make DESTDIR ARGUMENT...: takes the tools in $BUILD as they are
staged_make() {
	env -u MAKEFLAGS -u MAKELEVEL make -s -o tools O="$BUILD" DESTDIR="${1:?}" "${@:2}"
}

# install_in_tmp: a working installation in $TMP/usr. The DESTDIR keeps make
# from announcing it to this machine's ldconfig and systemd.
install_in_tmp() {
	staged_make / install-tools PREFIX="$TMP/usr"
}
