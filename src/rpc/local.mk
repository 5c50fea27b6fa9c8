libcore_a_SOURCES += \
	src/rpc/call.c src/rpc/call.h \
	src/rpc/congestion.c src/rpc/congestion.h \
	src/rpc/fanout.c src/rpc/fanout.h \
	src/rpc/internal.h \
	src/rpc/message.c src/rpc/message.h \
	src/rpc/multicast.c src/rpc/multicast.h
