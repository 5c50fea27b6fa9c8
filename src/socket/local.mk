# A client of the socket links $(SOCKET), and defines program_name.
noinst_LIBRARIES += libsocket.a
libsocket_a_SOURCES = \
	src/socket/address.c src/socket/address.h \
	src/socket/connection.c src/socket/connection.h \
	src/socket/feed.c src/socket/feed.h \
	src/socket/options.c src/socket/options.h \
	src/socket/pager.c src/socket/pager.h \
	src/socket/resume.c src/socket/resume.h \
	src/socket/sleep.c src/socket/sleep.h

SOCKET = libsocket.a liboutput.a $(CORE)
