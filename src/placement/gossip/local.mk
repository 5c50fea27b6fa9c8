libcore_a_SOURCES += \
	src/placement/gossip/cache.c src/placement/gossip/cache.h \
	src/placement/gossip/digest.c \
	src/placement/gossip/discovery.c \
	src/placement/gossip/gossip.c src/placement/gossip/gossip.h \
	src/placement/gossip/internal.h \
	src/placement/gossip/items.c \
	src/placement/gossip/read.c \
	src/placement/gossip/reconcile.c \
	src/placement/gossip/requests.c \
	src/placement/gossip/round.c \
	src/placement/gossip/rumour.c src/placement/gossip/rumour.h \
	src/placement/gossip/search.c \
	src/placement/gossip/sender.c \
	src/placement/gossip/spec.c \
	src/placement/gossip/trickle.c \
	src/placement/gossip/update.c

dist_man_MANS += man/dcsd-gossip.7
