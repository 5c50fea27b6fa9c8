libcore_a_SOURCES += \
	src/table/catalog.c src/table/catalog.h \
	src/table/changes.c src/table/changes.h \
	src/table/conflict.c src/table/conflict.h \
	src/table/definition.c src/table/definition.h \
	src/table/distances.c src/table/distances.h \
	src/table/engine.h \
	src/table/even.c \
	src/table/holders.c src/table/holders.h \
	src/table/guard.c src/table/guard.h \
	src/table/internal.h \
	src/table/layout.c src/table/layout.h \
	src/table/lookup.c src/table/lookup.h \
	src/table/next_view.c src/table/next_view.h \
	src/table/operation.c src/table/operation.h \
	src/table/options.c src/table/options.h \
	src/table/page.c src/table/page.h \
	src/table/page_fill.c \
	src/table/placement.h \
	src/table/report.h \
	src/table/request_head.c src/table/request_head.h \
	src/table/serve.c src/table/serve.h \
	src/table/shard.c src/table/shard.h \
	src/table/signed_definition.c \
	src/table/view.c src/table/view.h \
	src/table/watchers.c src/table/watchers.h

dist_man_MANS += man/dcsd-store.7
