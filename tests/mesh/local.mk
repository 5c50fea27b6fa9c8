if HAVE_CMOCKA
check_LIBRARIES = tests/mesh/libmesh.a
tests_mesh_libmesh_a_SOURCES = \
	tests/mesh/ask.c \
	tests/mesh/audit.c \
	tests/mesh/clients.c tests/mesh/clients.h \
	tests/mesh/crowd.h \
	tests/mesh/deeds.c \
	tests/mesh/flash.c tests/mesh/flash.h \
	tests/mesh/history.c tests/mesh/history.h \
	tests/mesh/mesh.c tests/mesh/mesh.h
MESH = tests/mesh/libmesh.a $(SIM) $(CMOCKA_LIBS)

check_PROGRAMS += \
	tests/mesh/campaign \
	tests/mesh/checker \
	tests/mesh/churn \
	tests/mesh/expiry \
	tests/mesh/intruder \
	tests/mesh/partitions \
	tests/mesh/swaps \
	tests/mesh/tables \
	tests/mesh/traffic \
	tests/mesh/values
tests_mesh_campaign_SOURCES = \
	tests/mesh/campaign.c \
	tests/mesh/faults.c tests/mesh/faults.h \
	tests/mesh/mishap.c tests/mesh/mishap.h
tests_mesh_campaign_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=mem_alloc,--wrap=mem_resize
tests_mesh_campaign_LDADD = $(MESH)
tests_mesh_checker_LDADD = $(MESH)
tests_mesh_churn_LDADD = $(MESH)
tests_mesh_expiry_LDADD = $(MESH)
tests_mesh_intruder_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=air_send
tests_mesh_intruder_LDADD = $(MESH)
tests_mesh_partitions_LDADD = $(MESH)
tests_mesh_swaps_LDADD = $(MESH)
tests_mesh_tables_LDADD = $(MESH)
tests_mesh_traffic_LDADD = $(MESH)
tests_mesh_values_LDADD = $(MESH)
endif
