libcore_a_SOURCES += \
	src/overflow/admit.c src/overflow/admit.h \
	src/overflow/client.h \
	src/overflow/filter.c src/overflow/filter.h \
	src/overflow/host.c src/overflow/host.h \
	src/overflow/inventory.c src/overflow/inventory.h \
	src/overflow/offload.c src/overflow/offload.h \
	src/overflow/overflow.c src/overflow/overflow.h \
	src/overflow/partner.c src/overflow/partner.h \
	src/overflow/read.c \
	src/overflow/repair.c src/overflow/repair.h \
	src/overflow/write.c

dist_man_MANS += man/dcsd-overflow.7
