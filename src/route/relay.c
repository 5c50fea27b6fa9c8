#include "route/relay.h"

#include "base/memory.h"

#define HOLD_TIME   (3 * SECOND)
#define HOLD_RETRY  (100 * MILLISECOND)
#define HOLD_BUDGET (2 * MIB)

/* In a longer queue messages outlive their calls, and the link carries nothing of use. */
#define BACKLOG_MAX (5 * SECOND)

struct held {
	STAILQ_ENTRY(held) entry;
	usec_t since;
	size_t cost;
	struct envelope envelope;
	uint8_t payload[];
};

static void hold(struct relay *relay, const struct envelope *envelope)
{
	struct bytes payload = envelope->payload;
	size_t cost = sizeof(struct held) + payload.size;

	if (relay->held_bytes + cost > HOLD_BUDGET) {
		relay->dropped++;
		return;
	}

	struct held *held = mem_alloc(cost);

	held->since = relay->host->timers->now;
	held->cost = cost;
	held->envelope = *envelope;
	held->envelope.payload = bytes_copy(held->payload, payload);
	relay->held_bytes += cost;
	STAILQ_INSERT_TAIL(&relay->held, held, entry);
	timer_start_within(&relay->retry, HOLD_RETRY);
}

/* False if it is to be held. */
static bool pass_on(struct relay *relay, struct envelope *envelope, uint64_t came_from)
{
	const struct router_host *host = relay->host;
	struct neighbour *next = host->ops->next_hop(host->router, envelope, came_from);
	struct buf head = { 0 };

	if (!next) {
		relay->dropped += envelope->hops_left == 0;
		return envelope->hops_left == 0;
	}
	envelope_write(&head, envelope, relay->host->id, next->id);
	if (wire_backlog(next, head.size + envelope->payload.size) <=
	            BACKLOG_MAX + wire_patience(host->wire) &&
	    wire_send(next, buf_bytes(&head), envelope->payload)) {
		relay->passed++;
		if (relay->tap)
			relay->tap(relay->tap_arg, next->mac, envelope);
	} else {
		relay->dropped++;
	}
	buf_free(&head);
	return true;
}

void relay_send(struct relay *relay, const struct envelope *envelope, uint64_t came_from)
{
	struct envelope own = *envelope;

	if (!pass_on(relay, &own, came_from))
		hold(relay, &own);
}

bool relay_holds(struct relay *relay, const struct envelope *envelope)
{
	const struct router_host *host = relay->host;
	struct bytes start = envelope->payload;
	const struct held *held;

	STAILQ_FOREACH (held, &relay->held, entry) {
		const struct envelope *other = &held->envelope;

		if (other->from.id == envelope->from.id && other->to.id == envelope->to.id &&
		    bytes_equal(bytes_of(held->payload, MIN(other->payload.size, start.size)),
		                start))
			return true;
	}

	struct envelope own = *envelope;
	struct neighbour *next = host->ops->next_hop(host->router, &own, 0);
	struct buf head = { 0 };

	if (!next)
		return false;
	envelope_write(&head, &own, host->id, next->id);

	bool holds = wire_holds(next, buf_bytes(&head), start);

	buf_free(&head);
	return holds;
}

void relay_retry(struct relay *relay)
{
	struct held *held = STAILQ_FIRST(&relay->held), *next;
	usec_t oldest = relay->host->timers->now - HOLD_TIME - wire_patience(relay->host->wire);

	STAILQ_INIT(&relay->held);
	for (; held; held = next) {
		bool passed = pass_on(relay, &held->envelope, 0);

		next = STAILQ_NEXT(held, entry);
		if (!passed && held->since > oldest) {
			STAILQ_INSERT_TAIL(&relay->held, held, entry);
			continue;
		}
		relay->dropped += !passed;
		relay->held_bytes -= held->cost;
		free(held);
	}
	if (!STAILQ_EMPTY(&relay->held))
		timer_start(&relay->retry, HOLD_RETRY);
}

void relay_retry_soon(struct relay *relay)
{
	if (!STAILQ_EMPTY(&relay->held))
		timer_start(&relay->retry, 0);
}

static void retry(void *arg)
{
	relay_retry(arg);
}

void relay_init(struct relay *relay, struct router_host *host)
{
	*relay = (struct relay){ .host = host };
	STAILQ_INIT(&relay->held);
	timer_init(&relay->retry, host->timers, retry, relay);
}

void relay_free(struct relay *relay)
{
	struct held *held, *next;

	STAILQ_FOREACH_SAFE (held, &relay->held, entry, next)
		free(held);
	timer_stop(&relay->retry);
}
