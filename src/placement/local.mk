libcore_a_SOURCES += \
	src/placement/list.h \
	src/placement/placements.c \
	src/placement/specs.c
