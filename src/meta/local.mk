libcore_a_SOURCES += \
	src/meta/admin.c \
	src/meta/meta.c src/meta/meta.h \
	src/meta/requests.c
