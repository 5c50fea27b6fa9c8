libcore_a_SOURCES += \
	src/request/changes.c \
	src/request/job.c src/request/job.h \
	src/request/latency.c src/request/latency.h \
	src/request/name.c \
	src/request/records.c \
	src/request/request.h \
	src/request/tables.c
