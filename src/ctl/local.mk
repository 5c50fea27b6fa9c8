# The readers of files, which the tests link too.
noinst_LIBRARIES += libctl.a
libctl_a_SOURCES = \
	src/ctl/csv/date.c src/ctl/csv/date.h \
	src/ctl/csv/decimals.c src/ctl/csv/decimals.h \
	src/ctl/csv/dialect.c src/ctl/csv/dialect.h \
	src/ctl/csv/digits.c src/ctl/csv/digits.h \
	src/ctl/csv/header.c src/ctl/csv/header.h \
	src/ctl/csv/heading.c src/ctl/csv/heading.h \
	src/ctl/csv/input.c src/ctl/csv/input.h \
	src/ctl/csv/missing.c src/ctl/csv/missing.h \
	src/ctl/csv/numeral.c src/ctl/csv/numeral.h \
	src/ctl/csv/pairs.c src/ctl/csv/pairs.h \
	src/ctl/csv/quote.c \
	src/ctl/csv/row.c src/ctl/csv/row.h \
	src/ctl/csv/row_names.c \
	src/ctl/csv/sheet.c src/ctl/csv/sheet.h \
	src/ctl/csv/time_columns.c src/ctl/csv/time_columns.h \
	src/ctl/csv/times.c src/ctl/csv/times.h \
	src/ctl/csv/trial.c src/ctl/csv/trial.h \
	src/ctl/csv/units.c \
	src/ctl/csv/zone.c src/ctl/csv/zone.h \
	src/ctl/import/backup.c src/ctl/import/backup.h \
	src/ctl/import/seal.c src/ctl/import/seal.h

bin_PROGRAMS += dcsctl
dcsctl_SOURCES = \
	src/ctl/action.h \
	src/ctl/arguments.c src/ctl/arguments.h \
	src/ctl/commands.c \
	src/ctl/drain.c \
	src/ctl/export.c \
	src/ctl/give_up.c \
	src/ctl/holdings.c \
	src/ctl/keygen.c \
	src/ctl/lists.c \
	src/ctl/main.c \
	src/ctl/metrics.c \
	src/ctl/restore.c \
	src/ctl/rows.c \
	src/ctl/status.c \
	src/ctl/tables.c \
	src/ctl/updates.c src/ctl/updates.h \
	src/ctl/values.c \
	src/ctl/watch.c \
	src/ctl/diagnose/check.c \
	src/ctl/diagnose/copies.c \
	src/ctl/diagnose/find_node.c src/ctl/diagnose/find_node.h \
	src/ctl/diagnose/findings.c src/ctl/diagnose/findings.h \
	src/ctl/diagnose/ping.c \
	src/ctl/import/duplicates.c \
	src/ctl/import/import.c \
	src/ctl/import/pipe.c src/ctl/import/pipe.h \
	src/ctl/import/row_identity.c \
	src/ctl/import/rows.c \
	src/ctl/import/upload.c src/ctl/import/upload.h \
	src/ctl/readings/clauses.c src/ctl/readings/clauses.h \
	src/ctl/readings/collection.c src/ctl/readings/collection.h \
	src/ctl/readings/csv_table.c src/ctl/readings/csv_table.h \
	src/ctl/readings/events.c \
	src/ctl/readings/groups.c \
	src/ctl/readings/query.c \
	src/ctl/prometheus/prometheus.h \
	src/ctl/prometheus/readings.c \
	src/ctl/prometheus/serve.c \
	src/ctl/trust/admit.c \
	src/ctl/trust/authority.c src/ctl/trust/authority.h \
	src/ctl/trust/members.c \
	src/ctl/map/graph.c src/ctl/map/graph.h \
	src/ctl/map/map.c \
	src/ctl/map/node_address.c src/ctl/map/node_address.h \
	src/ctl/map/topology.c
dcsctl_LDADD = libctl.a $(SOCKET) $(JSON_LIBS) $(HTTP_LIBS)

dist_man_MANS += man/dcsctl.1

completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA = etc/completion/dcsctl
