if BUILD_MQTT
bin_PROGRAMS += dcs-mqtt
dcs_mqtt_SOURCES = \
	src/mqtt/bridge.h \
	src/mqtt/echo.c src/mqtt/echo.h \
	src/mqtt/inbound.c \
	src/mqtt/main.c \
	src/mqtt/options.c src/mqtt/options.h \
	src/mqtt/outbound.c \
	src/mqtt/rule.c src/mqtt/rule.h
dcs_mqtt_LDADD = libdaemon.a $(SOCKET) $(MOSQUITTO_LIBS)

dist_man_MANS += man/dcs-mqtt.1

if INSTALL_SYSTEMD
unit_DATA += systemd/dcs-mqtt.service
endif
endif

EXTRA_DIST += etc/mqtt.conf systemd/dcs-mqtt.service.in
MOSTLYCLEANFILES += systemd/dcs-mqtt.service

systemd/dcs-mqtt.service: systemd/dcs-mqtt.service.in Makefile
	$(fill_in_unit)
