EXTRA_DIST += tests/unit/unit.h

if HAVE_CMOCKA
UNIT = $(CORE) $(CMOCKA_LIBS)
ROUTE_MESH = tests/unit/route_mesh.c tests/unit/route_mesh.h

check_PROGRAMS += \
	tests/unit/base \
	tests/unit/channel \
	tests/unit/damping \
	tests/unit/page \
	tests/unit/position \
	tests/unit/range \
	tests/unit/resp \
	tests/unit/route_graph \
	tests/unit/route_hop \
	tests/unit/route_level \
	tests/unit/route_links \
	tests/unit/route_segment \
	tests/unit/route_tree \
	tests/unit/route_tree_parts \
	tests/unit/settings \
	tests/unit/sheet \
	tests/unit/store \
	tests/unit/timestamp \
	tests/unit/wire

tests_unit_base_LDADD = $(UNIT)
tests_unit_channel_LDADD = $(UNIT)
tests_unit_damping_LDADD = libdaemon.a $(UNIT)
tests_unit_page_LDADD = $(UNIT)
tests_unit_position_LDADD = libdaemon.a $(UNIT) $(EVENT_LIBS) $(JSON_LIBS)
tests_unit_range_LDADD = $(UNIT)
tests_unit_resp_LDADD = libdaemon.a $(UNIT)
tests_unit_route_graph_LDADD = $(UNIT)
tests_unit_route_hop_SOURCES = tests/unit/route_hop.c $(ROUTE_MESH)
tests_unit_route_hop_LDADD = $(UNIT)
tests_unit_route_level_SOURCES = tests/unit/route_level.c $(ROUTE_MESH) \
	tests/unit/route_field.c tests/unit/route_field.h
tests_unit_route_level_LDADD = $(UNIT)
tests_unit_route_links_SOURCES = tests/unit/route_links.c $(ROUTE_MESH)
tests_unit_route_links_LDADD = $(UNIT)
tests_unit_route_segment_SOURCES = tests/unit/route_segment.c $(ROUTE_MESH)
tests_unit_route_segment_LDADD = $(UNIT)
tests_unit_route_tree_SOURCES = tests/unit/route_tree.c $(ROUTE_MESH) \
	tests/unit/route_field.c tests/unit/route_field.h
tests_unit_route_tree_LDADD = $(UNIT)
tests_unit_route_tree_parts_LDADD = $(UNIT)
tests_unit_settings_LDADD = libdaemon.a $(UNIT) $(EVENT_LIBS) $(JSON_LIBS)
tests_unit_sheet_LDADD = libctl.a liboutput.a $(UNIT) $(JSON_LIBS)
tests_unit_store_LDADD = $(UNIT)
tests_unit_timestamp_LDADD = $(UNIT)
tests_unit_wire_LDADD = $(UNIT)
endif
