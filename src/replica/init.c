#include "replica/empty.h"
#include "replica/internal.h"
#include "replica/mover.h"
#include "replica/response.h"

void replicas_init(struct core *core, const struct replica_hooks *hooks)
{
	core->replicas = core_alloc(core, sizeof(*core->replicas));
	core->replicas->hooks = hooks;
	TAILQ_INIT(&core->replicas->sync_queue);
	TAILQ_INIT(&core->replicas->pull_queue);
	empty_init(core);
	mover_init(core);

	calls_register(core, MESSAGE_READ, response_start);
	calls_register(core, MESSAGE_WRITE, response_start);
	calls_register(core, MESSAGE_PROBE, response_start);
	serve_register(core, MESSAGE_SYNC, sync_serve);
	serve_register(core, MESSAGE_SKIPPED, sync_serve_skipped);
	serve_register(core, MESSAGE_DIGEST, pull_serve_digest);
	serve_register(core, MESSAGE_SCAN, pull_serve_scan);
	serve_register(core, MESSAGE_FETCH, pull_serve_fetch);
}
