sbin_PROGRAMS += dcs-alfred
dcs_alfred_SOURCES = \
	src/alfred/alfred.h \
	src/alfred/changes.c \
	src/alfred/identity.c \
	src/alfred/main.c \
	src/alfred/protocol.c src/alfred/protocol.h \
	src/alfred/publisher.c \
	src/alfred/server.c \
	src/alfred/session.c src/alfred/session.h
dcs_alfred_LDADD = $(SOCKET) $(EVENT_LIBS) $(JSON_LIBS)

dist_man_MANS += man/dcs-alfred.8

if INSTALL_SYSTEMD
unit_DATA += systemd/dcs-alfred.service
endif

EXTRA_DIST += systemd/dcs-alfred.service.in
MOSTLYCLEANFILES += systemd/dcs-alfred.service

systemd/dcs-alfred.service: systemd/dcs-alfred.service.in Makefile
	$(fill_in_unit)
