if HAVE_CMOCKA
check_LIBRARIES = tests/mesh/libmesh.a
tests_mesh_libmesh_a_SOURCES = \
	tests/mesh/ask.c \
	tests/mesh/clients.c tests/mesh/clients.h \
	tests/mesh/history.c tests/mesh/history.h \
	tests/mesh/mesh.c tests/mesh/mesh.h
MESH = tests/mesh/libmesh.a $(SIM) $(CMOCKA_LIBS)

check_PROGRAMS += \
	tests/mesh/churn \
	tests/mesh/expiry \
	tests/mesh/partitions \
	tests/mesh/random \
	tests/mesh/swaps \
	tests/mesh/tables \
	tests/mesh/traffic \
	tests/mesh/values
tests_mesh_churn_LDADD = $(MESH)
tests_mesh_expiry_LDADD = $(MESH)
tests_mesh_partitions_LDADD = $(MESH)
tests_mesh_random_LDADD = $(MESH)
tests_mesh_swaps_LDADD = $(MESH)
tests_mesh_tables_LDADD = $(MESH)
tests_mesh_traffic_LDADD = $(MESH)
tests_mesh_values_LDADD = $(MESH)
endif
