libcore_a_SOURCES += \
	src/meta/admin.c src/meta/admin.h \
	src/meta/meta.c src/meta/meta.h \
	src/meta/requests.c src/meta/requests.h
