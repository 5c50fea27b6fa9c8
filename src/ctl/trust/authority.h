/* The file with the authority's secret. Only dcsctl ever reads it. */
#ifndef CTL_TRUST_AUTHORITY_H
#define CTL_TRUST_AUTHORITY_H

#include "trust/identity.h"

/* Fails, with the cause, unless the file holds a secret. */
struct key_pair authority_read(const char *path);

#endif
