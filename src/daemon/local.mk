# An archive, so that the tests link only the parts that they use.
noinst_LIBRARIES += libdaemon.a
libdaemon_a_SOURCES = \
	src/daemon/daemon.c \
	src/daemon/damping.c src/daemon/damping.h \
	src/daemon/gpsd.c src/daemon/gpsd.h \
	src/daemon/health.c src/daemon/health.h \
	src/daemon/identity_file.c src/daemon/identity_file.h \
	src/daemon/instance.c src/daemon/instance.h \
	src/daemon/listener.c \
	src/daemon/notify.c \
	src/daemon/position_source.c src/daemon/position_source.h \
	src/daemon/reach_log.c src/daemon/reach_log.h \
	src/daemon/reload.c \
	src/daemon/run_token.c src/daemon/run_token.h \
	src/daemon/statedir.c src/daemon/statedir.h \
	src/daemon/wall_clock.c src/daemon/wall_clock.h \
	src/daemon/commands/args.c src/daemon/commands/args.h \
	src/daemon/commands/clauses.c src/daemon/commands/clauses.h \
	src/daemon/commands/client.c src/daemon/commands/client.h \
	src/daemon/commands/command.c src/daemon/commands/command.h \
	src/daemon/commands/connection.c \
	src/daemon/commands/dispatch.c src/daemon/commands/dispatch.h \
	src/daemon/commands/encode.c src/daemon/commands/encode.h \
	src/daemon/commands/lists.c \
	src/daemon/commands/members.c \
	src/daemon/commands/multi_key.c \
	src/daemon/commands/node.c \
	src/daemon/commands/pattern.c src/daemon/commands/pattern.h \
	src/daemon/commands/rows.c \
	src/daemon/commands/scan.c \
	src/daemon/commands/server.c src/daemon/commands/server.h \
	src/daemon/commands/status.c \
	src/daemon/commands/subscribe.c \
	src/daemon/commands/tables.c \
	src/daemon/commands/ttl.c \
	src/daemon/commands/updates.c \
	src/daemon/commands/values.c \
	src/daemon/config/account.c src/daemon/config/account.h \
	src/daemon/config/config.c src/daemon/config/config.h \
	src/daemon/config/coordinates.c src/daemon/config/coordinates.h \
	src/daemon/config/host_port.c \
	src/daemon/config/keyfile.c \
	src/daemon/config/line.c \
	src/daemon/config/settings.c src/daemon/config/settings.h \
	src/daemon/config/value.c src/daemon/config/value.h \
	src/daemon/links/batman.c \
	src/daemon/links/datagram.c src/daemon/links/datagram.h \
	src/daemon/links/dial.c \
	src/daemon/links/dot11s.c \
	src/daemon/links/genl_client.c src/daemon/links/genl_client.h \
	src/daemon/links/interfaces.c src/daemon/links/interfaces.h \
	src/daemon/links/kernel_mesh.h \
	src/daemon/links/mesh_poll.c src/daemon/links/mesh_poll.h \
	src/daemon/links/mesh_tables.c \
	src/daemon/links/netlink.c src/daemon/links/netlink.h \
	src/daemon/links/packet.c src/daemon/links/packet.h \
	src/daemon/links/resolver.c src/daemon/links/resolver.h \
	src/daemon/links/udp.c src/daemon/links/udp.h src/daemon/links/udp_internal.h

sbin_PROGRAMS += dcsd
dcsd_SOURCES = src/daemon/main.c
dcsd_LDADD = libdaemon.a $(CORE) $(EVENT_LIBS) $(NETLINK_LIBS) $(JSON_LIBS) -lpthread
AM_CPPFLAGS += $(NETLINK_CFLAGS)

dist_man_MANS += man/dcsd.8 man/dcsd.conf.5 man/dcsd-socket.7

exampledir = $(docdir)/examples
dist_example_DATA = etc/dcsd.conf
