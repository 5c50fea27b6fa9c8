libcore_a_SOURCES += \
	src/wire/broadcast.c \
	src/wire/channel.c src/wire/channel.h \
	src/wire/contact.c \
	src/wire/control.c src/wire/control.h \
	src/wire/field.h \
	src/wire/frame.c src/wire/frame.h \
	src/wire/handshake.c \
	src/wire/inbox.c src/wire/inbox.h \
	src/wire/internal.h \
	src/wire/keys.c \
	src/wire/link.h \
	src/wire/loss.c \
	src/wire/meter.c src/wire/meter.h \
	src/wire/outbox.c src/wire/outbox.h \
	src/wire/path_mtu.c src/wire/path_mtu.h \
	src/wire/peer.c \
	src/wire/piece.c src/wire/piece.h \
	src/wire/port.c \
	src/wire/replay.c src/wire/replay.h \
	src/wire/wire.c src/wire/wire.h

dist_man_MANS += man/dcsd-wire.7
