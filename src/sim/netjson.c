/* Reads a NetJSON NetworkGraph. Members that it does not know are skipped. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "base/escape.h"
#include "base/util.h"
#include "sim/jsonfile.h"
#include "sim/topology.h"

/* The share of the source's frames that arrive, above 0; or 0 if a link's cost does not say. */
typedef double metric_reader(double cost);

#define COST_MAX 1e18 /* so that an infinite one leaves a quality above 0 */

/* One over the product of the two directions' qualities. */
static double read_etx(double cost)
{
	return 1 / sqrt(fmin(fmax(cost, 1), COST_MAX));
}

/* As batman's vis gives it, and netdiff after it: 1 is 100%, 2 is 50%, and so on. */
static double read_tq(double cost)
{
	return cost >= 1 ? 1 / fmin(cost, COST_MAX) : 0;
}

/* Not OLSRv2's ff_dat_metric, which mixes in the bit rate, nor Babel's costs, which can be set. */
static const struct {
	const char *name;
	metric_reader *read;
} metrics[] = {
	{ "etx", read_etx },       { "etx_ff", read_etx },  { "etx_ffeth", read_etx },
	{ "etx_float", read_etx }, { "etx_fpm", read_etx }, { "tq", read_tq },
};

/* By its name in NetJSON. NULL if it has none, or its costs say nothing certain about loss. */
static metric_reader *metric_find(const char *name)
{
	for (size_t i = 0; name && i < COUNT_OF(metrics); i++) {
		if (strcasecmp(name, metrics[i].name) == 0)
			return metrics[i].read;
	}
	return NULL;
}

struct reader {
	struct topology *topology;
	struct buf *error;
	metric_reader *quality_of; /* NULL if costs say nothing */
	bool checks_costs;         /* otherwise a bad one is unknown */
	json_object *indices;      /* of the vertices, by id */
	json_object *aliases;      /* the same, by local address */
	json_object *pairs;        /* of the edges, by their ends */
};

/* NULL if it is absent, null or of another type, or if `object` is no object. */
static json_object *member(json_object *object, const char *name, json_type type)
{
	json_object *found = json_object_object_get(object, name);

	return json_object_is_type(found, type) ? found : NULL;
}

static const char *string_member(json_object *object, const char *name)
{
	return json_object_get_string(member(object, name, json_type_string));
}

/* NAN if it is none. Some tools put their numbers in quotes. */
static double number_of(json_object *value)
{
	if (json_object_is_type(value, json_type_double) ||
	    json_object_is_type(value, json_type_int))
		return json_object_get_double(value);
	if (!json_object_is_type(value, json_type_string))
		return NAN;

	const char *text = json_object_get_string(value);
	char *end;
	double number = strtod(text, &end);

	return end > text && !*end ? number : NAN;
}

/* Yields NAN for one that is absent. */
static bool read_number(struct reader *reader, json_object *object, const char *name, double low,
                        double high, double *out)
{
	json_object *found = json_object_object_get(object, name);

	*out = number_of(found);
	if (!found || (*out >= low && *out <= high))
		return true;
	return failure(reader->error, "\"%s\" must be a number from %g to %g", name, low, high);
}

static bool refuse_id(struct reader *reader, const char *id, const char *why)
{
	char shown[ESCAPED_SIZE(NODE_NAME_MAX)];

	return failure(reader->error, "\"%s\" %s",
	               escape(shown, sizeof(shown), bytes_of_string(id)), why);
}

static void take_position(struct vertex *vertex, json_object *object)
{
	static const char *const spellings[][2] = {
		{ "lat", "lon" },
		{ "lat", "lng" },
		{ "latitude", "longitude" },
	};

	for (size_t i = 0; i < COUNT_OF(spellings) && !vertex->placed; i++) {
		double latitude = number_of(json_object_object_get(object, spellings[i][0]));
		double longitude = number_of(json_object_object_get(object, spellings[i][1]));

		if (fabs(latitude) <= 90 && fabs(longitude) <= 180) {
			vertex->placed = true;
			vertex->latitude = latitude;
			vertex->longitude = longitude;
		}
	}
}

/* NetJSON has no member for it, so tools differ. Only our own spelling must be right. */
static bool read_position(struct reader *reader, json_object *node, struct vertex *vertex)
{
	json_object *properties = member(node, "properties", json_type_object);
	double checked;

	take_position(vertex, properties);
	take_position(vertex, member(properties, "location", json_type_object));
	take_position(vertex, member(node, "location", json_type_object));
	return read_number(reader, properties, "lat", -90, 90, &checked) &&
	       read_number(reader, properties, "lon", -180, 180, &checked);
}

/* An address that two nodes claim names neither: it is kept, with no index. */
static void read_aliases(struct reader *reader, json_object *node, json_object *index)
{
	json_object *array = member(node, "local_addresses", json_type_array);

	for (size_t i = 0; array && i < json_object_array_length(array); i++) {
		const char *alias = json_object_get_string(json_object_array_get_idx(array, i));
		json_object *known;

		if (!alias)
			continue;
		if (!json_object_object_get_ex(reader->aliases, alias, &known))
			json_object_object_add(reader->aliases, alias, json_object_get(index));
		else if (known != index)
			json_object_object_add(reader->aliases, alias, NULL);
	}
}

static bool read_node(struct reader *reader, json_object *node)
{
	const char *id = string_member(node, "id");

	if (!id || !*id || strlen(id) > NODE_NAME_MAX)
		return failure(reader->error, "\"id\" must be a string of 1 to %d bytes",
		               NODE_NAME_MAX);
	if (json_object_object_get(reader->indices, id))
		return refuse_id(reader, id, "is the id of two nodes");
	json_object_object_add(reader->indices, id,
	                       json_object_new_int64((int64_t)reader->topology->vertex_count));
	read_aliases(reader, node, json_object_object_get(reader->indices, id));
	return read_position(reader, node, topology_add_vertex(reader->topology, id));
}

static bool read_end(struct reader *reader, json_object *link, const char *end, size_t *out)
{
	const char *id = string_member(link, end);
	json_object *index;

	if (!id)
		return failure(reader->error, "\"%s\" must be a node's id", end);
	index = json_object_object_get(reader->indices, id);
	if (!index && !json_object_object_get_ex(reader->aliases, id, &index))
		return refuse_id(reader, id, "is not among the nodes");
	if (!index)
		return refuse_id(reader, id, "is a local address of two nodes");
	*out = (size_t)json_object_get_int64(index);
	return true;
}

/* The edge between two vertices. A new one has the quality 0, which is unknown. */
static struct edge *edge_between(struct reader *reader, size_t a, size_t b)
{
	struct topology *topology = reader->topology;
	json_object *index;
	char pair[48];

	snprintf(pair, sizeof(pair), "%zu %zu", MIN(a, b), MAX(a, b));
	index = json_object_object_get(reader->pairs, pair);
	if (!index) {
		index = json_object_new_int64((int64_t)topology->edge_count);
		json_object_object_add(reader->pairs, pair, index);
		topology_add_edge(topology, (struct edge){ .a = a, .b = b });
	}
	return &topology->edges[json_object_get_int64(index)];
}

/* Files list a link from each end, and once for each radio. In each direction the best stands. */
static void merge_link(struct reader *reader, struct edge link)
{
	struct edge *edge = edge_between(reader, link.a, link.b);

	if (edge->a != link.a)
		link = edge_reversed(link);
	edge->quality_ab = fmax(edge->quality_ab, link.quality_ab);
	edge->quality_ba = fmax(edge->quality_ba, link.quality_ba);
	edge->wired |= link.wired;
}

/* NetJSON leaves the words to its tools. Meshviewer's "other" is neither Wi-Fi nor a tunnel. */
static bool is_wired(const char *type)
{
	static const char *const words[] = { "cable", "ether", "fastd",    "fiber", "fibre",
		                             "l2tp",  "lan",   "openvpn",  "other", "tunnel",
		                             "vpn",   "wired", "wireguard" };

	for (size_t i = 0; type && i < COUNT_OF(words); i++) {
		if (strncasecmp(type, words[i], strlen(words[i])) == 0)
			return true;
	}
	return false;
}

static bool read_link(struct reader *reader, json_object *link)
{
	json_object *properties = member(link, "properties", json_type_object);
	struct edge edge = { .wired = is_wired(string_member(properties, "type")) ||
		                      is_wired(string_member(link, "type")) };
	double cost = number_of(json_object_object_get(link, "cost"));

	if (!read_end(reader, link, "source", &edge.a) ||
	    !read_end(reader, link, "target", &edge.b) ||
	    !read_number(reader, properties, "quality_fwd", 0, 1, &edge.quality_ab) ||
	    !read_number(reader, properties, "quality_rev", 0, 1, &edge.quality_ba) ||
	    (reader->checks_costs && !read_number(reader, link, "cost", 0, INFINITY, &cost)))
		return false;
	/* Routers report 0 for a direction that they have not measured. */
	if (!(edge.quality_ab > 0 || edge.quality_ba > 0) && reader->quality_of && cost >= 0)
		edge.quality_ab = reader->quality_of(cost);
	if (edge.a != edge.b) /* a router's radios can hear each other */
		merge_link(reader, edge);
	return true;
}

/* An unknown direction is like the other. If both are unknown, they lose nothing. */
static void complete_qualities(struct topology *topology)
{
	for (size_t i = 0; i < topology->edge_count; i++) {
		struct edge *edge = &topology->edges[i];
		double known = fmax(edge->quality_ab, edge->quality_ba);

		topology->rated_edges += known > 0;
		if (edge->quality_ab == 0)
			edge->quality_ab = known > 0 ? known : 1;
		if (edge->quality_ba == 0)
			edge->quality_ba = edge->quality_ab;
	}
}

static bool read_each(struct reader *reader, json_object *graph, const char *name,
                      bool (*read_one)(struct reader *, json_object *))
{
	json_object *array = member(graph, name, json_type_array);

	if (!array)
		return failure(reader->error, "\"%s\" must be an array", name);
	for (size_t i = 0; i < json_object_array_length(array); i++) {
		if (!read_one(reader, json_object_array_get_idx(array, i)))
			return failure(reader->error, ", in %s[%zu]", name, i);
	}
	return true;
}

static bool has_type(json_object *object, const char *wanted)
{
	const char *type = string_member(object, "type");

	return type && strcmp(type, wanted) == 0;
}

/* olsrd's collection has its routes beside its graph. */
static json_object *only_graph(json_object *collection, struct buf *error)
{
	json_object *array = member(collection, "collection", json_type_array), *graph = NULL;
	size_t count = 0;

	for (size_t i = 0; array && i < json_object_array_length(array); i++) {
		if (has_type(json_object_array_get_idx(array, i), "NetworkGraph")) {
			graph = json_object_array_get_idx(array, i);
			count++;
		}
	}
	if (count == 1)
		return graph;
	buf_printf(error, "the collection must have one NetworkGraph, but has %zu", count);
	return NULL;
}

static json_object *find_graph(json_object *root, struct buf *error)
{
	if (has_type(root, "NetworkGraph"))
		return root;
	if (has_type(root, "NetworkCollection"))
		return only_graph(root, error);
	buf_printf(error, "not a NetJSON graph: \"type\" must be \"NetworkGraph\"");
	return NULL;
}

static bool read_graph(struct reader *reader, json_object *graph)
{
	const char *metric = string_member(graph, "metric");

	reader->quality_of = metric_find(metric);
	reader->checks_costs = metric && strcasecmp(metric, "etx") == 0;
	snprintf(reader->topology->metric, METRIC_NAME_SIZE, "%s", metric ? metric : "");
	if (!read_each(reader, graph, "nodes", read_node))
		return false;
	if (reader->topology->vertex_count == 0)
		return failure(reader->error, "the graph has no nodes");
	if (!read_each(reader, graph, "links", read_link))
		return false;
	complete_qualities(reader->topology);
	return true;
}

bool topology_parse(struct topology *out, struct bytes text, struct buf *error)
{
	struct reader reader = { .topology = out, .error = error };
	json_object *root, *graph;
	bool good;

	*out = (struct topology){ 0 };
	if (!jsonfile_parse(text, &root, error))
		return false;
	reader.indices = json_object_new_object();
	reader.aliases = json_object_new_object();
	reader.pairs = json_object_new_object();
	graph = find_graph(root, error);
	good = graph && read_graph(&reader, graph);
	json_object_put(reader.pairs);
	json_object_put(reader.aliases);
	json_object_put(reader.indices);
	json_object_put(root);
	if (!good)
		topology_free(out);
	return good;
}

bool topology_load(struct topology *out, const char *path, struct buf *error)
{
	struct buf text = { 0 };
	struct buf why = { 0 };
	int cause = jsonfile_read(path, &text);
	bool good = cause == 0 && topology_parse(out, buf_bytes(&text), &why);

	if (!good) {
		*out = (struct topology){ 0 };
		buf_printf(error, "%s: %s",
		           strcmp(path, STANDARD_INPUT) == 0 ? "standard input" : path,
		           cause ? strerror(cause) : (const char *)why.data);
	}
	buf_free(&why);
	buf_free(&text);
	return good;
}
