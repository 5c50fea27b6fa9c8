libcore_a_SOURCES += \
	src/placement/adaptive/adaptive.c \
	src/placement/adaptive/cost.c src/placement/adaptive/cost.h \
	src/placement/adaptive/history.c src/placement/adaptive/history.h \
	src/placement/adaptive/plan.c src/placement/adaptive/plan.h \
	src/placement/adaptive/planner.c \
	src/placement/adaptive/profile.c src/placement/adaptive/profile.h \
	src/placement/adaptive/reporter.c src/placement/adaptive/reporter.h \
	src/placement/adaptive/rotate.c \
	src/placement/adaptive/seed_search.c \
	src/placement/adaptive/spec.c
