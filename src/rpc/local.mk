libcore_a_SOURCES += \
	src/rpc/call.c src/rpc/call.h \
	src/rpc/delay.c src/rpc/delay.h \
	src/rpc/fanout.c src/rpc/fanout.h \
	src/rpc/internal.h \
	src/rpc/message.c src/rpc/message.h \
	src/rpc/multicast.c src/rpc/multicast.h \
	src/rpc/window.c src/rpc/window.h
