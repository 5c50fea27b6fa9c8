"""dcssim as an operator uses it: meshes, workloads, faults, reports and mistakes."""

import json
import math
from html.parser import HTMLParser

import pytest

from programs import run

SHORT = ("--operations", "400", "--keys", "8", "--shards", "1")

# One holder that stays where its hash puts it.
HOME_NODE = ("--copies=1", "--replicas=1", "--epoch-messages=1000000")


def report(*arguments):
    return json.loads(run("dcssim", *arguments, "--json", "--quiet").stdout)


def simulate(mesh, *options):
    return report("run", mesh, *SHORT, *options)


def notes(found):
    return " ".join(found["notes"])


def graph(links, names="abc"):
    return json.dumps({"type": "NetworkGraph", "nodes": [{"id": name} for name in names],
                       "links": links}, ensure_ascii=False, indent=1)


def link(source, target, quality=1):
    return {"source": source, "target": target, "properties": {"quality_fwd": quality}}


@pytest.mark.parametrize("shape, nodes, links", [
    ("line:1", 1, 0), ("line:5", 5, 4), ("clique:5", 5, 10), ("grid:3x4", 12, 17),
    ("grid:3x3:2", 9, 26), ("random:20", 20, None), ("clustered:24:3:6", 24, None)])
def test_every_shape_serves_its_workload(shape, nodes, links):
    found = simulate(shape)
    assert found["mesh"]["nodes"] == len(found["nodes"]) == nodes
    assert links in (None, found["mesh"]["links"])
    assert (found["results"]["operations"], found["results"]["success"]) == (400, 1)


def test_a_seed_repeats_byte_for_byte(home):
    def outputs(seed):
        done = run("dcssim", "run", "random:16", *SHORT, "--loss=5%", "--churn=2s", "--downtime=3s",
                   "--mobile=20%", "--seed", seed, "--html", home / "page")
        return done.stdout, (home / "page").read_bytes()

    assert outputs("7") == outputs("7") != outputs("8")


def test_frames_and_hops_match_the_path_between_client_and_holder():
    """A home node, and one client at either end of a line: together they span it once."""
    ends = [simulate("line:5", *HOME_NODE, "--ratio=3:1", "--warm-up=8",
                     "--readers", end, "--writers", end) for end in ("n0", "n4")]
    assert sum(found["load"]["paper_hops"] for found in ends) == 4 * (2 * 300 + 100)
    for found in ends:
        loads = [node["bytes"] for node in found["nodes"]]
        assert found["storage"]["records"] == 8 and found["storage"]["holders"] == 1
        assert found["load"]["hot_spot_bytes"] == max(loads)
        assert found["load"]["fairness"] == pytest.approx(
            sum(loads) ** 2 / (5 * sum(load ** 2 for load in loads)))


def hops_from_both_ends(size, *options):
    return sum(simulate(f"line:{size}", *HOME_NODE, "--ratio=3:1", "--warm-up=8",
                        "--readers", end, "--writers", end, *options)["load"]["paper_hops"]
               for end in ("n0", f"n{size - 1}"))


@pytest.mark.parametrize("option", ["--routing=geo", "--routing=cord", "--link=routed"])
def test_hops_are_counted_under_every_routing_and_link(option):
    """The client also looks the table up again, which is a read."""
    assert hops_from_both_ends(12, option) == pytest.approx(11 * (2 * 300 + 100), rel=0.01)


def test_a_lossy_link_is_one_hop():
    """Routing reckons it as three or more. The few above the least are repeated requests."""
    assert 1 <= hops_from_both_ends(3, "--loss=50%", "--rate=2") / (2 * (2 * 300 + 100)) < 1.2


def test_a_routed_link_costs_every_hop_but_acknowledges_end_to_end():
    direct, routed = (simulate("line:12", "--replicas=3", "--warm-up=50", "--link", kind)
                      for kind in ("direct", "routed"))
    assert routed["results"]["success"] == 1
    assert routed["load"]["paper_hops"] == pytest.approx(direct["load"]["paper_hops"], rel=0.1)
    assert routed["load"]["frames"] > routed["load"]["paper_hops"]
    assert routed["load"]["bytes"] != direct["load"]["bytes"]


def test_the_timeline_follows_a_workload_that_flips():
    found = simulate("line:12", "--data=events", "--keep=4", "--keys=1", "--size=12",
                     "--ratio=1:40,40:1", "--operations=1500", "--samples=5")
    assert len(found["timeline"]) == 10
    assert [(phase["ratio"], phase["spread"]) for phase in found["phases"]] == [
        ("1:40", 1), ("40:1", 0)]
    assert all(phase["replicas"] > 3 for phase in found["phases"])


def test_loss_costs_frames_and_delay_time():
    clean, lossy, slow = (simulate("line:6", "--replicas=3", option)
                          for option in ("--loss=0", "--loss=20%", "--delay=50ms"))
    assert lossy["load"]["frames"] > 1.2 * clean["load"]["frames"]
    assert slow["results"]["latency_p99"] > 0.1 > clean["results"]["latency_p99"]


def test_a_partition_fails_reads_only_while_it_lasts():
    found = simulate("line:8", *HOME_NODE, "--ratio=1:0", "--rate=2",
                     "--partition=40s+40s", "--samples=5")
    successes = [period["success"] for period in found["timeline"]]
    assert successes[0] == successes[-1] == 1
    assert min(successes) < 0.8


def test_churn_takes_nodes_down_and_brings_them_back():
    ups = [period["up"] for period in simulate(
        "grid:4x4:2", "--churn=5s", "--downtime=10s", "--rate=4")["timeline"]]
    assert any(before < after for before, after in zip(ups, ups[1:]))


def test_moving_nodes_cost_control_traffic():
    still, moving = (simulate("grid:4x4", "--rate=10", "--speed=20", "--mobile", share)
                     for share in ("0", "25%"))
    assert moving["load"]["bytes"] > 1.2 * still["load"]["bytes"]


def test_batteries_run_flat_at_their_charge():
    found = simulate("grid:4x4:2", "--battery=300", "--rate=10", "--operations=1000")
    assert {node["up"] for node in found["nodes"] if node["frames"] > 320} <= {0}
    assert all(node["frames"] >= 300 for node in found["nodes"] if not node["up"])
    times = [row["seconds"] for row in found["lifetime"][:5]]
    assert 0 < times[0] < times[-1] and times == sorted(times)


@pytest.mark.parametrize("routing", ["hop", "geo"])
def test_draining_puts_off_the_first_death(routing):
    def first_death(*options):
        found = simulate("grid:5x5:2", "--copies=1", "--replicas=1", "--epoch-messages=1000000",
                         "--routing", routing, "--battery=3000", "--charge=unicast",
                         "--operations=6000", *options)
        return found["lifetime"][0]["seconds"], found["conditions"]["drain"]

    (plain, never), (drained, share) = first_death(), first_death("--drain=50%")
    assert (never, share) == (None, 0.5)
    assert drained > 2 * plain
    assert "without --battery" in notes(simulate("line:2", "--drain=50%"))


@pytest.mark.parametrize("link", ["direct", "routed"])
@pytest.mark.parametrize("ratio, messages", [("1:0", 2), ("0:1", 1)])
def test_a_battery_can_count_data_messages_alone(link, ratio, messages):
    """A relay takes in and passes on a read and its answer, or a write. Their acks are free."""
    def first_death(end):
        found = simulate("line:5", *HOME_NODE, "--ratio", ratio, "--warm-up=8",
                         "--readers", end, "--writers", end, "--link", link, "--rate=10",
                         "--battery=400", "--charge=data")
        return found["lifetime"][0]["seconds"] or float("inf")

    assert min(map(first_death, ("n0", "n4"))) == pytest.approx(400 / (2 * messages * 10), abs=0.5)


def test_a_quota_refuses_writes():
    found = simulate("line:4", "--data=events", "--quota=8K", "--ratio=0:1")
    assert found["results"]["no_room"] > 0
    assert 0 < found["storage"]["most_bytes"] <= 8192


def test_recorded_quality_is_used_only_on_request(home):
    (home / "mesh").write_text(graph([link("a", "b", 0.6), link("b", "c", 0.6)]))
    clean, recorded = simulate(home / "mesh"), simulate(home / "mesh", "--quality")
    assert recorded["load"]["frames"] > 1.3 * clean["load"]["frames"]


def test_nodes_behind_a_hopeless_link_are_named(home):
    links = [link("a", "b"), link("b", "c"), link("c", "d", 0.001), link("d", "e")]
    (home / "mesh").write_text(graph(links, "abcde"))
    assert "not be found: d, e." in notes(simulate(home / "mesh", "--quality"))
    assert not simulate(home / "mesh")["notes"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_as_editors_save_it(home, encoding):
    text = graph([link("ä", "b")], ["ä", "b", "alone"])
    (home / "mesh").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    found = simulate(home / "mesh")
    assert [node["name"] for node in found["nodes"]] == ["ä", "b"]
    assert "left out" in found["notes"][0]


@pytest.mark.parametrize("placement", ["adaptive", "fixed", "gossip"])
def test_routes_take_any_placement_through_the_faults(placement):
    found = report("routes", "grid:4x3", "--keys-each=1", "--pairs=5", "--placement", placement)
    assert [row["nodes"] for row in found["data"]] == [12, 11, 12]


def test_a_fixed_table_may_have_more_shards_than_others():
    many = ("--placement=fixed", "--shards=1000")
    assert report("run", "grid:3x3", "--operations=50", *many)["results"]["success"] == 1
    found = report("routes", "grid:4x3", "--keys-each=1", "--pairs=5", *many)
    assert [row["nodes"] for row in found["data"]] == [12, 11, 12]


@pytest.mark.parametrize("arguments", [
    "growth grid:3x3 --operations=20 --placement=fixed",
    "growth grid:3x3 --operations=20 --placement=gossip",
    "growth grid:3x3 --operations=20 --copies=5",
    "routes grid:3x3 --keys-each=1 --pairs=0 --calm --replicas=4"])
def test_a_command_s_default_yields_to_a_conflicting_option(arguments):
    assert report(*arguments.split())["mesh"]["nodes"] == 9


def test_a_client_on_an_island_is_said_to_be_left_out(home):
    (home / "mesh").write_text(graph([link("a", "b")]))
    assert "'c' is left out" in run("dcssim", "run", home / "mesh", "--readers=c", status=2).stderr


def test_the_html_page_never_replaces_the_mesh(home):
    text = graph([link("a", "b")])
    (home / "mesh").write_text(text)
    (home / "alias").symlink_to("mesh")
    done = run("dcssim", "run", home / "mesh", *SHORT, "--html", home / "alias", status=2)
    assert "would overwrite" in done.stderr and (home / "mesh").read_text() == text


def test_a_failed_run_leaves_the_page_as_it_was(home):
    (home / "old").write_text("an earlier report")
    for page in ("old", "new"):
        run("dcssim", "run", "grid:3", "--html", home / page, status=2)
    assert (home / "old").read_text() == "an earlier report" and not (home / "new").exists()


def test_a_repair_that_cannot_be_done_is_noted():
    assert "given up after 10m" in notes(report("growth", "line:2", "--operations=10"))
    assert "No repair" in notes(report("growth", "line:2", "--operations=10", "--ttl=1s"))
    assert "repair" not in notes(report("growth", "grid:3x3", "--operations=10"))


def test_a_stage_without_deaths_is_noted():
    found = report("routes", "line:2", "--keys-each=1", "--pairs=1")
    assert [row["stage"] for row in found["data"]] == [
        "the start", "10% died", "a split and merge"]
    assert "none died" in notes(found)


def test_the_last_period_waits_for_open_operations():
    found = simulate("line:8", "--copies=1", "--replicas=1", "--partition=6s+1m")
    results, (phase,) = found["results"], found["phases"]
    assert phase["success"] == results["success"] < 1
    assert phase["seconds"] == found["timeline"][-1]["seconds"] == results["seconds"]


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_failed_set_up_writes_are_noted(command):
    found = report(command, "line:3", "--quota=1K", "--keys=40", "--ratio=1:0", "--warm-up=0",
                   "--operations=20")
    assert "Of the set-up's 40 writes" in notes(found)


@pytest.mark.parametrize("fault, note", [
    ("--partition=5m+1m", "--partition began"), ("--partition=1s+1h", "--partition healed"),
    ("--churn=100h", "--churn cut"), ("--battery=1000000", "--battery was flat"),
    ("--mobile=10% --speed=0.01", "--mobile made or broke")])
def test_a_fault_that_the_run_was_too_short_for_is_noted(fault, note):
    assert note in notes(simulate("grid:3x3", *fault.split()))


def test_faults_that_happen_need_no_note():
    assert "ended before" not in notes(simulate(
        "grid:3x3", "--partition=1s+1s", "--churn=1s", "--mobile=20%", "--speed=50"))


def test_operations_of_dead_nodes_are_reported():
    found = simulate("grid:3x3", "--battery=100")
    results = found["results"]
    assert results["node_down"] == 400 - results["operations"] > 0
    assert f"down: {results['node_down']}." in notes(found)


def test_a_link_longer_than_the_range_lasts_until_its_ends_part():
    slow, fast = (simulate("grid:3x3", "--range=10", "--mobile=100%", "--speed", speed)
                  for speed in ("0.01", "20"))
    assert slow["results"]["success"] == 1 > fast["results"]["success"]


def test_a_mesh_comes_from_standard_input():
    done = run("dcssim", "run", "-", *SHORT, "--json", stdin=graph([link("a", "b")]).encode())
    assert json.loads(done.stdout)["mesh"]["nodes"] == 2
    assert "standard input: not JSON" in run("dcssim", "run", "-", status=2).stderr


def test_the_order_of_links_does_not_change_their_losses(home):
    def outcome(links):
        (home / "mesh").write_text(graph(links))
        return simulate(home / "mesh", "--quality")

    links = [link("a", "b", 0.2), link("a", "b", 0.9), link("b", "c"), link("c", "b", 0.7)]
    assert outcome(links) == outcome(links[::-1])


@pytest.mark.parametrize("metric, note", [("rxcost", "metric 'rxcost'"), (None, "no metric")])
def test_quality_says_when_it_has_nothing_to_go_by(home, metric, note):
    mesh = json.loads(graph([{"source": "a", "target": "b", "cost": 512}], "ab"))
    (home / "mesh").write_text(json.dumps({**mesh, "metric": metric}))
    assert note in notes(simulate(home / "mesh", "--quality"))
    assert not simulate(home / "mesh")["notes"]


@pytest.mark.parametrize("cost", ["INFINITE", -1])
def test_an_odd_cost_is_unknown_under_a_variant_of_etx(home, cost):
    mesh = json.loads(graph([{"source": "a", "target": "b", "cost": cost}], "ab"))
    (home / "mesh").write_text(json.dumps({**mesh, "metric": "etx_ff"}))
    assert simulate(home / "mesh", "--quality")["results"]["success"] == 1


def test_the_report_records_its_conditions():
    options = ("--loss=1%", "--churn=2s", "--placement=fixed")
    found = simulate("line:3", *options)["conditions"]
    assert (found["loss"], found["churn"], found["placement"]) == (0.01, 2, "fixed")
    assert (found["delay"], found["quota"]) == (0.001, None)
    text = run("dcssim", "run", "line:3", *SHORT, *options).stdout
    assert b"a power cut every" in text and b"delay" not in text
    assert b"Conditions" not in run("dcssim", "run", "line:3", *SHORT).stdout


def test_the_set_up_is_not_measured_on_slow_links():
    found = simulate("grid:3x3", "--keys=4", "--size=1000", "--replicas=9", "--bit-rate=50000",
                     "--ratio=1:0", "--operations=1", "--rate=0.2")
    assert found["load"]["bytes"] < 3000 and not found["notes"]


def test_a_trace_is_not_charged_for_other_messages(home):
    """A line has no detours. The nodes at its ends come and go, which keeps records moving."""
    links = [link(a, b) for a, b in zip("abcde", "bcdef")]
    links += [link("a", "g", 0.25), link("f", "h", 0.25)]
    (home / "mesh").write_text(graph(links, "abcdefgh"))
    reports = [report("routes", home / "mesh", "--quality", "--keys-each=10", "--pairs=3000",
                      "--calm", "--seed", seed) for seed in "12345678"]
    assert any("other traffic" in notes(found) for found in reports)
    assert all((found["ways"][0]["stretch"] or 1) < 1.3 for found in reports)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def test_the_html_page_stands_alone_and_names_are_only_text(home):
    names = ["<script>", "b\x1b[2J"]
    (home / "mesh").write_text(graph([link(*names)], names))
    done = run("dcssim", "run", home / "mesh", *SHORT, "--html", home / "page")
    page = Page((home / "page").read_text())
    assert page.tags.count("svg") == 5 and "script" not in page.tags
    assert not page.attributes & {"src", "href"}
    assert "<script>: " in page.text and "b\\x1b[2J: " in page.text
    assert "nan" not in (home / "page").read_text() and b"\x1b" not in done.stdout


def test_a_sweep_compares_with_the_cheapest_fixed_count():
    found = report("sweep", "line:8", "--ratio=1:10,40:1", "--warm-up=1200", "--operations=410")
    for row in found["ratios"]:
        fixed = [point for point in found["points"]
                 if (point["ratio"], point["count"]) == (row["ratio"], "fixed")]
        assert fixed[0]["replicas"] == 3
        assert row["best_bytes"] == min(point["bytes_per_operation"] for point in fixed)
        assert row["excess"] == pytest.approx(row["bytes"] / row["best_bytes"] - 1, abs=1e-6)
    assert [row["best_replicas"] for row in found["ratios"]] == [3, 8]
    assert found["worst"]["excess"] < 0.1


def test_a_figure_that_rounds_to_zero_is_printed_without_a_sign():
    for seed in "123":
        done = run("dcssim", "sweep", "line:4", "--ratio=1:1,1:10", "--warm-up=200",
                   "--operations=200", "--seed", seed)
        assert b"-0.0%" not in done.stdout


@pytest.mark.parametrize("name, least", [("reads", 1.5), ("writes", 1.1)])
def test_replicas_beat_a_home_node(name, least):
    found = report("paper", name, "--nodes=40", "--step=20", "--warm-up=800", "--operations=200")
    assert [row["success"] for row in found["ratios"]] == [1, 1]
    assert found["mean"]["hops"] > least


@pytest.mark.parametrize("name", ["lifetime-reads", "lifetime-writes"])
def test_rotation_puts_off_the_first_death(name):
    found = report("paper", name, "--nodes=64", "--battery=4000", "--epoch-messages=100",
                   "--deaths=1%")
    rotating, static = found["costs"]
    assert static["epochs"] == 1 < rotating["epochs"]
    assert found["lifetime"][0]["gain"] > 0.2


def test_drain_applies_to_static_and_rotating_replicas():
    plain, drained = (report("paper", "lifetime-writes", "--nodes=64", "--battery=2000",
                             "--epoch-messages=1000000", "--deaths=0", "--drain", share)
                      ["lifetime"][0] for share in ("0", "50%"))
    for arm in ("static", "rotating"):
        assert drained[arm] > 1.5 * plain[arm]


@pytest.mark.parametrize("routing", ["hop", "geo"])
def test_mirrored_replicas_are_tried_at_four_roots(routing):
    found = report("paper", "lifetime-writes", "--nodes=144", "--battery=2000", "--deaths=0",
                   "--epoch-messages=100", "--static=mirrored", "--routing", routing)
    firsts = [row["cycles"] for row in found["roots"] if row["criterion"] == "first dead"]
    assert len(firsts) == 4
    assert found["lifetime"][0]["static"] == pytest.approx(sum(firsts) / 4, rel=0.01)
    hops = {row["replicas"]: row["paper_hops"] for row in found["costs"]}
    assert hops["static at 1,1"] > hops["static at 3,3"]


def test_a_lifetime_says_how_many_readers_were_left():
    found = report("paper", "lifetime-reads", "--nodes=36", "--battery=600", "--charge=data",
                   "--epoch-messages=100")
    assert found["lifetime"][0]["gain"] > 0
    for arm in ("static", "rotating"):
        left = {row["criterion"]: row[arm] for row in found["readers"]}
        assert left["first dead"] in (11, 12)
        assert left["first dead"] >= left["25% dead"] >= left["40% dead"] < 12


def test_pauses_spare_the_repeats_to_the_dead_and_do_not_count_as_life():
    def lifetimes(*options):
        found = report("paper", "lifetime-reads", "--nodes=64", "--battery=600", "--charge=data",
                       "--routing=geo", "--epoch-messages=100", "--deaths=25%", *options)
        return {row["criterion"]: row["static"] for row in found["lifetime"]}, found["costs"][1]

    (rushed, rushed_costs), (paused, paused_costs) = lifetimes(), lifetimes("--pauses")
    assert paused["first dead"] == pytest.approx(10 * math.ceil(rushed["first dead"] / 10), abs=0.1)
    assert paused_costs["paper_hops"] == pytest.approx(rushed_costs["paper_hops"], rel=0.05)
    assert paused["25% dead"] == pytest.approx(round(paused["25% dead"], -1), abs=0.1)
    assert paused["25% dead"] > 1.5 * rushed["25% dead"]


def test_rotation_is_fairer_on_the_paper_s_20_motes():
    static, *rotating = report("paper", "fairness", "--trials=1", "--operations=3000")["fairness"]
    assert all(row["fairness"] > static["fairness"] and row["epochs"] > 0 for row in rotating)


def test_paper_count_tries_each_replica_count():
    rows = report("paper", "count", "--trials=1", "--operations=400")["counts"]
    assert [row["replicas"] for row in rows[:6]] == [1, 2, 3, 4, 5, 6]
    assert min(row["hops"] for row in rows[:6]) == 0


@pytest.mark.parametrize("arguments, complaint", [
    ("", "usage"),
    ("rnu", "did you mean 'run'"),
    ("paper fairnes", "did you mean 'paper fairness'"),
    ("run", "name a mesh"),
    ("run /nonexistent/mesh.json", "No such file"),
    ("run grid:3", "grid:COLUMNSxROWS"),
    ("run random:10:1", "degree from 4"),
    ("run line:3 line:4", "no use for 'line:4'"),
    ("run line:3 --los 1", "did you mean '--loss'"),
    ("run line:3 --loss 20", "such as 0.2 or 20%"),
    ("run line:3 --ratio 0:0", "READS:WRITES"),
    ("run line:3 --rate nan", "a number from"),
    ("run line:3 --size 1M", "up to 256 KiB"),
    ("run line:3 --keys", "needs a value"),
    ("run line:3 --json=no", "takes no value"),
    ("run line:3 --replicas 2", "fewer than copies"),
    ("run line:3 --readers n1,n7", "no node called 'n7'"),
    ("run line:3 --writers 4", "cannot choose 4 of 3"),
    ("run line:3 --html /nonexistent/page", "cannot write"),
    ("run line:3 --placement range", "'paper dim' does"),
    ("run line:3 --placement gossip --data events", "change --data"),
    ("growth line:3 --placement fixed --replicas 3", "only for tables with placement adaptive"),
    ("town line:3 --size 4", "at least 8"),
    ("town line:3 --churn 30s", "must exceed --downtime"),
    ("overload line:3 --ratio 1:1,0:1", "one --ratio"),
    ("sweep line:3 --placement fixed", "leave out --placement"),
    ("paper lifetime-reads --placement gossip", "leave out --placement"),
    ("sweep line:3 --readers x", "no node called 'x'"),
    ("sweep line:3 --churn 1s", "does not take --churn"),
    ("sweep line:3 --replicas 3", "leave out --replicas")])
def test_a_bad_command_line_is_refused_with_its_cause(arguments, complaint):
    done = run("dcssim", *arguments.split(), status=2)
    assert complaint in done.stderr and not done.stdout


def test_help_shows_a_command_s_own_defaults():
    assert b"paper lifetime-reads" in run("dcssim", "--help").stdout
    assert b"(900)" in run("dcssim", "paper", "lifetime-reads", "--help").stdout


def test_demand_is_served_near_the_optimum_and_followed_and_no_link_takes_a_key():
    found = report("demand", "clustered:24:3", "--shards=1", "--keys=8", "--ratio=10:1",
                   "--operations=6000")
    steady, risks, shifted = found["steady"], found["risks"], found["shifted"]
    assert steady["success"] == shifted["success"] == 1
    assert 0 <= steady["excess"] < 0.25
    assert risks["exposed_shards"] == risks["most_missed"] == 0 < risks["links_lost"]
    assert shifted["optimum_hops"] < steady["optimum_hops"]
    assert found["idle"]["messages"] == 0
