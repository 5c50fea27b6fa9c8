#include "bench/table_choice.h"

#include "output/console.h"
#include "placement/list.h"

static bool is_chosen(const struct table_options *chosen, enum table_option option)
{
	return chosen->given & 1U << option;
}

static void give_way(uint64_t *value, const struct table_options *chosen)
{
	static const enum table_option adaptive_only[] = { OPTION_REPLICAS, OPTION_EPOCH_MESSAGES };

	for (size_t i = 0; i < COUNT_OF(adaptive_only); i++) {
		if (chosen->value[adaptive_only[i]] != 0 && !is_chosen(chosen, OPTION_PLACEMENT))
			value[OPTION_PLACEMENT] = PLACEMENT_ADAPTIVE;
		if (value[OPTION_PLACEMENT] != PLACEMENT_ADAPTIVE)
			value[adaptive_only[i]] = chosen->value[adaptive_only[i]];
	}
	if (value[OPTION_REPLICAS] != 0 && !is_chosen(chosen, OPTION_REPLICAS))
		value[OPTION_REPLICAS] = MAX(value[OPTION_REPLICAS], value[OPTION_COPIES]);
}

static void check_placement(const struct scenario *scenario, const struct syntax *syntax)
{
	uint64_t placement = scenario->table.value[OPTION_PLACEMENT];

	if (placement != PLACEMENT_ADAPTIVE && !(syntax->groups & TAKES_ANY_PLACEMENT))
		fail(EXIT_USAGE, "'%s' compares adaptive tables, so leave out --placement",
		     syntax->name);
	if (placement == PLACEMENT_RANGE)
		fail(EXIT_USAGE, "'%s' writes no readings for a range table; 'paper dim' does",
		     syntax->name);
	if (placement == PLACEMENT_GOSSIP && scenario->data == DATA_EVENTS)
		fail(EXIT_USAGE, "a gossip table holds no events; change --data or --placement");
}

void table_choose(struct scenario *scenario, const struct syntax *syntax,
                  struct table_options defaults)
{
	struct buf error = { 0 };

	options_apply(&defaults, &scenario->table);
	give_way(defaults.value, &scenario->table);
	scenario->table = defaults;
	check_placement(scenario, syntax);
	if (!options_check(&scenario->table, &error))
		fail(EXIT_USAGE, "%s", (char *)error.data);
}
