if BUILD_RESPONDD
sbin_PROGRAMS += dcs-respondd
dcs_respondd_SOURCES = \
	src/respondd/collect.c \
	src/respondd/document.c \
	src/respondd/main.c \
	src/respondd/meshviewer.c \
	src/respondd/publish.c \
	src/respondd/respondd.h \
	src/respondd/table.c \
	src/respondd/yanic.c
dcs_respondd_LDADD = $(SOCKET) $(JSON_LIBS) $(ZLIB_LIBS)

dist_man_MANS += man/dcs-respondd.8

if INSTALL_SYSTEMD
unit_DATA += systemd/dcs-respondd.service
dist_sysusers_DATA += systemd/dcs-respondd.conf
endif
endif

EXTRA_DIST += systemd/dcs-respondd.service.in
MOSTLYCLEANFILES += systemd/dcs-respondd.service

systemd/dcs-respondd.service: systemd/dcs-respondd.service.in Makefile
	$(fill_in_unit)
