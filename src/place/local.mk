libcore_a_SOURCES += \
	src/place/adaptive.c \
	src/place/admin.c src/place/admin.h \
	src/place/audition.c src/place/audition.h \
	src/place/call.c src/place/call.h \
	src/place/canvass.c src/place/canvass.h \
	src/place/catalog.c src/place/catalog.h \
	src/place/congestion.c src/place/congestion.h \
	src/place/cost.c src/place/cost.h \
	src/place/definition.c src/place/definition.h \
	src/place/epoch.c src/place/epoch.h \
	src/place/evidence.c src/place/evidence.h \
	src/place/fixed.c \
	src/place/gather.c src/place/gather.h \
	src/place/greeting.c src/place/greeting.h \
	src/place/holder.c src/place/holder.h \
	src/place/layout.c src/place/layout.h \
	src/place/listing.c src/place/listing.h \
	src/place/members.c src/place/members.h \
	src/place/meta.c src/place/meta.h \
	src/place/meter.c src/place/meter.h \
	src/place/mover.c src/place/mover.h \
	src/place/options.c src/place/options.h \
	src/place/outcome.h \
	src/place/page.c src/place/page.h \
	src/place/place.c src/place/place.h \
	src/place/placement.c src/place/placement.h \
	src/place/plan.c src/place/plan.h \
	src/place/probe.c src/place/probe.h \
	src/place/pull.c src/place/pull.h \
	src/place/read.c src/place/read.h \
	src/place/replica.c src/place/replica.h \
	src/place/report.h \
	src/place/reshape.c src/place/reshape.h \
	src/place/response.c src/place/response.h \
	src/place/rotate.c src/place/rotate.h \
	src/place/scope.c src/place/scope.h \
	src/place/seats.c src/place/seats.h \
	src/place/series.c src/place/series.h \
	src/place/serve.c src/place/serve.h \
	src/place/shard.c src/place/shard.h \
	src/place/shortcut.c src/place/shortcut.h \
	src/place/source.c \
	src/place/standing.c src/place/standing.h \
	src/place/steward.c src/place/steward.h \
	src/place/survey.c src/place/survey.h \
	src/place/tally.c src/place/tally.h \
	src/place/traffic.h \
	src/place/tree.c src/place/tree.h \
	src/place/view.c src/place/view.h \
	src/place/watchers.c src/place/watchers.h \
	src/place/write.c src/place/write.h

dist_man_MANS += man/dcsd-store.7
