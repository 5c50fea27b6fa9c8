libcore_a_SOURCES += \
	src/route/address.h \
	src/route/advert.c src/route/advert.h \
	src/route/distance.h \
	src/route/envelope.c src/route/envelope.h \
	src/route/flood.c \
	src/route/graph.c src/route/graph.h \
	src/route/hop.c src/route/hop.h \
	src/route/learn.c \
	src/route/nearby.c src/route/nearby.h \
	src/route/origin.c \
	src/route/overlay.c \
	src/route/pairs.c src/route/pairs.h \
	src/route/paths.c src/route/paths.h \
	src/route/position.h \
	src/route/relay.c src/route/relay.h \
	src/route/route.c src/route/route.h \
	src/route/router.h \
	src/route/seek.c src/route/seek.h \
	src/route/segment.c src/route/segment.h \
	src/route/survey.c src/route/survey.h \
	src/route/sync.c \
	src/route/vicinity.c src/route/vicinity.h \
	src/route/walk.c \
	src/route/way.c

libcore_a_SOURCES += \
	src/route/cord/cord.c \
	src/route/geo/geo.c \
	src/route/geo/gpsr.c src/route/geo/gpsr.h \
	src/route/geo/plane.c src/route/geo/plane.h \
	src/route/spine/cell.c src/route/spine/cell.h \
	src/route/spine/chart.c src/route/spine/chart.h \
	src/route/spine/echo.c \
	src/route/spine/elect.c \
	src/route/spine/muster.c \
	src/route/spine/owner.c \
	src/route/spine/reach.c \
	src/route/spine/redraw.c \
	src/route/spine/roll.c \
	src/route/spine/roster.c \
	src/route/spine/scheme.h \
	src/route/spine/search.c \
	src/route/spine/sieve.c src/route/spine/sieve.h \
	src/route/spine/spine.c src/route/spine/spine.h \
	src/route/spine/tie.c \
	src/route/spine/trail.h \
	src/route/spine/twin.c

dist_man_MANS += man/dcsd-cord.7 man/dcsd-geo.7 man/dcsd-spine.7
