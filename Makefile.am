AM_CPPFLAGS = -include config.h -I$(srcdir)/src $(CORE_CFLAGS) $(EVENT_CFLAGS) $(JSON_CFLAGS) \
	$(ZLIB_CFLAGS) \
	$(MOSQUITTO_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = $(DCSD_CFLAGS)
ARFLAGS = cr

# On MIPS the linker would export the archives' symbols, which takes 64 KiB of dcsd.
HIDE_ARCHIVES = $(noinst_LIBRARIES:%=-Wl,--exclude-libs,%)
AM_LDFLAGS = $(DCSD_LDFLAGS) $(HIDE_ARCHIVES)
dcsd_LDFLAGS = $(DCSD_LDFLAGS) $(HIDE_ARCHIVES)

if HAVE_LTO
AM_CFLAGS += -flto -ffat-lto-objects
AM_LDFLAGS += -fno-lto
dcsd_LDFLAGS += -flto-partition=one
endif

# Each folder's local.mk adds to these.
bin_PROGRAMS =
sbin_PROGRAMS =
check_PROGRAMS =
dist_man_MANS =
noinst_LIBRARIES = libcore.a
libcore_a_SOURCES =
EXTRA_DIST = LICENSE README.md docs

CORE = libcore.a $(CORE_LIBS) $(JSON_LIBS)
TESTS = $(check_PROGRAMS)

include src/base/local.mk
include src/wire/local.mk
include src/route/local.mk
include src/store/local.mk
include src/row/local.mk
include src/core/local.mk
include src/rpc/local.mk
include src/trust/local.mk
include src/table/local.mk
include src/request/local.mk
include src/replica/local.mk
include src/client/local.mk
include src/meta/local.mk
include src/overflow/local.mk
include src/sharded/local.mk
include src/placement/local.mk
include src/placement/adaptive/local.mk
include src/placement/fixed/local.mk
include src/placement/range/local.mk
include src/placement/gossip/local.mk
include src/placement/strict/local.mk
include src/watch/local.mk
include src/node/local.mk
include src/resp/local.mk
include src/daemon/local.mk
include src/output/local.mk
include src/socket/local.mk
include src/ctl/local.mk
include src/sim/local.mk
include src/bench/local.mk
include systemd/local.mk
include src/mqtt/local.mk
include src/alfred/local.mk
include src/respondd/local.mk
include src/shared_state/local.mk
include contrib/local.mk
include tests/local.mk
include tests/unit/local.mk
include tests/mesh/local.mk
include tests/fuzz/local.mk
