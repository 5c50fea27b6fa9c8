libcore_a_SOURCES += \
	src/placement/adaptive/adaptive.c \
	src/placement/adaptive/candidates.c src/placement/adaptive/candidates.h \
	src/placement/adaptive/choice.c src/placement/adaptive/choice.h \
	src/placement/adaptive/cost.c src/placement/adaptive/cost.h \
	src/placement/adaptive/cuts.c src/placement/adaptive/cuts.h \
	src/placement/adaptive/history.c src/placement/adaptive/history.h \
	src/placement/adaptive/inquiry.c src/placement/adaptive/inquiry.h \
	src/placement/adaptive/plan.c src/placement/adaptive/plan.h \
	src/placement/adaptive/planner.c src/placement/adaptive/planner.h \
	src/placement/adaptive/profile.c src/placement/adaptive/profile.h \
	src/placement/adaptive/reporter.c src/placement/adaptive/reporter.h \
	src/placement/adaptive/replan.c \
	src/placement/adaptive/rotate.c \
	src/placement/adaptive/search.c src/placement/adaptive/search.h \
	src/placement/adaptive/spec.c
