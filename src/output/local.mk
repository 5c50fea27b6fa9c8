noinst_LIBRARIES += liboutput.a
liboutput_a_SOURCES = \
	src/output/console.c src/output/console.h \
	src/output/json.c src/output/json.h \
	src/output/json_parse.c src/output/json_parse.h \
	src/output/layout.c src/output/layout.h \
	src/output/markup.c src/output/markup.h \
	src/output/output.c src/output/output.h \
	src/output/value.c src/output/value.h
