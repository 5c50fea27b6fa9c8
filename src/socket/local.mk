# A client of the socket links $(SOCKET), and defines program_name.
noinst_LIBRARIES += libsocket.a
libsocket_a_SOURCES = \
	src/socket/connection.c src/socket/connection.h

SOCKET = libsocket.a liboutput.a $(CORE)
