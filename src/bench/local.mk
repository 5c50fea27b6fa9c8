if BUILD_SIMULATOR
bin_PROGRAMS += dcssim
dist_man_MANS += man/dcssim.1
endif
dcssim_SOURCES = \
	src/bench/airtime.c src/bench/airtime.h \
	src/bench/arguments.c src/bench/arguments.h \
	src/bench/battery.c src/bench/battery.h \
	src/bench/commands.h \
	src/bench/conditions.c \
	src/bench/faults.c src/bench/faults.h \
	src/bench/field.c src/bench/field.h \
	src/bench/fill.c src/bench/fill.h \
	src/bench/inspect.c src/bench/inspect.h \
	src/bench/keyset.c src/bench/keyset.h \
	src/bench/main.c \
	src/bench/membership.c src/bench/membership.h \
	src/bench/meter.c src/bench/meter.h \
	src/bench/mobility.c \
	src/bench/optimum.c src/bench/optimum.h \
	src/bench/scenario.h \
	src/bench/settle.c src/bench/settle.h \
	src/bench/steady.c src/bench/steady.h \
	src/bench/testbed.c src/bench/testbed.h \
	src/bench/workload.c src/bench/workload.h \
	src/bench/commands/alfred.c src/bench/commands/alfred.h \
	src/bench/commands/demand.c \
	src/bench/commands/growth.c \
	src/bench/commands/hotspot.c \
	src/bench/commands/islands.c \
	src/bench/commands/overload.c \
	src/bench/commands/reboots.c src/bench/commands/reboots.h \
	src/bench/commands/routes.c \
	src/bench/commands/run.c \
	src/bench/commands/start.c \
	src/bench/commands/sweep.c \
	src/bench/commands/town.c \
	src/bench/papers/dim.c \
	src/bench/papers/ght.c \
	src/bench/papers/ght_run.c src/bench/papers/ght_run.h \
	src/bench/papers/ght_storage.c \
	src/bench/papers/shared_state.c \
	src/bench/papers/shared_state_run.c src/bench/papers/shared_state_run.h \
	src/bench/papers/starr_lifetime.c \
	src/bench/papers/starr_motes.c \
	src/bench/papers/starr_replicas.c \
	src/bench/papers/vcp.c \
	src/bench/report/html.c \
	src/bench/report/map.c \
	src/bench/report/plot.c \
	src/bench/report/report.c src/bench/report/report.h
dcssim_LDADD = liboutput.a $(SIM)
