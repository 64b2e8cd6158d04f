# SPDX-License-Identifier: MIT
# install, and uninstall from the same list. Nothing goes into /etc: what is
# there is the administrator's.

INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/n_mbus
COMPLETIONDIR ?= $(DATADIR)/bash-completion/completions
UNITDIR ?= $(PREFIX)/lib/systemd/system
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
MODULESDIR ?= /lib/modules

# The shell takes it from the environment, so it may hold any character.
export DESTDIR
dest = "$$DESTDIR"'$(1)'

MAN_PAGES := $(wildcard Documentation/man/*.[1-8])
MAN_SECTIONS := $(sort $(subst .,,$(suffix $(MAN_PAGES))))

define newline


endef

# $(call contents,install|remove)
define contents
$(call $(1)_files,$(BINDIR),$(PROGRAMS),755)
$(call $(1)_files,$(LIBDIR),$(O)/libmeterbus.so.$(VERSION))
$(call $(1)_link,$(LIBDIR)/libmeterbus.so.$(SOVERSION),libmeterbus.so.$(VERSION))
$(call $(1)_link,$(LIBDIR)/libmeterbus.so,libmeterbus.so.$(SOVERSION))
$(call $(1)_files,$(INCLUDEDIR),tools/lib/meterbus.h)
$(call $(1)_files,$(INCLUDEDIR)/linux,uapi/linux/n_mbus.h)
$(call $(1)_template,$(LIBDIR)/pkgconfig,tools/packaging/libmeterbus.pc.in)
$(call $(1)_template,$(UNITDIR),tools/packaging/systemd/mbus-attach@.service.in)
$(call $(1)_template,$(UNITDIR),tools/packaging/systemd/mbusctl-poll.service.in)
$(call $(1)_template,$(UNITDIR),tools/packaging/systemd/mbusctl-monthly.service.in)
$(call $(1)_files,$(UNITDIR),tools/packaging/systemd/mbusctl-monthly.timer)
$(call $(1)_files,$(PREFIX)/libexec/mbusctl,tools/packaging/systemd/monthly,755)
$(call $(1)_files,$(SYSUSERSDIR),tools/packaging/systemd/mbusctl.conf)
$(call $(1)_files,$(UDEVDIR),tools/packaging/udev/70-n_mbus.rules)
$(call $(1)_files,$(COMPLETIONDIR),tools/packaging/completion/mbusctl)
$(call $(1)_link,$(COMPLETIONDIR)/mbussim,mbusctl)
$(call $(1)_files,$(DOCDIR),$(wildcard README.md LICENSE))
$(call $(1)_files,$(DOCDIR)/Documentation,$(wildcard Documentation/*.md Documentation/*.ini Documentation/*.png))
$(call $(1)_files,$(DOCDIR)/descriptions,$(DESCRIPTIONS))
$(call $(1)_files,$(DOCDIR)/examples,$(wildcard tools/examples/*))
$(foreach n,$(MAN_SECTIONS),$(call $(1)_files,$(MANDIR)/man$(n),$(filter %.$(n),$(MAN_PAGES)))$(newline))
endef

# "install -d" would change the mode of a folder that is already there.
make_folder = (umask 022 && mkdir -p $(call dest,$(1)))
template_path = $(call dest,$(1)/$(notdir $(2:.in=)))
fill_in = sed $(foreach name,VERSION PREFIX BINDIR LIBDIR INCLUDEDIR,-e 's|@$(name)@|$($(name))|g')

install_files = $(if $(2),$(Q)$(make_folder) && install -m $(or $(3),644) $(2) $(call dest,$(1)))
install_link = $(Q)ln -sfn $(2) $(call dest,$(1))
install_template = $(Q)$(make_folder) && $(fill_in) $(2) >$(template_path) && chmod 644 $(template_path)
remove_files = $(Q)rm -f $(foreach file,$(notdir $(2)),$(call dest,$(1)/$(file)))
remove_link = $(Q)rm -f $(call dest,$(1))
remove_template = $(Q)rm -f $(template_path)

# A staged tree, or a user's own prefix, is no business of the running system.
on_live_system = $(Q)[ -z "$$DESTDIR" ] && [ "$$(id -u)" = 0 ] || exit 0; PATH=$$PATH:/usr/sbin:/sbin;

define tell_system
$(on_live_system) ! command -v ldconfig >/dev/null || ldconfig
$(on_live_system) [ ! -d /run/systemd/system ] || systemctl daemon-reload
$(on_live_system) [ ! -S /run/udev/control ] || udevadm control --reload
endef

# Debian's include/config/kernel.release is not always what uname will say.
KERNEL_RELEASE = $(shell sed -n 's/.*UTS_RELEASE "\(.*\)"/\1/p' '$(KDIR)/include/generated/utsrelease.h')

.PHONY: install install-tools install-module uninstall
install: install-module install-tools

install-tools: tools
	$(call contents,install)
	$(on_live_system) ! command -v systemd-sysusers >/dev/null || \
		systemd-sysusers '$(SYSUSERSDIR)/mbusctl.conf'
	$(tell_system)
	@echo "Installed mbusctl, mbussim and libmeterbus in "$(call dest,$(PREFIX))

install-module: $(MODULE)
	$(if $(KERNEL_RELEASE),,$(error $(KDIR) does not name its release: run 'make modules_prepare' there))
	$(call install_files,$(MODULESDIR)/$(KERNEL_RELEASE)/updates,$(MODULE))
	$(on_live_system) depmod '$(KERNEL_RELEASE)'
	@echo "Installed n_mbus.ko in "$(call dest,$(MODULESDIR)/$(KERNEL_RELEASE)/updates)

# The module goes from every kernel, since the one it was built for may no
# longer be running. DKMS keeps its own in another folder.
uninstall:
	$(call contents,remove)
	$(Q)rmdir $(foreach folder,/Documentation /descriptions /examples /,$(call dest,$(DOCDIR)$(folder))) \
		$(call dest,$(PREFIX)/libexec/mbusctl) 2>/dev/null || true
	$(Q)for kernel in $(call dest,$(MODULESDIR))/*; do \
		[ -e "$$kernel/updates/n_mbus.ko" ] || continue; \
		rm "$$kernel/updates/n_mbus.ko" || exit; \
		rmdir "$$kernel/updates" 2>/dev/null; \
		[ -n "$$DESTDIR" ] || [ ! -e "$$kernel/modules.order" ] || \
			PATH=$$PATH:/usr/sbin:/sbin depmod "$${kernel##*/}" || exit; \
	done
	$(tell_system)
