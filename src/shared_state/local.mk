bin_PROGRAMS += shared-state-async
shared_state_async_SOURCES = \
	src/shared_state/entry.c \
	src/shared_state/hooks.c \
	src/shared_state/main.c \
	src/shared_state/shared_state.h \
	src/shared_state/strict.c
shared_state_async_LDADD = $(SOCKET) $(JSON_LIBS)

dist_man_MANS += man/shared-state-async.1

if INSTALL_SYSTEMD
unit_DATA += systemd/dcs-shared-state.service
endif

EXTRA_DIST += systemd/dcs-shared-state.service.in
MOSTLYCLEANFILES += systemd/dcs-shared-state.service

systemd/dcs-shared-state.service: systemd/dcs-shared-state.service.in Makefile
	$(fill_in_unit)
