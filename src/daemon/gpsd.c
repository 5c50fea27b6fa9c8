#include "daemon/gpsd.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <json.h>

#include "base/backoff.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"

#define DEFAULT_PORT 2947
#define REPORT_MAX   (16 * KIB) /* gpsd's own limit is 10 KiB */
#define RETRY_MIN    (250 * MILLISECOND)
#define RETRY_MAX    (30 * SECOND)
#define SILENCE_MAX  (2 * MINUTE) /* then its host may be gone, with no word from TCP */
#define FIX_LASTS    MINUTE
#define MODE_2D      2

static const char watch[] = "?WATCH={\"enable\":true,\"json\":true};\n";

struct gpsd {
	struct event_base *base;
	union gpsd_address address;
	void (*fixed)(void *arg, const struct fix *fix);
	void *arg;

	struct bufferevent *connection; /* NULL between attempts */
	struct event *retry;
	usec_t retry_delay;
	bool answered;
	usec_t fix_until;
	bool logged;
};

bool gpsd_parse_address(const char *text, union gpsd_address *out)
{
	struct buf full = { 0 };
	int size = sizeof(*out);

	if (strncasecmp(text, "://localhost", 12) == 0)
		text += 12;
	if (strncmp(text, "://", 3) == 0)
		buf_printf(&full, "%s", text + 3);
	else
		buf_printf(&full, "127.0.0.1%s", text);

	const char *colon = strrchr((const char *)full.data, ':');
	bool good = (!*text || *text == ':') &&
	            evutil_parse_sockaddr_port((const char *)full.data, &out->any, &size) == 0;

	/* libevent would take "2947x" for a port. */
	if (good && out->v4.sin_port != 0)
		good = strspn(colon + 1, "0123456789") == strlen(colon + 1);
	else
		out->v4.sin_port = htons(DEFAULT_PORT); /* both families keep it in one place */
	buf_free(&full);
	return good;
}

bool gpsd_same_address(const union gpsd_address *a, const union gpsd_address *b)
{
	return evutil_sockaddr_cmp(&a->any, &b->any, true) == 0;
}

static bool get_number(json_object *report, const char *name, double limit, double *out)
{
	json_object *field = json_object_object_get(report, name);

	if (!json_object_is_type(field, json_type_double) &&
	    !json_object_is_type(field, json_type_int))
		return false;
	*out = json_object_get_double(field);
	return *out >= -limit && *out <= limit;
}

bool gpsd_parse_fix(const char *line, struct fix *out)
{
	/* Most of the bytes are reports of satellites, which are not worth parsing. */
	json_object *report = strstr(line, "\"TPV\"") ? json_tokener_parse(line) : NULL;
	const char *class = json_object_get_string(json_object_object_get(report, "class"));
	double latitude = 0, longitude = 0;
	bool good = class && strcmp(class, "TPV") == 0 &&
	            json_object_get_int(json_object_object_get(report, "mode")) >= MODE_2D &&
	            get_number(report, "lat", 90, &latitude) &&
	            get_number(report, "lon", 180, &longitude);

	out->at = good ? position_of(latitude, longitude) : (struct position){ 0 };
	out->error = json_object_get_double(json_object_object_get(report, "eph"));
	json_object_put(report);
	/* Some receivers claim a fix at 0,0 until they have one. */
	return out->at.latitude != 0 || out->at.longitude != 0;
}

static void disconnect(struct gpsd *gpsd, const char *cause)
{
	struct timeval retry_delay = timeval_of(gpsd->retry_delay);

	if (cause && !gpsd->logged)
		log_warning("no position from gpsd: %s; trying on", cause);
	gpsd->logged |= cause != NULL;
	gpsd->answered = false;
	gpsd->retry_delay = backoff_next(gpsd->retry_delay, RETRY_MIN, RETRY_MAX);
	if (gpsd->connection)
		bufferevent_free(gpsd->connection);
	gpsd->connection = NULL;
	evtimer_add(gpsd->retry, &retry_delay);
}

static void take_report(struct gpsd *gpsd, const char *line)
{
	struct fix fix;

	gpsd->answered |= *line == '{';
	if (!gpsd_parse_fix(line, &fix))
		return;
	gpsd->fix_until = clock_now() + FIX_LASTS;
	gpsd->retry_delay = RETRY_MIN;
	gpsd->logged = false;
	gpsd->fixed(gpsd->arg, &fix);
}

static void on_readable(struct bufferevent *connection, void *arg)
{
	struct evbuffer *input = bufferevent_get_input(connection);
	char *line;

	while ((line = evbuffer_readln(input, NULL, EVBUFFER_EOL_CRLF))) {
		take_report(arg, line);
		free(line);
	}
	if (evbuffer_get_length(input) > REPORT_MAX)
		disconnect(arg, "what answers is not gpsd");
}

static void on_event(struct bufferevent *connection, short what, void *arg)
{
	struct gpsd *gpsd = arg;

	if (what & BEV_EVENT_CONNECTED) {
		bufferevent_write(connection, watch, sizeof(watch) - 1);
	} else if (what & BEV_EVENT_TIMEOUT) {
		/* With no receiver it is silent too, and is tried again at once. */
		gpsd->retry_delay = RETRY_MIN;
		disconnect(gpsd, NULL);
	} else {
		disconnect(gpsd, what & BEV_EVENT_EOF ? "it hung up" : strerror(errno));
	}
}

static void on_retry(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct gpsd *gpsd = arg;
	const struct sockaddr *address = &gpsd->address.any;
	int size =
		address->sa_family == AF_INET ? sizeof(gpsd->address.v4) : sizeof(gpsd->address.v6);
	struct timeval silence = timeval_of(SILENCE_MAX);

	gpsd->connection = bufferevent_socket_new(gpsd->base, -1, BEV_OPT_CLOSE_ON_FREE);
	if (!gpsd->connection || bufferevent_socket_connect(gpsd->connection, address, size) != 0) {
		disconnect(gpsd, strerror(errno));
		return;
	}
	bufferevent_setcb(gpsd->connection, on_readable, NULL, on_event, gpsd);
	bufferevent_set_timeouts(gpsd->connection, &silence, NULL);
	bufferevent_enable(gpsd->connection, EV_READ);
}

struct gpsd *gpsd_create(struct event_base *base, const union gpsd_address *address,
                         void (*fixed)(void *arg, const struct fix *fix), void *arg)
{
	struct gpsd *gpsd = mem_alloc(sizeof(*gpsd));

	*gpsd = (struct gpsd){ .base = base,
		               .address = *address,
		               .fixed = fixed,
		               .arg = arg,
		               .retry_delay = RETRY_MIN };
	gpsd->retry = evtimer_new(base, on_retry, gpsd);
	event_active(gpsd->retry, EV_TIMEOUT, 0);
	return gpsd;
}

void gpsd_destroy(struct gpsd *gpsd)
{
	if (gpsd->connection)
		bufferevent_free(gpsd->connection);
	event_free(gpsd->retry);
	free(gpsd);
}

enum gpsd_state gpsd_state(const struct gpsd *gpsd)
{
	if (!gpsd->answered)
		return GPSD_UNREACHABLE;
	return clock_now() < gpsd->fix_until ? GPSD_FIXED : GPSD_SEARCHING;
}
