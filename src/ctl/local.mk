# What needs no daemon, as an archive for others to link.
noinst_LIBRARIES += libctl.a
libctl_a_SOURCES = \
	src/ctl/backup.c src/ctl/backup.h \
	src/ctl/cells.c src/ctl/cells.h \
	src/ctl/csv.c src/ctl/csv.h \
	src/ctl/decimals.c src/ctl/decimals.h \
	src/ctl/dialect.c src/ctl/dialect.h \
	src/ctl/heading.c src/ctl/heading.h \
	src/ctl/input.c src/ctl/input.h \
	src/ctl/layout.c src/ctl/layout.h \
	src/ctl/markup.c src/ctl/markup.h \
	src/ctl/numeral.c src/ctl/numeral.h \
	src/ctl/sheet.c src/ctl/sheet.h

bin_PROGRAMS += dcsctl
dcsctl_SOURCES = \
	src/ctl/action.h \
	src/ctl/arguments.c src/ctl/arguments.h \
	src/ctl/commands.c src/ctl/commands.h \
	src/ctl/connection.c src/ctl/connection.h \
	src/ctl/drain.c \
	src/ctl/export.c \
	src/ctl/fail.c src/ctl/fail.h \
	src/ctl/holdings.c src/ctl/holdings.h \
	src/ctl/identity.c src/ctl/identity.h \
	src/ctl/import.c \
	src/ctl/json.c src/ctl/json.h \
	src/ctl/keygen.c \
	src/ctl/lists.c \
	src/ctl/main.c \
	src/ctl/map.c \
	src/ctl/metrics.c \
	src/ctl/output.c src/ctl/output.h \
	src/ctl/pager.c src/ctl/pager.h \
	src/ctl/repeats.c src/ctl/repeats.h \
	src/ctl/rows.c src/ctl/rows.h \
	src/ctl/status.c \
	src/ctl/tables.c src/ctl/tables.h \
	src/ctl/topology.c \
	src/ctl/upload.c src/ctl/upload.h \
	src/ctl/values.c \
	src/ctl/walk.c src/ctl/walk.h
dcsctl_LDADD = libctl.a $(CORE) $(JSON_LIBS)

dist_man_MANS += man/dcsctl.1

completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA = etc/completion/dcsctl
