/* What lets the daemon tell that its database is a copy, and say so. */
#include "node/internal.h"

void node_note_restored(struct node *node)
{
	store_renew_incarnation(node->store);
}

uint64_t node_run_token(struct node *node)
{
	return store_run_token(node->store);
}

bool node_set_run_token(struct node *node, uint64_t token)
{
	/* It is from before there were tokens, and may be a backup from then. */
	if (store_run_token(node->store) == 0 && store_has_had_peers(node->store))
		store_renew_incarnation(node->store);
	return store_set_run_token(node->store, token) == STORE_OK;
}
