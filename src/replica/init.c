#include "replica/internal.h"
#include "replica/response.h"
#include "replica/sync.h"

void replicas_init(struct place *place, const struct replica_hooks *hooks)
{
	place->replicas = place_alloc(place, sizeof(*place->replicas));
	place->replicas->hooks = hooks;
	TAILQ_INIT(&place->replicas->pull_queue);

	calls_register(place, MESSAGE_READ, response_start);
	calls_register(place, MESSAGE_WRITE, response_start);
	calls_register(place, MESSAGE_PROBE, response_start);
	serve_register(place, MESSAGE_GREET, greeting_serve);
	serve_register(place, MESSAGE_NUDGE, greeting_serve_nudge);
	serve_register(place, MESSAGE_DIGEST, pull_serve_digest);
	serve_register(place, MESSAGE_SCAN, pull_serve_scan);
	serve_register(place, MESSAGE_FETCH, pull_serve_fetch);
}
