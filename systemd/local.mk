EXTRA_DIST += systemd/dcsd.service.in
MOSTLYCLEANFILES = systemd/dcsd.service

# systemd looks here under both /usr and /usr/local, whatever the libdir.
unitdir = $(prefix)/lib/systemd/system
sysusersdir = $(prefix)/lib/sysusers.d

if INSTALL_SYSTEMD
unit_DATA = systemd/dcsd.service
dist_sysusers_DATA = systemd/dcsd.conf
endif

fill_in_unit = $(AM_V_GEN)$(MKDIR_P) systemd && \
	sed 's|@bindir[@]|$(bindir)|g; s|@sbindir[@]|$(sbindir)|g' $(srcdir)/$@.in >$@

systemd/dcsd.service: systemd/dcsd.service.in Makefile
	$(fill_in_unit)
