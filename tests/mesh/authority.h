/* A simulated mesh under an authority, and what its operator does with dcsctl. */
#ifndef TESTS_AUTHORITY_H
#define TESTS_AUTHORITY_H

#include "mesh.h"
#include "trust/trust.h"

extern struct key_pair authority;

struct key_pair key_pair_of(uint64_t number);

/* Before any node starts. */
void give_identities(void);

/* Now and at later starts. With `shared` it keeps its key too. */
void put_under_authority(size_t node, bool shared);

struct identity identity_of(size_t node);
struct core *core_at(size_t node);

/* The next entry for that key, from the list that the node has, signed by the authority. */
struct list_entry entry_for(size_t at, struct identity identity, enum member_role role);
enum outcome hand_in(size_t at, const struct list_entry *entry);

/* Admits, revokes or changes the role of each. */
void appoint(size_t at, nodes_t nodes, enum member_role role);

/* Node 0 is an admin, and the others are members. */
void form_under_authority(struct topology topology);

/* Until these nodes count just each other, have one list, and seal with one key. */
void await_mesh_of(nodes_t nodes);

#endif
