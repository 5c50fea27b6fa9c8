libcore_a_SOURCES += \
	src/placement/fixed/fixed.c \
	src/placement/fixed/spec.c
