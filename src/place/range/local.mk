libcore_a_SOURCES += \
	src/place/range/batch.c src/place/range/batch.h \
	src/place/range/box.c src/place/range/box.h \
	src/place/range/curve.c src/place/range/curve.h \
	src/place/range/findings.c src/place/range/findings.h \
	src/place/range/load.c src/place/range/load.h \
	src/place/range/number.c src/place/range/number.h \
	src/place/range/operation.c src/place/range/operation.h \
	src/place/range/overload.c src/place/range/overload.h \
	src/place/range/rebalance.c src/place/range/rebalance.h \
	src/place/range/refile.c src/place/range/refile.h \
	src/place/range/remap.c src/place/range/remap.h \
	src/place/range/report.h \
	src/place/range/resolve.c src/place/range/resolve.h \
	src/place/range/rollcall.c src/place/range/rollcall.h \
	src/place/range/seating.c src/place/range/seating.h \
	src/place/range/space.c src/place/range/space.h \
	src/place/range/split.c src/place/range/split.h \
	src/place/range/sweep.c src/place/range/sweep.h \
	src/place/range/tuple.c src/place/range/tuple.h \
	src/place/range/turn.c src/place/range/turn.h \
	src/place/range/zones.c src/place/range/zones.h \
	src/place/range/zoning.c src/place/range/zoning.h

dist_man_MANS += man/dcsd-range.7
