# An archive, so that the tests link only the parts that they use.
noinst_LIBRARIES += libdaemon.a
libdaemon_a_SOURCES = \
	src/daemon/account.c src/daemon/account.h \
	src/daemon/answer.c src/daemon/answer.h \
	src/daemon/atlas.c \
	src/daemon/batman.c \
	src/daemon/call.c src/daemon/call.h \
	src/daemon/client.c src/daemon/client.h \
	src/daemon/cmd_connection.c \
	src/daemon/cmd_many.c \
	src/daemon/cmd_node.c \
	src/daemon/cmd_pages.c \
	src/daemon/cmd_rows.c \
	src/daemon/cmd_scan.c \
	src/daemon/cmd_status.c \
	src/daemon/cmd_tables.c \
	src/daemon/cmd_values.c \
	src/daemon/command.c src/daemon/command.h \
	src/daemon/confline.c src/daemon/confline.h \
	src/daemon/coordinates.c src/daemon/coordinates.h \
	src/daemon/daemon.c src/daemon/daemon.h \
	src/daemon/dot11s.c \
	src/daemon/explain.c src/daemon/explain.h \
	src/daemon/generic.c src/daemon/generic.h \
	src/daemon/gpsd.c src/daemon/gpsd.h \
	src/daemon/health.c src/daemon/health.h \
	src/daemon/interfaces.c src/daemon/interfaces.h \
	src/daemon/keyfile.c src/daemon/keyfile.h \
	src/daemon/listener.c src/daemon/listener.h \
	src/daemon/locator.c src/daemon/locator.h \
	src/daemon/medium.h \
	src/daemon/netlink.c src/daemon/netlink.h \
	src/daemon/notify.c src/daemon/notify.h \
	src/daemon/packet.c src/daemon/packet.h \
	src/daemon/parts.c src/daemon/parts.h \
	src/daemon/pattern.c src/daemon/pattern.h \
	src/daemon/reload.c src/daemon/reload.h \
	src/daemon/scout.c src/daemon/scout.h \
	src/daemon/server.c src/daemon/server.h \
	src/daemon/settings.c src/daemon/settings.h \
	src/daemon/setup.c src/daemon/setup.h \
	src/daemon/slot.c src/daemon/slot.h \
	src/daemon/statedir.c src/daemon/statedir.h \
	src/daemon/subscribe.c src/daemon/subscribe.h \
	src/daemon/words.c src/daemon/words.h

sbin_PROGRAMS += dcsd
dcsd_SOURCES = src/daemon/main.c
dcsd_LDADD = libdaemon.a $(CORE) $(EVENT_LIBS) $(NETLINK_LIBS) $(JSON_LIBS)
AM_CPPFLAGS += $(NETLINK_CFLAGS)

dist_man_MANS += man/dcsd.8 man/dcsd.conf.5 man/dcsd-socket.7

exampledir = $(docdir)/examples
dist_example_DATA = etc/dcsd.conf
