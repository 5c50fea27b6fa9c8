/* Jitter is the routing's to absorb. A lost fix is never passed on: the last one stands. */
#include "daemon/position_source.h"

#include <math.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/textfile.h"
#include "daemon/statedir.h"

#define ERROR_MAX     100 /* metres, as is the next */
#define SAVE_IF_MOVED 50
#define SAVE_INTERVAL DAY

#define METRES_PER_DEGREE 111195.0

struct position_source {
	struct event_base *base;
	struct node *node;
	const struct area *area; /* or NULL */
	struct buf path;
	struct gpsd *gpsd;
	union gpsd_address address;
	bool has_fix, has_saved;
	struct position fix, saved;
	usec_t save_from;
};

struct position_source *position_source_create(struct event_base *base)
{
	struct position_source *source = mem_alloc(sizeof(*source));

	source->base = base;
	return source;
}

static void load(struct position_source *source)
{
	struct buf text = { 0 }, error = { 0 };
	unsigned mode;

	source->has_fix = source->has_saved =
		text_read((const char *)source->path.data, &text, &mode, &error) &&
		strchr((const char *)text.data, '\n') && /* or it was cut short */
		coordinates_parse((const char *)text.data, &source->saved, 1, &error);
	source->fix = source->saved;
	buf_free(&text);
	buf_free(&error);
}

/* Good enough for places that are near. */
static double metres_between(struct position a, struct position b)
{
	double north = (double)(a.latitude - b.latitude) / MICRODEGREES;
	double east = (double)(a.longitude - b.longitude) / MICRODEGREES;

	return METRES_PER_DEGREE * hypot(north, east * cos(a.latitude * M_PI / 180 / MICRODEGREES));
}

static bool worth_saving(const struct position_source *source)
{
	return source->has_fix &&
	       (!source->has_saved || metres_between(source->fix, source->saved) > SAVE_IF_MOVED);
}

/* Only a hint, so it is not synced, and a failure is not logged. */
static void save(struct position_source *source)
{
	FILE *file = fopen((const char *)source->path.data, "we");
	char latitude[DEGREES_TEXT_MAX], longitude[DEGREES_TEXT_MAX];

	source->save_from = clock_now() + SAVE_INTERVAL;
	if (!file)
		return;
	fprintf(file, "%s,%s\n", format_degrees(latitude, source->fix.latitude),
	        format_degrees(longitude, source->fix.longitude));
	source->has_saved = fclose(file) == 0;
	source->saved = source->fix;
}

static void on_fix(void *arg, const struct fix *fix)
{
	struct position_source *source = arg;

	/* A poor fix counts only if even it shows that the node is somewhere else. */
	if (source->has_fix && fix->error > ERROR_MAX &&
	    metres_between(fix->at, source->fix) < 2 * fix->error)
		return;
	source->has_fix = true;
	source->fix = fix->at;
	node_set_time(source->node, clock_now());
	route_set_position(node_route(source->node), &source->fix);
	if (clock_now() >= source->save_from && worth_saving(source))
		save(source);
}

static void use_gpsd(struct position_source *source, const union gpsd_address *address)
{
	if (source->gpsd && address && gpsd_same_address(address, &source->address))
		return;
	if (source->gpsd)
		gpsd_destroy(source->gpsd);
	source->gpsd = NULL;
	if (!address)
		return;
	if (!source->has_fix)
		load(source);
	source->address = *address;
	source->gpsd = gpsd_create(source->base, address, on_fix, source);
}

void position_source_destroy(struct position_source *source)
{
	if (worth_saving(source))
		save(source);
	use_gpsd(source, NULL);
	buf_free(&source->path);
	free(source);
}

void position_source_apply(struct position_source *source, const struct settings *settings,
                           struct node *node)
{
	const struct position_setting *setting = &settings->position;
	const struct position *position = setting->source == POSITION_FIXED ? &setting->at : NULL;

	source->node = node;
	source->path.size = 0;
	statedir_path(settings->state_dir, STATEDIR_POSITION, &source->path);
	use_gpsd(source, setting->source == POSITION_GPSD ? &setting->gpsd : NULL);
	if (source->gpsd && source->has_fix)
		position = &source->fix;
	source->area = settings->area.set ? &settings->area.bounds : NULL;
	route_set_area(node_route(node), source->area);
	route_set_position(node_route(node), position);
}

bool position_source_is_outside(const struct position_source *source)
{
	struct position position;

	return source->area && route_position(node_route(source->node), &position) &&
	       !area_contains(source->area, position);
}

const struct gpsd *position_source_gpsd(const struct position_source *source)
{
	return source->gpsd;
}
