/* GHT 5.1, Tables 2 to 5: how much of the data stays in reach while nodes fail or move. */
#include "bench/commands.h"
#include "bench/papers/ght_run.h"

#define NODES  100
#define LENGTH (300 * SECOND)

/* A row of one of the paper's tables. */
struct setting {
	const char *label;
	struct ght_plan plan;
	double success, most, mean, messages, refresh;
	unsigned runs;
};

/* clang-format off */
#define STILL(count)   { .nodes = (count), .length = LENGTH, .stable = 1 }
#define FAILING(share) { NODES, 0, LENGTH, (share), 120 * SECOND, 60 * SECOND, 0 }
#define CYCLING(down)  { NODES, 0, 5 * SECOND * (down), 0, 2 * SECOND * (down), SECOND * (down), 0 }
#define MOVING(speed)  { .nodes = NODES, .length = LENGTH, .stable = 1, .top_speed = (speed) }
/* clang-format on */

static const struct setting still[] = {
	{ "50", STILL(50), 1, 47.2, 40.7, 10.2, 4.4, 3 },
	{ "100", STILL(100), 1, 11.9, 10.0, 2.6, 1.1, 3 },
	{ "150", STILL(150), 0.998, 7.2, 5.9, 1.6, 0.72, 3 },
	{ "200", STILL(200), 1, 5.8, 4.6, 1.2, 0.53, 3 },
	{ 0 },
};

static const struct setting failing[] = {
	{ "0", FAILING(0), 0.833, 25.4, 8.8, 3.2, 1.6, 8 },
	{ "0.2", FAILING(0.2), 0.942, 24.9, 10.3, 3.4, 1.8, 8 },
	{ "0.4", FAILING(0.4), 0.973, 22.6, 10.7, 3.4, 1.8, 8 },
	{ "0.6", FAILING(0.6), 0.986, 17.4, 10.3, 3.1, 1.6, 8 },
	{ "0.8", FAILING(0.8), 0.997, 14.0, 10.1, 3.1, 1.5, 8 },
	{ "1", FAILING(1), 1, 16.2, 14.5, 3.9, 1.6, 8 },
	{ 0 },
};

static const struct setting cycling[] = {
	{ "60/30", CYCLING(30), 0.751, 18.6, 6.0, 2.9, 0.93, 4 },
	{ "120/60", CYCLING(60), 0.847, 29.6, 9.8, 3.5, 1.8, 4 },
	{ "240/120", CYCLING(120), 0.947, 45.9, 15.2, 4.7, 3.1, 4 },
	{ "480/240", CYCLING(240), 0.957, 53.2, 17.5, 5.3, 3.7, 4 },
	{ 0 },
};

static const struct setting moving[] = {
	{ "0.1", MOVING(0.1), 0.968, 18.6, 10.4, 19.2, 1.45, 4 },
	{ "1", MOVING(1), 0.963, 52.2, 22.5, 17.4, 4.10, 12 },
	{ 0 },
};

/* The default, or where nodes fail as many as the paper's storage pays for. */
static uint64_t copies_for(const struct setting *setting)
{
	if (setting->plan.stable == 1)
		return options_default().value[OPTION_COPIES];
	return (uint64_t)(setting->mean * (double)setting->plan.nodes / GHT_EVENTS);
}

static struct ght_result average(const struct scenario *scenario, const struct ght_plan *plan,
                                 uint64_t runs)
{
	struct ght_result mean = { 0 };
	struct scenario each = *scenario;

	for (; each.seed < scenario->seed + runs; each.seed++) {
		struct ght_result result = ght_run(&each, plan);

		mean.success += result.success / (double)runs;
		mean.strict += result.strict / (double)runs;
		mean.retried += result.retried / (double)runs;
		mean.most += result.most / (double)runs;
		mean.mean += result.mean / (double)runs;
		mean.messages += result.messages / (double)runs;
		mean.upkeep += result.upkeep / (double)runs;
		mean.frames += result.frames / (double)runs;
	}
	return mean;
}

static void add_rows(struct section *kept, struct section *cost, const char *label,
                     const struct setting *paper, const struct ght_result *ours)
{
	section_text(kept, "setting", label, "%s", paper->label);
	section_share(kept, "success", "success", ours->success);
	section_share(kept, "paper_success", "paper", paper->success);
	section_share(kept, "strict", "strict", ours->strict);
	section_share(kept, "retried", "retried", ours->retried);
	section_count(kept, "copies", "copies", copies_for(paper));
	section_real(kept, "mean", "mean stored", ours->mean);
	section_real(kept, "paper_mean", "paper", paper->mean);
	section_real(kept, "most", "most", ours->most);
	section_real(kept, "paper_most", "paper", paper->most);

	section_text(cost, "setting", label, "%s", paper->label);
	section_real(cost, "messages", "messages", ours->messages);
	section_real(cost, "paper_messages", "paper", paper->messages);
	section_real(cost, "upkeep", "of them upkeep", ours->upkeep);
	section_real(cost, "paper_upkeep", "paper's refresh", paper->refresh);
	section_real(cost, "frames", "all frames", ours->frames);
}

static void run_table(const struct scenario *scenario, const struct setting *settings,
                      const char *label, struct report *report)
{
	struct section *kept = report_section(report, SECTION_TABLE, "storage", "Events");
	struct section *cost =
		report_section(report, SECTION_TABLE, "traffic", "Sent by a node in 10 seconds");

	for (size_t i = 0; settings[i].label; i++) {
		struct ght_plan plan = settings[i].plan;

		if (i % scenario->step != 0)
			continue;
		plan.copies = copies_for(&settings[i]);

		struct ght_result ours =
			average(scenario, &plan, MIN(settings[i].runs, scenario->trials));

		add_rows(kept, cost, label, &settings[i], &ours);
	}
	section_plot(kept, (struct plot){ "Success", "setting", { "success", "paper_success" } });
	report_note(report, "A fixed table with the default copies or, where nodes fail, as many "
	                    "as the paper's mean storage pays for. A row is the mean of as many "
	                    "runs as the paper's, or of --trials if fewer.");
	report_note(report,
	            "A node that fails loses its disk, and comes back as a stranger. The access "
	            "point neither fails nor moves. As in the paper a query is retried until it "
	            "is answered; one that never is counts as having found nothing.");
	report_note(report,
	            "When the corner is cut off, dcsd gives what is there and says that it "
	            "is partial, so the client retries. Strict counts those answers as well.");
	report_note(report, "Messages leave out the routing's own, as the paper does. Its radios "
	                    "contend for the air; these do not.");
}

static void run_still(const struct scenario *scenario, struct report *report)
{
	run_table(scenario, still, "nodes", report);
}

static void run_failing(const struct scenario *scenario, struct report *report)
{
	run_table(scenario, failing, "f", report);
}

static void run_cycling(const struct scenario *scenario, struct report *report)
{
	run_table(scenario, cycling, "up/down", report);
}

static void run_moving(const struct scenario *scenario, struct report *report)
{
	run_table(scenario, moving, "m/s", report);
}

static const char *const defaults[] = { "routing=geo", "trials=12", NULL };

const struct command still_command = {
	.syntax = { "paper still", TAKES_TRIALS | TAKES_STEP, defaults },
	.title = "GHT Table 2: nodes that neither fail nor move",
	.run = run_still,
};

const struct command failing_command = {
	.syntax = { "paper failing", TAKES_TRIALS | TAKES_STEP, defaults },
	.title = "GHT Table 3: all but a share f of the nodes fail and restart",
	.run = run_failing,
};

const struct command cycling_command = {
	.syntax = { "paper cycling", TAKES_TRIALS | TAKES_STEP, defaults },
	.title = "GHT Table 4: all of them do, ever more slowly",
	.run = run_cycling,
};

const struct command moving_command = {
	.syntax = { "paper moving", TAKES_TRIALS | TAKES_STEP, defaults },
	.title = "GHT Table 5: nodes that move",
	.run = run_moving,
};
