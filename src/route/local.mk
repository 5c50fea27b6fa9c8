libcore_a_SOURCES += \
	src/route/address.h \
	src/route/discovery.c src/route/discovery.h \
	src/route/distance.h \
	src/route/envelope.c src/route/envelope.h \
	src/route/internal.h \
	src/route/level.h \
	src/route/mac_table.c src/route/mac_table.h \
	src/route/nearby.c \
	src/route/position.h \
	src/route/relay.c src/route/relay.h \
	src/route/route.c src/route/route.h \
	src/route/router.h \
	src/route/types.h \
	src/route/wire_hooks.c \
	src/route/cord/cord.c \
	src/route/geo/geo.c \
	src/route/geo/gpsr.c \
	src/route/geo/plane.c src/route/geo/plane.h \
	src/route/hop/advert.c src/route/hop/advert.h \
	src/route/hop/backlog.c \
	src/route/hop/edges.c src/route/hop/edges.h \
	src/route/hop/failure.c \
	src/route/hop/flood.c \
	src/route/hop/forward.c \
	src/route/hop/graph.c src/route/hop/graph.h \
	src/route/hop/hop.c src/route/hop/hop.h \
	src/route/hop/internal.h \
	src/route/hop/learn.c \
	src/route/hop/lost.c \
	src/route/hop/origin.c \
	src/route/hop/overlay.c \
	src/route/hop/owner.c \
	src/route/hop/pairs.c src/route/hop/pairs.h \
	src/route/hop/paths.c src/route/hop/paths.h \
	src/route/hop/segment.c src/route/hop/segment.h \
	src/route/hop/sync.c \
	src/route/tree/adjacency.c \
	src/route/tree/bloom.c src/route/tree/bloom.h \
	src/route/tree/cell.c src/route/tree/cell.h \
	src/route/tree/cell_map.c src/route/tree/cell_map.h \
	src/route/tree/collect.c \
	src/route/tree/duplicate.c \
	src/route/tree/elect.c \
	src/route/tree/internal.h \
	src/route/tree/members.c \
	src/route/tree/owner.c \
	src/route/tree/peering.c src/route/tree/peering.h \
	src/route/tree/reach.c \
	src/route/tree/rebalance.c \
	src/route/tree/report.c \
	src/route/tree/search.c \
	src/route/tree/summary.c \
	src/route/tree/tree.c src/route/tree/tree.h

dist_man_MANS += man/dcsd-cord.7 man/dcsd-geo.7 man/dcsd-tree.7
