AC_INIT([dcsd], [0.2.0])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_SRCDIR([src/base/buf.c])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects -Wall])
AM_SILENT_RULES([yes])

# A router has less flash than time, and most of the daemon's time is SQLite's and the kernel's.
AC_ARG_ENABLE([small], [AS_HELP_STRING([--enable-small],
                                       [optimise for size; the default unless CFLAGS is set])])
AS_IF([test -z "${CFLAGS+set}" && test "$enable_small" != no], [CFLAGS=-g enable_small=yes])
AS_IF([test "$enable_small" = yes], [CFLAGS="$CFLAGS -Os"])
AC_PROG_CC
AC_USE_SYSTEM_EXTENSIONS
AC_SYS_LARGEFILE
AM_PROG_AR
AC_PROG_RANLIB

PKG_CHECK_MODULES([CORE], [libsodium sqlite3 libbsd])
PKG_CHECK_MODULES([EVENT], [libevent_core >= 2.1])
PKG_CHECK_MODULES([HTTP], [libevent_extra libevent_core])
PKG_CHECK_MODULES([NETLINK], [libnl-genl-3.0])
PKG_CHECK_MODULES([JSON], [json-c])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [have_cmocka=yes], [have_cmocka=no])
AM_CONDITIONAL([HAVE_CMOCKA], [test "$have_cmocka" = yes])
AC_SEARCH_LIBS([sqrt], [m])

DCSD_CFLAGS="-std=c11 -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wundef -Wvla"
DCSD_CFLAGS="$DCSD_CFLAGS -Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings"

# Where GCC 12 splits a struct argument into its members, a caller may pass a bool as 64 bits. On a
# 32-bit processor that moves the arguments to other registers than the function reads.
AC_CHECK_SIZEOF([long])
AS_IF([test "$ac_cv_sizeof_long" -lt 8],
      [AC_MSG_CHECKING([whether struct arguments can be kept whole])
       given_cflags=$CFLAGS
       CFLAGS="$CFLAGS -fno-ipa-sra -Werror"
       AC_COMPILE_IFELSE([AC_LANG_PROGRAM],
                         [keeps_structs=yes DCSD_CFLAGS="$DCSD_CFLAGS -fno-ipa-sra"],
                         [keeps_structs=no])
       CFLAGS=$given_cflags
       AC_MSG_RESULT([$keeps_structs])])

AC_ARG_ENABLE([simulator], [AS_HELP_STRING([--disable-simulator], [leave out dcssim])])
AM_CONDITIONAL([BUILD_SIMULATOR], [test "$enable_simulator" != no])

AC_ARG_ENABLE([mqtt], [AS_HELP_STRING([--disable-mqtt],
                                      [leave out dcs-mqtt, even if libmosquitto is there])])
AS_IF([test "$enable_mqtt" != no],
      [PKG_CHECK_MODULES([MOSQUITTO], [libmosquitto >= 2.0], [enable_mqtt=yes],
                         [AS_IF([test "$enable_mqtt" = yes],
                                [AC_MSG_ERROR([dcs-mqtt needs libmosquitto 2.0 or later])])])])
AM_CONDITIONAL([BUILD_MQTT], [test "$enable_mqtt" = yes])

PKG_CHECK_MODULES([ZLIB], [zlib], [have_zlib=yes],
                  [have_zlib=no; AC_MSG_WARN([without zlib, dcs-respondd is left out])])
AM_CONDITIONAL([BUILD_RESPONDD], [test "$have_zlib" = yes])

AC_ARG_ENABLE([systemd], [AS_HELP_STRING([--disable-systemd], [install no unit for systemd])])
AM_CONDITIONAL([INSTALL_SYSTEMD], [test "$enable_systemd" != no])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AS_IF([test "$enable_werror" = yes], [DCSD_CFLAGS="$DCSD_CFLAGS -Werror"])

AC_ARG_ENABLE([sanitizers], [AS_HELP_STRING([--enable-sanitizers], [build with ASan and UBSan])])
AS_IF([test "$enable_sanitizers" = yes],
      [DCSD_CFLAGS="$DCSD_CFLAGS -fsanitize=address,undefined -fno-sanitize-recover=all"
       DCSD_CFLAGS="$DCSD_CFLAGS -fno-omit-frame-pointer"],
      [# Nothing unwinds at run time. With -g the tables go where strip removes them.
       DCSD_CFLAGS="$DCSD_CFLAGS -fno-asynchronous-unwind-tables"])

# Only dcsd is optimised as a whole. The other programs link the objects' plain halves, which is quick.
AS_IF([test "$enable_small" = yes && test "$enable_sanitizers" != yes],
      [AC_MSG_CHECKING([for link-time optimisation])
       given_cflags=$CFLAGS
       CFLAGS="$given_cflags -Oz -fno-plt -Werror -flto -flto-partition=one -ffat-lto-objects"
       AC_LINK_IFELSE([AC_LANG_PROGRAM],
                      [have_lto=yes CFLAGS="$given_cflags -Oz -fno-plt"],
                      [have_lto=no CFLAGS=$given_cflags])
       AC_MSG_RESULT([$have_lto])])
AM_CONDITIONAL([HAVE_LTO], [test "$have_lto" = yes])

# GCC runs these passes even at -Oz, and they copy code or spill registers: 15 KB of dcsd in all.
AS_IF([test "$have_lto" = yes],
      [AC_MSG_CHECKING([whether passes that add code can be left out])
       given_cflags=$CFLAGS
       small="--param=early-inlining-insns=0"
       for pass in optimize-sibling-calls expensive-optimizations thread-jumps tree-dominator-opts \
                   move-loop-invariants tree-loop-im tree-sra caller-saves shrink-wrap \
                   forward-propagate ira-hoist-pressure partial-inlining; do
         small="$small -fno-$pass"
       done
       CFLAGS="$given_cflags $small -Werror"
       AC_COMPILE_IFELSE([AC_LANG_PROGRAM], [have_small=yes], [have_small=no small=])
       CFLAGS="$given_cflags $small"
       AC_MSG_RESULT([$have_small])])

AC_ARG_ENABLE([fuzzer], [AS_HELP_STRING([--enable-fuzzer], [build tests/fuzz/fuzzer; needs clang])])
AM_CONDITIONAL([BUILD_FUZZER], [test "$enable_fuzzer" = yes])
AS_IF([test "$enable_fuzzer" = yes], [DCSD_CFLAGS="$DCSD_CFLAGS -fsanitize=fuzzer-no-link"])

AC_ARG_ENABLE([hardening],
              [AS_HELP_STRING([--disable-hardening], [leave out the stack protector and RELRO])])
AS_IF([test "$enable_hardening" != no],
      [DCSD_CFLAGS="$DCSD_CFLAGS -fstack-protector-strong"
       DCSD_LDFLAGS="-Wl,-z,relro -Wl,-z,now"])

# Packed relocations save 16 KB of dcsd. Only a run shows whether the loader applies them.
AS_IF([test "$enable_small" = yes],
      [AC_MSG_CHECKING([for packed relocations])
       given_ldflags=$LDFLAGS
       LDFLAGS="$LDFLAGS -Wl,-z,pack-relative-relocs -Wl,--fatal-warnings"
       AC_RUN_IFELSE([AC_LANG_PROGRAM([[int target, *volatile pointer = &target;]],
                                      [[return pointer != &target;]])],
                     [have_relr=yes DCSD_LDFLAGS="$DCSD_LDFLAGS -Wl,-z,pack-relative-relocs"],
                     [have_relr=no], [have_relr=no])
       LDFLAGS=$given_ldflags
       AC_MSG_RESULT([$have_relr])])

AC_SUBST([DCSD_CFLAGS])
AC_SUBST([DCSD_LDFLAGS], ["$DCSD_LDFLAGS -Wl,--as-needed"])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
