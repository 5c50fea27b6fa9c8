/* The command that reads a backup, or a table of text, into a table. */
#ifndef CTL_IMPORT_IMPORT_H
#define CTL_IMPORT_IMPORT_H

#include "ctl/action.h"

action do_import;

#endif
