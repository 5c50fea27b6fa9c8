if HAVE_CMOCKA
check_LIBRARIES = tests/mesh/libmesh.a
tests_mesh_libmesh_a_SOURCES = \
	tests/mesh/ask.c \
	tests/mesh/audit.c \
	tests/mesh/client_pool.h \
	tests/mesh/clients.c tests/mesh/clients.h \
	tests/mesh/collector.c tests/mesh/collector.h \
	tests/mesh/flash.c tests/mesh/flash.h \
	tests/mesh/history.c tests/mesh/history.h \
	tests/mesh/level.h \
	tests/mesh/mesh.c tests/mesh/mesh.h tests/mesh/views.h \
	tests/mesh/operations.c
MESH = tests/mesh/libmesh.a $(SIM) $(CMOCKA_LIBS)
AUTHORITY = tests/mesh/authority.c tests/mesh/authority.h
GOSSIP = tests/mesh/gossip.c tests/mesh/gossip.h
READINGS = tests/mesh/readings.c tests/mesh/readings.h

check_PROGRAMS += \
	tests/mesh/absence \
	tests/mesh/adapt \
	tests/mesh/backoff \
	tests/mesh/campaign \
	tests/mesh/checker \
	tests/mesh/churn \
	tests/mesh/damage \
	tests/mesh/demand \
	tests/mesh/conflicts \
	tests/mesh/congestion \
	tests/mesh/dishonest \
	tests/mesh/drain \
	tests/mesh/seeds \
	tests/mesh/expiry \
	tests/mesh/fixed \
	tests/mesh/forgery \
	tests/mesh/gossip_random \
	tests/mesh/gossip_sampled \
	tests/mesh/gossip_whole \
	tests/mesh/guards \
	tests/mesh/interactions \
	tests/mesh/logging \
	tests/mesh/lossy \
	tests/mesh/medium \
	tests/mesh/members \
	tests/mesh/members_scale \
	tests/mesh/overflow \
	tests/mesh/overflow_random \
	tests/mesh/partitions \
	tests/mesh/rebalance \
	tests/mesh/rows \
	tests/mesh/swap_writes \
	tests/mesh/series \
	tests/mesh/set_ttl \
	tests/mesh/sick_nodes \
	tests/mesh/simulator \
	tests/mesh/strict \
	tests/mesh/strict_campaign \
	tests/mesh/strict_checker \
	tests/mesh/swaps \
	tests/mesh/tables \
	tests/mesh/tombstones \
	tests/mesh/traffic \
	tests/mesh/values \
	tests/mesh/watches \
	tests/mesh/wear

tests_mesh_absence_LDADD = $(MESH)
tests_mesh_adapt_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=route_level
tests_mesh_adapt_LDADD = $(MESH)
tests_mesh_backoff_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=route_reachable,--wrap=route_holders
tests_mesh_backoff_LDADD = $(MESH)
tests_mesh_campaign_SOURCES = tests/mesh/campaign.c \
	tests/mesh/faults.c tests/mesh/faults.h \
	tests/mesh/inject.c tests/mesh/inject.h \
	tests/mesh/plain_frames.c \
	tests/mesh/storage_faults.c tests/mesh/storage_faults.h \
	tests/mesh/watch_audit.c tests/mesh/watch_audit.h
tests_mesh_campaign_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=mem_alloc,--wrap=mem_resize \
	-Wl,--wrap=crypto_aead_chacha20poly1305_ietf_encrypt \
	-Wl,--wrap=crypto_aead_chacha20poly1305_ietf_decrypt
tests_mesh_campaign_LDADD = $(MESH)
tests_mesh_checker_LDADD = $(MESH)
tests_mesh_congestion_LDADD = $(MESH)
tests_mesh_churn_LDADD = $(MESH)
tests_mesh_damage_LDADD = $(MESH)
tests_mesh_demand_LDADD = $(MESH)
tests_mesh_conflicts_LDADD = $(MESH)
tests_mesh_dishonest_SOURCES = tests/mesh/dishonest.c $(AUTHORITY)
tests_mesh_dishonest_LDFLAGS = $(AM_LDFLAGS) \
	-Wl,--wrap=proof_refusal,--wrap=proof_check,--wrap=proof_owns,--wrap=page_fill
tests_mesh_dishonest_LDADD = $(MESH)
tests_mesh_drain_LDADD = $(MESH)
tests_mesh_seeds_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=route_level
tests_mesh_seeds_LDADD = $(MESH)
tests_mesh_expiry_LDADD = $(MESH)
tests_mesh_fixed_LDADD = $(MESH)
tests_mesh_forgery_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=air_send
tests_mesh_forgery_LDADD = $(MESH)
tests_mesh_gossip_random_SOURCES = tests/mesh/gossip_random.c $(GOSSIP)
tests_mesh_gossip_random_LDADD = $(MESH)
tests_mesh_gossip_sampled_SOURCES = tests/mesh/gossip_sampled.c $(GOSSIP)
tests_mesh_gossip_sampled_LDADD = $(MESH)
tests_mesh_gossip_whole_SOURCES = tests/mesh/gossip_whole.c $(GOSSIP)
tests_mesh_gossip_whole_LDADD = $(MESH)
tests_mesh_guards_SOURCES = tests/mesh/guards.c $(AUTHORITY)
tests_mesh_guards_LDADD = $(MESH)
tests_mesh_interactions_LDADD = $(MESH)
tests_mesh_logging_LDADD = $(MESH)
tests_mesh_lossy_LDADD = $(MESH)
tests_mesh_members_SOURCES = tests/mesh/members.c $(AUTHORITY)
tests_mesh_members_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=crypto_sign_verify_detached
tests_mesh_members_LDADD = $(MESH)
tests_mesh_members_scale_SOURCES = tests/mesh/members_scale.c $(AUTHORITY)
tests_mesh_members_scale_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=key_verify
tests_mesh_members_scale_LDADD = $(MESH)
tests_mesh_overflow_LDADD = $(MESH)
tests_mesh_overflow_random_LDADD = $(MESH)
tests_mesh_partitions_LDADD = $(MESH)
tests_mesh_rebalance_SOURCES = tests/mesh/rebalance.c $(READINGS)
tests_mesh_rebalance_LDADD = $(MESH)
tests_mesh_rows_SOURCES = tests/mesh/rows.c $(READINGS)
tests_mesh_rows_LDADD = $(MESH)
tests_mesh_swap_writes_LDADD = $(MESH)
tests_mesh_medium_LDADD = $(SIM) $(CMOCKA_LIBS)
tests_mesh_series_LDADD = $(MESH)
tests_mesh_set_ttl_LDADD = $(MESH)
tests_mesh_sick_nodes_LDADD = $(MESH)
tests_mesh_simulator_LDADD = $(SIM) $(CMOCKA_LIBS)
tests_mesh_strict_LDADD = $(MESH)
tests_mesh_strict_campaign_SOURCES = tests/mesh/strict_campaign.c \
	tests/mesh/faults.c tests/mesh/inject.c tests/mesh/plain_frames.c tests/mesh/storage_faults.c \
	tests/mesh/linearize.c tests/mesh/linearize.h \
	tests/mesh/strict_clients.c tests/mesh/strict_clients.h
tests_mesh_strict_campaign_LDFLAGS = $(tests_mesh_campaign_LDFLAGS)
tests_mesh_strict_campaign_LDADD = $(MESH)
tests_mesh_strict_checker_SOURCES = tests/mesh/strict_checker.c tests/mesh/linearize.c
tests_mesh_strict_checker_LDADD = $(MESH)
tests_mesh_swaps_LDADD = $(MESH)
tests_mesh_tables_LDADD = $(MESH)
tests_mesh_tombstones_LDADD = $(MESH)
tests_mesh_traffic_LDADD = $(MESH)
tests_mesh_values_LDADD = $(MESH)
tests_mesh_watches_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=holder_serve
tests_mesh_watches_LDADD = $(MESH)
tests_mesh_wear_LDADD = $(MESH)
endif
