# The engine, which the mesh tests use too. It is built only for whoever needs it.
EXTRA_LIBRARIES = libsim.a
CLEANFILES = libsim.a
libsim_a_SOURCES = \
	src/sim/air.c src/sim/air.h \
	src/sim/chance.h \
	src/sim/disk.c src/sim/disk.h \
	src/sim/generate.c \
	src/sim/kernel.c src/sim/kernel.h \
	src/sim/netjson.c \
	src/sim/shape.c \
	src/sim/topology.c src/sim/topology.h \
	src/sim/world.c src/sim/world.h

SIM = libsim.a libdaemon.a $(CORE) $(JSON_LIBS)

if BUILD_SIMULATOR
bin_PROGRAMS += dcssim
endif
dcssim_SOURCES = \
	src/sim/arguments.c src/sim/arguments.h \
	src/sim/battery.c src/sim/battery.h \
	src/sim/commands.h \
	src/sim/console.c src/sim/console.h \
	src/sim/faults.c src/sim/faults.h \
	src/sim/html.c \
	src/sim/inspect.c src/sim/inspect.h \
	src/sim/json.c \
	src/sim/ledger.c src/sim/ledger.h \
	src/sim/main.c \
	src/sim/map.c \
	src/sim/mobility.c \
	src/sim/paper_count.c \
	src/sim/paper_lifetime.c \
	src/sim/paper_testbed.c \
	src/sim/plot.c \
	src/sim/report.c src/sim/report.h \
	src/sim/rig.c src/sim/rig.h \
	src/sim/routes.c \
	src/sim/run.c \
	src/sim/scenario.h \
	src/sim/stock.c src/sim/stock.h \
	src/sim/svg.h \
	src/sim/sweep.c \
	src/sim/text.c \
	src/sim/trial.c src/sim/trial.h \
	src/sim/workload.c src/sim/workload.h
dcssim_LDADD = libctl.a $(SIM)

if BUILD_SIMULATOR
dist_man_MANS += man/dcssim.1
endif

if HAVE_CMOCKA
check_PROGRAMS += tests/mesh/engine
tests_mesh_engine_SOURCES = tests/mesh/engine.c
tests_mesh_engine_LDADD = $(SIM) $(CMOCKA_LIBS)

check_LIBRARIES = tests/mesh/libmesh.a
tests_mesh_libmesh_a_SOURCES = \
	tests/mesh/ask.c \
	tests/mesh/clients.c tests/mesh/clients.h \
	tests/mesh/history.c tests/mesh/history.h \
	tests/mesh/mesh.c tests/mesh/mesh.h
MESH = tests/mesh/libmesh.a $(SIM) $(CMOCKA_LIBS)

check_PROGRAMS += \
	tests/mesh/churn \
	tests/mesh/expiry \
	tests/mesh/partitions \
	tests/mesh/random \
	tests/mesh/swaps \
	tests/mesh/tables \
	tests/mesh/traffic \
	tests/mesh/values
tests_mesh_churn_LDADD = $(MESH)
tests_mesh_expiry_LDADD = $(MESH)
tests_mesh_partitions_LDADD = $(MESH)
tests_mesh_random_LDADD = $(MESH)
tests_mesh_swaps_LDADD = $(MESH)
tests_mesh_tables_LDADD = $(MESH)
tests_mesh_traffic_LDADD = $(MESH)
tests_mesh_values_LDADD = $(MESH)
endif
