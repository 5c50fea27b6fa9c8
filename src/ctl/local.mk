bin_PROGRAMS += dcsctl
dcsctl_SOURCES = \
	src/ctl/action.h \
	src/ctl/arguments.c src/ctl/arguments.h \
	src/ctl/commands.c src/ctl/commands.h \
	src/ctl/connection.c src/ctl/connection.h \
	src/ctl/drain.c \
	src/ctl/fail.c src/ctl/fail.h \
	src/ctl/json.c src/ctl/json.h \
	src/ctl/keygen.c \
	src/ctl/lists.c \
	src/ctl/main.c \
	src/ctl/output.c src/ctl/output.h \
	src/ctl/reply.c src/ctl/reply.h \
	src/ctl/status.c \
	src/ctl/tables.c \
	src/ctl/values.c
dcsctl_LDADD = libdaemon.a $(CORE) $(JSON_LIBS)

dist_man_MANS += man/dcsctl.1
