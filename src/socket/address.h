/* An address and a port on a client's command line. */
#ifndef SOCKET_ADDRESS_H
#define SOCKET_ADDRESS_H

#include <netdb.h>

/* HOST:PORT, with an IPv6 address in brackets. Fails, naming the option, if it is not one. */
struct addrinfo *address_resolve(const char *option, const char *text, int type, int flags);

#endif
