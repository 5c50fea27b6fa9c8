libcore_a_SOURCES += \
	src/trust/entry.c src/trust/entry.h \
	src/trust/exchange.c \
	src/trust/identity.c src/trust/identity.h \
	src/trust/internal.h \
	src/trust/keys.c \
	src/trust/knock.c \
	src/trust/list.c \
	src/trust/pending.c src/trust/pending.h \
	src/trust/proof.c src/trust/proof.h \
	src/trust/trust.c src/trust/trust.h

dist_man_MANS += man/dcsd-trust.7
