# The simulated world, which the mesh tests use too. It is built only for whoever needs it.
EXTRA_LIBRARIES = libsim.a
CLEANFILES = libsim.a
libsim_a_SOURCES = \
	src/sim/air.c src/sim/air.h \
	src/sim/disk.c src/sim/disk.h \
	src/sim/generate.c \
	src/sim/hop_counter.c src/sim/hop_counter.h \
	src/sim/jsonfile.c src/sim/jsonfile.h \
	src/sim/kernel.c \
	src/sim/netjson.c \
	src/sim/packet.h \
	src/sim/queue.c src/sim/queue.h \
	src/sim/random.h \
	src/sim/shape.c \
	src/sim/topology.c src/sim/topology.h \
	src/sim/transmit.c src/sim/transmit.h \
	src/sim/wifi.c src/sim/wifi.h \
	src/sim/world.c src/sim/world.h

SIM = libsim.a $(CORE) $(JSON_LIBS)
