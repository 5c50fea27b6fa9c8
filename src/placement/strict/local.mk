libcore_a_SOURCES += \
	src/placement/strict/acceptor.c \
	src/placement/strict/announce.c \
	src/placement/strict/configuration.c src/placement/strict/configuration.h \
	src/placement/strict/entry.c src/placement/strict/entry.h \
	src/placement/strict/guarding.c \
	src/placement/strict/internal.h \
	src/placement/strict/merge.c src/placement/strict/merge.h \
	src/placement/strict/probe.c \
	src/placement/strict/promises.c \
	src/placement/strict/proposal.c src/placement/strict/proposal.h \
	src/placement/strict/requests.c \
	src/placement/strict/review.c \
	src/placement/strict/round.c src/placement/strict/round.h \
	src/placement/strict/spec.c \
	src/placement/strict/storage.c \
	src/placement/strict/strict.c \
	src/placement/strict/survey.c src/placement/strict/survey.h \
	src/placement/strict/sweep.c src/placement/strict/sweep.h \
	src/placement/strict/update.c

dist_man_MANS += man/dcsd-strict.7
