#include "daemon/health.h"

#include <inttypes.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/keyfile.h"

#define SAMPLE_INTERVAL (2 * MINUTE)
#define TEXT_MAX        160

struct health {
	struct node *node;
	const struct interfaces *interfaces;
	const struct locator *locator;
	char *alarms[ALARMS];
	struct event *sample;
	/* The counters at the last two samples, so that what is long past is forgiven. */
	struct route_status last, before;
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
	                           "name one that carries Ethernet, with an MTU of 256 or more" },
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

static void on_sample(evutil_socket_t fd, short what, void *arg)
{
	struct health *health = arg;

	(void)fd, (void)what;
	health->before = health->last;
	route_get_status(node_route(health->node), &health->last);
}

struct health *health_create(struct event_base *base, const struct interfaces *interfaces,
                             const struct locator *locator)
{
	struct health *health = mem_alloc(sizeof(*health));
	struct timeval interval = timeval_of(SAMPLE_INTERVAL);

	health->interfaces = interfaces;
	health->locator = locator;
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
}

void health_raise(struct health *health, enum alarm alarm, const char *text)
{
	free(health->alarms[alarm]);
	health->alarms[alarm] = text ? mem_copy(text, strlen(text)) : NULL;
}

static void check_alarms(const struct health *health, problem_visit *visit, void *arg)
{
	for (size_t i = 0; i < ALARMS; i++) {
		struct problem problem = alarm_problems[i];

		problem.text = health->alarms[i];
		if (problem.text)
			visit(arg, &problem);
	}
}

static void check_position(const struct health *health, problem_visit *visit, void *arg)
{
	const struct gpsd *gpsd = locator_gpsd(health->locator);

	if (gpsd && gpsd_state(gpsd) == GPSD_UNREACHABLE)
		visit(arg, &(struct problem){ "no-gpsd", "gpsd does not answer",
		                              "start it, or set 'position' to coordinates" });
	if (gpsd && gpsd_state(gpsd) == GPSD_SEARCHING)
		visit(arg, &(struct problem){ "no-fix", "gpsd has no fix; any earlier one stands",
		                              "check the receiver, and its view of the sky" });
	if (locator_is_outside(health->locator))
		visit(arg, &(struct problem){ "outside-area", "'position' is outside 'area'",
		                              "correct one of them; the latitude comes first" });
}

static void check_interfaces(const struct health *health, problem_visit *visit, void *arg)
{
	struct interface_report report;
	char text[TEXT_MAX];

	for (unsigned link = 0; interfaces_report(health->interfaces, link, &report); link++) {
		if (report.state == INTERFACE_UP && !report.misses_broadcasts)
			continue;

		struct problem problem =
			report.misses_broadcasts ? no_broadcasts : interface_problems[report.state];

		snprintf(text, sizeof(text), "interface %s %s", report.name, problem.text);
		problem.text = text;
		visit(arg, &problem);
	}
}

static void check_neighbours(const struct health *health, problem_visit *visit, void *arg)
{
	const struct route_status *before = &health->before;
	struct route_status now;

	route_get_status(node_route(health->node), &now);

	bool lonely = now.links > 0 && now.neighbours == 0;
	const struct {
		bool present;
		struct problem problem;
	} checks[] = {
		{ now.frames_unopened > (lonely ? 0 : before->frames_unopened),
		  { "other-key", "frames arrive that this node's key does not open",
		    "give every node the same key file, or a separate mesh its own 'ethertype'" } },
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
		{ lonely && now.one_way == 0,
		  { "no-neighbours", "no other node is heard",
		    "start dcsd on a neighbour with the same key and ethertype, and check that the "
		    "link passes broadcasts" } },
	};

	for (size_t i = 0; i < COUNT_OF(checks); i++) {
		if (checks[i].present)
			visit(arg, &checks[i].problem);
	}
}

/* With no neighbour at all, either that is the problem or the node is meant to be alone. */
static void check_copies(const struct health *health, uint64_t wanted, problem_visit *visit,
                         void *arg)
{
	size_t nodes = route_mesh_size(node_route(health->node));
	char text[TEXT_MAX];

	if (nodes < 2 || nodes >= wanted)
		return;
	snprintf(text, sizeof(text),
	         "a table wants %" PRIu64 " copies, but only %zu nodes are in reach", wanted,
	         nodes);
	visit(arg,
	      &(struct problem){
		      "too-few-copies", text,
		      "start more nodes, or lower it with 'dcsctl table set TABLE --copies N'" });
}

static void check_reach(size_t cut_off_from, problem_visit *visit, void *arg)
{
	char text[TEXT_MAX];

	if (cut_off_from == 0)
		return;
	snprintf(text, sizeof(text), "%zu nodes, most of the mesh, have gone out of reach",
	         cut_off_from);
	visit(arg, &(struct problem){
			   "cut-off", text,
			   "mend the link; if they are gone for good, this passes in an hour" });
}

static void check_quota(const char *setting, uint64_t used, uint64_t quota, problem_visit *visit,
                        void *arg)
{
	char text[TEXT_MAX];

	if (quota == 0 || used < quota - quota / 10)
		return;
	snprintf(text, sizeof(text), "records fill %" PRIu64 "%% of '%s'", used * 100 / quota,
	         setting);
	visit(arg, &(struct problem){ "nearly-full", text, "raise it, or delete records" });
}

void health_check(const struct health *health, problem_visit *visit, void *arg)
{
	struct node_status status;

	check_alarms(health, visit, arg);
	check_interfaces(health, visit, arg);
	check_neighbours(health, visit, arg);
	check_position(health, visit, arg);
	node_get_status(health->node, &status);
	check_reach(status.cut_off_from, visit, arg);
	check_copies(health, status.copies_wanted, visit, arg);
	if (status.disk_full)
		visit(arg, &(struct problem){ "disk-full", "the file system of 'state-dir' is full",
		                              "delete records, or other files there" });
	if (status.disk_broken)
		visit(arg, &(struct problem){ "disk-failing", "the database has failed",
		                              "see the log for the cause" });
	check_quota("quota", status.disk_bytes, status.quota, visit, arg);
	check_quota("memory-quota", status.memory_bytes, status.memory_quota, visit, arg);
}
