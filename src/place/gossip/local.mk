libcore_a_SOURCES += \
	src/place/gossip/cache.c src/place/gossip/cache.h \
	src/place/gossip/discovery.c \
	src/place/gossip/gossip.c src/place/gossip/gossip.h \
	src/place/gossip/internal.h \
	src/place/gossip/lookup.c \
	src/place/gossip/news.c \
	src/place/gossip/repair.c \
	src/place/gossip/round.c \
	src/place/gossip/rumour.c src/place/gossip/rumour.h \
	src/place/gossip/search.c \
	src/place/gossip/stock.c \
	src/place/gossip/sums.c \
	src/place/gossip/trickle.c \
	src/place/gossip/voice.c \
	src/node/gossip.c src/node/gossip.h

dist_man_MANS += man/dcsd-gossip.7

if HAVE_CMOCKA
check_PROGRAMS += tests/mesh/gossip_random tests/mesh/gossip_sampled tests/mesh/gossip_whole
GOSSIP_TEST = tests/mesh/gossip.c tests/mesh/gossip.h
tests_mesh_gossip_random_SOURCES = tests/mesh/gossip_random.c $(GOSSIP_TEST)
tests_mesh_gossip_random_LDADD = $(MESH)
tests_mesh_gossip_sampled_SOURCES = tests/mesh/gossip_sampled.c $(GOSSIP_TEST)
tests_mesh_gossip_sampled_LDADD = $(MESH)
tests_mesh_gossip_whole_SOURCES = tests/mesh/gossip_whole.c $(GOSSIP_TEST)
tests_mesh_gossip_whole_LDADD = $(MESH)
endif
