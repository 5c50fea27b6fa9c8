noinst_LIBRARIES += libsim.a
libsim_a_SOURCES = \
	src/sim/air.c src/sim/air.h \
	src/sim/chance.h \
	src/sim/disk.c src/sim/disk.h \
	src/sim/generate.c \
	src/sim/netjson.c \
	src/sim/topology.c src/sim/topology.h \
	src/sim/world.c src/sim/world.h

SIM = libsim.a $(CORE) $(JSON_LIBS)

if HAVE_CMOCKA
check_PROGRAMS += tests/mesh/engine
tests_mesh_engine_SOURCES = tests/mesh/engine.c
tests_mesh_engine_CPPFLAGS = $(AM_CPPFLAGS) -DSHARED_DATA='"$(abs_top_srcdir)/../shared/data"'
tests_mesh_engine_LDADD = $(SIM) $(CMOCKA_LIBS)
endif
