FUZZ_TARGETS = \
	tests/fuzz/mesh.c \
	tests/fuzz/scenario.c tests/fuzz/scenario.h \
	tests/fuzz/targets.c tests/fuzz/targets.h \
	tests/fuzz/text.c
FUZZ_WRAPS = -Wl,--wrap=node_input,--wrap=frame_seal,--wrap=route_send,--wrap=route_broadcast

check_PROGRAMS += tests/fuzz/replay
tests_fuzz_replay_SOURCES = tests/fuzz/replay.c $(FUZZ_TARGETS)
tests_fuzz_replay_LDFLAGS = $(AM_LDFLAGS) $(FUZZ_WRAPS)
tests_fuzz_replay_LDADD = libctl.a liboutput.a libdaemon.a $(SIM) $(EVENT_LIBS)

if BUILD_FUZZER
noinst_PROGRAMS = tests/fuzz/fuzzer
tests_fuzz_fuzzer_SOURCES = tests/fuzz/fuzzer.c $(FUZZ_TARGETS)
tests_fuzz_fuzzer_LDFLAGS = $(AM_LDFLAGS) $(FUZZ_WRAPS) -fsanitize=fuzzer
tests_fuzz_fuzzer_LDADD = libctl.a liboutput.a libdaemon.a $(SIM) $(EVENT_LIBS)
endif

EXTRA_DIST += tests/fuzz/run tests/fuzz/seeds
