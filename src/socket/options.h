/* The command line of a client that takes only options, each at most once. */
#ifndef SOCKET_OPTIONS_H
#define SOCKET_OPTIONS_H

#include "base/cmdline.h"

/* Sets the value of each that is given, to "" if it takes none. Fails on anything else. */
void options_read(char **words, const struct cmdline_option *options, size_t count,
                  const char **values);

#endif
