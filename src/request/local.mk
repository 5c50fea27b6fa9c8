libcore_a_SOURCES += \
	src/request/job.c src/request/job.h \
	src/request/name.c src/request/name.h \
	src/request/records.c src/request/records.h \
	src/request/request.h \
	src/request/tables.c src/request/tables.h
