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
	src/place/gossip/voice.c

dist_man_MANS += man/dcsd-gossip.7
