#include "daemon/health.h"

#include <inttypes.h>
#include <stdarg.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/config/config.h"
#include "daemon/statedir.h"
#include "trust/trust.h"
#include "wire/wire.h"

#define SAMPLE_INTERVAL (2 * MINUTE)
#define TEXT_MAX        400

/* Losing a fifth of the frames each way makes 36%, and costs little. */
#define WEAK_PERCENT   40
#define WEAK_TRIES     24
#define WEAK_LINKS_MAX 8

#define FREE_MIN (128 * KIB) /* below it the store takes no write */

#define ABSENCE_CURE                                                                               \
	"bring them back; if they are gone for good, run 'dcsctl give-up' or wait an hour"

struct health {
	struct node *node;
	const struct interfaces *interfaces;
	const struct position_source *position;
	const char *state_dir;
	char *alarms[ALARMS];
	struct event *sample;
	/* The counters at the last two samples, so that what is long past is forgiven. */
	struct route_status last, before;
	/* It stands still while the node is alone, as strangers may then be heard only rarely. */
	uint64_t unopened_forgiven;
};

static const struct problem interface_problems[] = {
	[INTERFACE_MISSING] = { "interface-missing", "does not exist",
	                        "check its name with 'ip link'; dcsd uses it as soon as it "
	                        "appears" },
	[INTERFACE_DOWN] = { "interface-down", "is down",
	                     "bring it up with 'ip link set NAME up'" },
	[INTERFACE_NO_CARRIER] = { "interface-no-carrier", "has no carrier",
	                           "check its cable, or that its radio has joined the mesh" },
	[INTERFACE_UNSUITABLE] = { "interface-unsuitable", "cannot carry dcsd's frames",
	                           "name one that carries Ethernet, with an MTU of 256 or more; "
	                           "over an IP tunnel, use 'listen' and 'peer' instead" },
	[INTERFACE_NO_KEY] = { "no-key", "is not used, because there is no key", KEY_ADVICE },
};

static const struct problem no_broadcasts = {
	"no-broadcasts", "hears other nodes, but none of their broadcasts",
	"let dcsd's ethertype through any multicast filter, or nodes may not find each other"
};

static const struct problem alarm_problems[] = {
	[ALARM_BAD_SETTINGS] = { "bad-settings", NULL,
	                         "the old settings still apply; correct this, and reload again" },
	[ALARM_RESTART_NEEDED] = { "restart-needed", NULL, "restart dcsd" },
	[ALARM_SET_ASIDE] = { "database-set-aside", NULL,
	                      "a new one fills from the other nodes; check the storage, remove the "
	                      "old one, and reload dcsd" },
};

static void on_sample(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct health *health = arg;

	health->before = health->last;
	health->last = route_get_status(node_route(health->node));
	if (health->last.neighbours > 0 || health->last.links == 0)
		health->unopened_forgiven = health->before.frames_unopened;
}

struct health *health_create(struct event_base *base, const struct interfaces *interfaces,
                             const struct position_source *position, const char *state_dir)
{
	struct health *health = mem_alloc(sizeof(*health));
	struct timeval interval = timeval_of(SAMPLE_INTERVAL);

	health->interfaces = interfaces;
	health->position = position;
	health->state_dir = state_dir;
	health->sample = event_new(base, -1, EV_PERSIST, on_sample, health);
	event_add(health->sample, &interval);
	return health;
}

void health_destroy(struct health *health)
{
	for (size_t i = 0; i < ALARMS; i++)
		free(health->alarms[i]);
	event_free(health->sample);
	free(health);
}

void health_follow(struct health *health, struct node *node)
{
	health->node = node;
	health->last = health->before = (struct route_status){ 0 };
	health->unopened_forgiven = 0;
}

void health_raise(struct health *health, enum alarm alarm, const char *text)
{
	free(health->alarms[alarm]);
	health->alarms[alarm] = text ? mem_copy(text, strlen(text)) : NULL;
}

struct check {
	const struct health *health;
	problem_visit *visit;
	void *arg;
};

static PRINTF_LIKE(4, 5) void report(const struct check *check, const char *code, const char *cure,
                                     const char *format, ...)
{
	char text[TEXT_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	check->visit(check->arg, &(struct problem){ code, text, cure });
}

static void check_alarms(const struct check *check)
{
	for (size_t i = 0; i < ALARMS; i++) {
		struct problem problem = alarm_problems[i];

		problem.text = check->health->alarms[i];
		if (problem.text)
			check->visit(check->arg, &problem);
	}
}

static void check_position(const struct check *check)
{
	const struct gpsd *gpsd = position_source_gpsd(check->health->position);

	if (gpsd && gpsd_state(gpsd) == GPSD_UNREACHABLE)
		report(check, "no-gpsd", "start it, or set 'position' to coordinates",
		       "gpsd does not answer");
	if (gpsd && gpsd_state(gpsd) == GPSD_SEARCHING)
		report(check, "no-fix", "check the receiver, and its view of the sky",
		       "gpsd has no fix; any earlier one stands");
	if (position_source_is_outside(check->health->position))
		report(check, "outside-area", "correct one of them; the latitude comes first",
		       "'position' is outside 'area'");
}

static void check_interfaces(const struct check *check)
{
	struct interface_report link;

	for (unsigned i = 0; interfaces_report(check->health->interfaces, i, &link); i++) {
		const struct problem *problem =
			link.misses_broadcasts ? &no_broadcasts : &interface_problems[link.state];

		if (link.state != INTERFACE_UP || link.misses_broadcasts)
			report(check, problem->code, problem->cure, "interface %s %s", link.name,
			       problem->text);
	}
}

static void check_peers(const struct check *check)
{
	struct dial_report peer;

	for (unsigned i = 0; udp_report(interfaces_udp(check->health->interfaces), i, &peer); i++) {
		if (peer.state == DIAL_UNRESOLVED)
			report(check, "peer-unresolved",
			       "check its spelling, and this machine's DNS; dcsd keeps trying",
			       "the name of peer " HOST_PORT_FORMAT " has no address (%s)",
			       HOST_PORT_TEXT(peer.name), peer.cause);
		if (peer.state == DIAL_SILENT)
			report(check, "peer-silent",
			       "check that it has 'listen' and the same key, and that firewalls "
			       "pass UDP to that port",
			       "peer " HOST_PORT_FORMAT " does not answer (%s)",
			       HOST_PORT_TEXT(peer.name),
			       peer.cause ? peer.cause : "nothing comes back");
	}
}

static void check_neighbours(const struct check *check)
{
	const struct route_status *before = &check->health->before;
	struct route_status now = route_get_status(node_route(check->health->node));

	bool admits = trust_get_status(node_core(check->health->node)).authority != NULL;
	bool alone = now.links > 0 && now.neighbours == 0;
	const struct {
		bool present;
		struct problem problem;
	} checks[] = {
		{ now.frames_unopened > check->health->unopened_forgiven,
		  { "other-key", "frames arrive that this node's key does not open",
		    "give every node the same key file or authority, or a separate mesh its own "
		    "'ethertype'" } },
		{ now.routing_clashes > before->routing_clashes,
		  { "other-routing", "a neighbour uses another routing",
		    "give every node the same 'routing'" } },
		{ now.id_clashes > before->id_clashes,
		  { "id-clash", "another node has this node's id",
		    "a state-dir was copied; this node is about to take a new id" } },
		{ now.mac_clashes > before->mac_clashes,
		  { "mac-clash", "two nodes use one MAC address",
		    "change one with 'ip link set NAME address MAC'" } },
		{ now.one_way > 0,
		  { "one-way", "a node is heard but does not answer",
		    "if this lasts, check both radios, and any filter between them" } },
		{ alone && now.one_way == 0 && admits,
		  { "no-neighbours", "no other member is heard",
		    "admit those that 'dcsctl members --pending' lists; if there are none, start "
		    "dcsd on a neighbour with the same authority, or name one with 'peer'" } },
		{ alone && now.one_way == 0 && !admits,
		  { "no-neighbours", "no other node is heard",
		    "start dcsd on a neighbour with the same key and ethertype, and check that the "
		    "link passes broadcasts; or name one with 'peer'" } },
	};

	for (size_t i = 0; i < COUNT_OF(checks); i++) {
		if (checks[i].present)
			check->visit(check->arg, &checks[i].problem);
	}
}

/* False if the node is kept out, which is then why it has no neighbours. */
static bool check_trust(const struct check *check)
{
	struct core *core = node_core(check->health->node);
	struct trust_status trust = trust_get_status(core);
	const char *refusal = trust_refusal(core, ROLE_READER);

	if (refusal)
		report(check, trust.own ? "revoked" : "not-admitted",
		       "run 'dcsctl admit' with the authority's secret, and the key that 'dcsctl "
		       "identity' prints here",
		       "this node has %s", trust.own ? "been revoked" : "not been admitted");
	else if (trust.shared && trust.revoked > 0)
		report(check, "shared-key", "take 'key-file' out of every node's settings",
		       "the shared key still lets revoked nodes in");
	return !refusal;
}

static void check_links(const struct check *check)
{
	struct wire *wire = route_wire(node_route(check->health->node));
	unsigned count = 0;

	for (struct neighbour *each = wire_first(wire); each && count < WEAK_LINKS_MAX;
	     each = wire_next(each)) {
		struct link_quality link = wire_quality(each);

		if (link.tries < WEAK_TRIES || 100 * link.lost < WEAK_PERCENT * link.tries)
			continue;
		report(check, "weak-link",
		       "check both ends' radios or cables; 'dcsctl check' measures it anew",
		       "the link to %s, on %s, loses %u%% of its round trips", each->name,
		       wire_link_info(wire, each->link)->name, 100 * link.lost / link.tries);
		count++;
	}
}

static void check_reach(const struct check *check, const struct node_status *status)
{
	size_t nodes = route_mesh_size(node_route(check->health->node));

	if (nodes == 0)
		report(check, "no-holders",
		       "name one with 'peer' or 'interface', or set 'hold = yes'",
		       "this node holds nothing, and none that does is in reach");
	else if (status->cut_off_from > 0)
		report(check, "cut-off", ABSENCE_CURE,
		       "%zu nodes, most of the mesh, have gone out of reach", status->cut_off_from);
	else if (status->shards_in_doubt > 0)
		report(check, "holders-absent", ABSENCE_CURE,
		       "%zu nodes have gone out of reach, with every copy of some shards",
		       status->nodes_absent);
	/* With no neighbour at all, either that is the problem or the node is meant to be alone. */
	if (nodes >= 2 && nodes < status->copies_wanted)
		report(check, "too-few-copies",
		       "start more nodes, or lower it with 'dcsctl table set TABLE --copies N'",
		       "table %s wants %" PRIu64 " copies, but only %zu nodes are in reach",
		       status->table_of_most_copies, status->copies_wanted, nodes);
}

static void check_quota(const struct check *check, const char *setting, uint64_t used,
                        uint64_t quota)
{
	if (quota > 0 && used >= quota - quota / 10)
		report(check, "nearly-full", "raise it, or delete records",
		       "records fill %" PRIu64 "%% of '%s'", used * 100 / quota, setting);
}

static void check_storage(const struct check *check, const struct node_status *status)
{
	if (status->disk_full || statedir_free_space(check->health->state_dir) < FREE_MIN)
		report(check, "disk-full", "delete records, or other files there",
		       "the file system of 'state-dir' is full");
	if (status->disk_broken)
		report(check, "disk-failing", "see the log for the cause",
		       "the database has failed");
	if (status->tables >= status->tables_max)
		report(check, "too-many-tables",
		       "drop some with 'dcsctl table drop'; a name's table is what comes before "
		       "its first slash",
		       "%zu tables are in use here, and no other can be", status->tables);
	if (status->damaged > 0)
		report(check, "damaged-records",
		       "check the storage; bring back a node that has them, or write them again",
		       "%" PRIu64 " records are damaged, and no good copy has come",
		       status->damaged);
	for (size_t i = 0; i < status->failing_count; i++)
		report(check, "node-failing", "see 'dcsctl status' there; it returns by itself",
		       "node %s cannot store, and has stepped aside", status->failing[i]);
	check_quota(check, "quota", status->disk_bytes, status->quota);
	check_quota(check, "memory-quota", status->memory_bytes, status->memory_quota);
}

void health_check(const struct health *health, problem_visit *visit, void *arg)
{
	struct check check = { health, visit, arg };
	struct node_status status = node_get_status(health->node);

	check_alarms(&check);
	check_interfaces(&check);
	if (check_trust(&check)) {
		check_peers(&check);
		check_neighbours(&check);
	}
	check_links(&check);
	check_position(&check);
	check_reach(&check, &status);
	check_storage(&check, &status);
	if (status.table_without_majority)
		report(&check, "no-majority",
		       "mend the mesh or, if they are gone for good, see 'dcsctl help table "
		       "recover'",
		       "most holders of the strict table %s are out of reach",
		       status.table_without_majority);
	if (status.table_set_aside)
		report(&check, "table-conflict", "copy from it what you need, and then drop it",
		       "two tables of one name were made apart, and one goes on as %s",
		       status.table_set_aside);
	else if (status.table_in_conflict)
		report(&check, "table-conflict",
		       "see which options hold with 'dcsctl table show', and confirm or change one "
		       "with 'dcsctl table set'",
		       "table %s was made twice, apart and with different options",
		       status.table_in_conflict);
}
