# The engine, which the mesh tests use too. It is built only for whoever needs it.
EXTRA_LIBRARIES = libsim.a
CLEANFILES = libsim.a
libsim_a_SOURCES = \
	src/sim/air.c src/sim/air.h \
	src/sim/chance.h \
	src/sim/disk.c src/sim/disk.h \
	src/sim/generate.c \
	src/sim/jsonfile.c src/sim/jsonfile.h \
	src/sim/kernel.c src/sim/kernel.h \
	src/sim/metric.c src/sim/metric.h \
	src/sim/netjson.c \
	src/sim/odometer.c src/sim/odometer.h \
	src/sim/shape.c \
	src/sim/topology.c src/sim/topology.h \
	src/sim/world.c src/sim/world.h

SIM = libsim.a $(CORE) $(JSON_LIBS)

if BUILD_SIMULATOR
bin_PROGRAMS += dcssim
dist_man_MANS += man/dcssim.1
endif
dcssim_SOURCES = \
	src/sim/arguments.c src/sim/arguments.h \
	src/sim/battery.c src/sim/battery.h \
	src/sim/commands.h \
	src/sim/conditions.c src/sim/conditions.h \
	src/sim/console.c src/sim/console.h \
	src/sim/crowding.c src/sim/crowding.h \
	src/sim/faults.c src/sim/faults.h \
	src/sim/field.c src/sim/field.h \
	src/sim/growth.c \
	src/sim/hotspot.c \
	src/sim/html.c \
	src/sim/inspect.c src/sim/inspect.h \
	src/sim/islands.c \
	src/sim/json.c \
	src/sim/ledger.c src/sim/ledger.h \
	src/sim/main.c \
	src/sim/map.c \
	src/sim/mobility.c \
	src/sim/paper_count.c \
	src/sim/paper_dim.c \
	src/sim/paper_ght.c \
	src/sim/paper_gossip.c \
	src/sim/paper_lifetime.c \
	src/sim/paper_storage.c \
	src/sim/paper_testbed.c \
	src/sim/paper_vcp.c \
	src/sim/plot.c \
	src/sim/report.c src/sim/report.h \
	src/sim/rest.c src/sim/rest.h \
	src/sim/rig.c src/sim/rig.h \
	src/sim/routes.c \
	src/sim/run.c \
	src/sim/sample.c src/sim/sample.h \
	src/sim/scenario.h \
	src/sim/stock.c src/sim/stock.h \
	src/sim/sensornet.c src/sim/sensornet.h \
	src/sim/svg.h \
	src/sim/sweep.c \
	src/sim/table_choice.c src/sim/table_choice.h \
	src/sim/text.c \
	src/sim/tow.c src/sim/tow.h \
	src/sim/trace.c src/sim/trace.h \
	src/sim/trial.c src/sim/trial.h \
	src/sim/workload.c src/sim/workload.h
dcssim_LDADD = libctl.a $(SIM)
