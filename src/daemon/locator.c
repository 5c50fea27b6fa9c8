/* Jitter is the routing's to absorb. A lost fix is never passed on: the last one stands. */
#include "daemon/locator.h"

#include <math.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/textfile.h"
#include "daemon/statedir.h"

#define FILE_NAME     "position"
#define ERROR_MAX     100 /* metres, as is the next */
#define SAVE_IF_MOVED 50
#define SAVE_GAP      DAY

#define METRES_PER_DEGREE 111195.0

struct locator {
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

struct locator *locator_create(struct event_base *base)
{
	struct locator *locator = mem_alloc(sizeof(*locator));

	locator->base = base;
	return locator;
}

static void recall(struct locator *locator)
{
	struct buf text = { 0 }, error = { 0 };
	unsigned mode;

	locator->has_fix = locator->has_saved =
		text_read((const char *)locator->path.data, &text, &mode, &error) &&
		strchr((const char *)text.data, '\n') && /* or it was cut short */
		coordinates_parse((const char *)text.data, &locator->saved, 1, &error);
	locator->fix = locator->saved;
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

static bool worth_saving(const struct locator *locator)
{
	return locator->has_fix && (!locator->has_saved ||
	                            metres_between(locator->fix, locator->saved) > SAVE_IF_MOVED);
}

/* Only a hint, so it is not synced, and a failure is no news. */
static void save(struct locator *locator)
{
	FILE *file = fopen((const char *)locator->path.data, "we");
	char latitude[DEGREES_TEXT_MAX], longitude[DEGREES_TEXT_MAX];

	locator->save_from = clock_now() + SAVE_GAP;
	if (!file)
		return;
	fprintf(file, "%s,%s\n", format_degrees(latitude, locator->fix.latitude),
	        format_degrees(longitude, locator->fix.longitude));
	locator->has_saved = fclose(file) == 0;
	locator->saved = locator->fix;
}

static void on_fix(void *arg, const struct fix *fix)
{
	struct locator *locator = arg;

	/* A poor fix counts only if even it shows that the node is somewhere else. */
	if (locator->has_fix && fix->error > ERROR_MAX &&
	    metres_between(fix->at, locator->fix) < 2 * fix->error)
		return;
	locator->has_fix = true;
	locator->fix = fix->at;
	node_set_time(locator->node, clock_now());
	route_set_position(node_route(locator->node), &locator->fix);
	if (clock_now() >= locator->save_from && worth_saving(locator))
		save(locator);
}

static void listen_to(struct locator *locator, const union gpsd_address *address)
{
	if (locator->gpsd && address && gpsd_same_address(address, &locator->address))
		return;
	if (locator->gpsd)
		gpsd_destroy(locator->gpsd);
	locator->gpsd = NULL;
	if (!address)
		return;
	if (!locator->has_fix)
		recall(locator);
	locator->address = *address;
	locator->gpsd = gpsd_create(locator->base, address, on_fix, locator);
}

void locator_destroy(struct locator *locator)
{
	if (worth_saving(locator))
		save(locator);
	listen_to(locator, NULL);
	buf_free(&locator->path);
	free(locator);
}

void locator_apply(struct locator *locator, const struct settings *settings, struct node *node)
{
	const struct position_setting *setting = &settings->position;
	const struct position *position = setting->source == POSITION_FIXED ? &setting->at : NULL;

	locator->node = node;
	locator->path.size = 0;
	statedir_path(settings->state_dir, FILE_NAME, &locator->path);
	listen_to(locator, setting->source == POSITION_GPSD ? &setting->gpsd : NULL);
	if (locator->gpsd && locator->has_fix)
		position = &locator->fix;
	locator->area = settings->area.set ? &settings->area.bounds : NULL;
	route_set_area(node_route(node), locator->area);
	route_set_position(node_route(node), position);
}

bool locator_is_outside(const struct locator *locator)
{
	struct position position;

	return locator->area && route_position(node_route(locator->node), &position) &&
	       !area_contains(locator->area, position);
}

const struct gpsd *locator_gpsd(const struct locator *locator)
{
	return locator->gpsd;
}
