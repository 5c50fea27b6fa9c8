"""dcssim's shared medium, and the workloads that measure a mesh on it."""

import pytest

from test_sim import graph, link, notes, report, simulate

SHARED = "--medium=shared"


def typed(source, target, kind):
    return {"source": source, "target": target, "properties": {"type": kind}}


def test_a_slower_shared_channel_is_busier():
    fast, slow = (simulate("grid:3x3", SHARED, "--rate=10", f"--bit-rate={rate}")
                  for rate in (6_000_000, 1_000_000))
    assert fast["results"]["success"] == slow["results"]["success"] == 1
    assert 4 < slow["air"]["busiest_share"] / fast["air"]["busiest_share"] < 9
    assert slow["air"]["airtime"] > slow["load"]["bytes"] * 8 / 1_000_000


def test_in_a_clique_the_channel_is_busy_for_all_the_airtime():
    found = simulate("clique:5", SHARED)
    assert found["air"]["busiest_share"] * found["results"]["seconds"] == pytest.approx(
        found["air"]["airtime"], rel=0.15)


@pytest.mark.parametrize("kind, wired", [
    ("vpn", True), ("other", True), ("Ethernet", True), ("wifi", False), ("wireless", False),
    ("unknown", False)])
def test_cables_and_tunnels_take_no_airtime(home, kind, wired):
    (home / "mesh").write_text(graph([typed("a", "b", kind), typed("b", "c", kind)]))
    found = simulate(home / "mesh", SHARED)
    assert found["results"]["success"] == 1
    assert found["conditions"]["wires"] == 2 * wired
    assert found["air"]["wire_bytes"] == wired * found["load"]["bytes"]
    assert (found["air"]["airtime"] == 0) == wired


def test_wifi_s_retries_hide_recorded_loss_from_the_daemon(home):
    (home / "mesh").write_text(graph([link("a", "b", 0.7), link("b", "c", 0.7)]))
    bare, retried = (simulate(home / "mesh", "--quality", *more) for more in ((), ("--retries",)))
    assert retried["air"]["retries"] > retried["load"]["frames"] / 3
    assert retried["results"]["latency_p99"] < bare["results"]["latency_p99"] / 3


def test_an_option_of_the_shared_medium_is_noted_without_it():
    assert "without --medium shared" in notes(simulate("line:2", "--fifo"))


def test_start_checks_that_the_mesh_forms_and_serves():
    found = report("start", "line:4")
    assert found["conditions"]["bit_rate"] == 1_000_000 and found["air"]["airtime"] > 0
    assert found["check"] == {"keys": 4, "put": 4, "read": 4, "given_up": 0, "works": "yes"}


def test_start_reports_a_mesh_that_does_not_form():
    found = report("start", "line:4", "--loss=100%", "--start-limit=10s")
    assert (found["start"]["formed"], found["check"]["works"]) == ("no", "no")
    assert found["mesh"]["formed_nodes"] == 0 and found["check"]["read"] < 4


def test_start_counts_members_that_are_given_up():
    hopeless = (report("start", "grid:5x5", "--link=direct", "--medium=separate", f"--loss={loss}%")
                for loss in range(80, 92))
    assert any(found["check"]["given_up"] > 0 for found in hopeless)


def test_town_accounts_for_every_put_and_list():
    found = report("town", "grid:3x3", "--link=direct", "--duration=10m")
    puts, lists = found["operations"]
    assert found["results"]["reboots"] == 5
    assert puts["node_down"] + puts["ended"] == 90 and 4 <= puts["node_down"] <= 6
    assert lists["in_reach"] == lists["succeeded"] == 10
    assert (found["results"]["success"], found["results"]["wrong"]) == (1, 0)


def test_town_leaves_out_operations_that_a_reboot_cuts_off_from_their_holders():
    found = report("town", "line:12", "--link=direct", "--duration=20m")
    puts, _ = found["operations"]
    assert puts["ended"] / 2 < puts["in_reach"] < puts["ended"]


def test_town_counts_refused_puts_as_failures():
    found = report("town", "grid:3x3", "--link=direct", "--duration=2m", "--quota=2K")
    assert found["operations"][0]["failed_in_reach"] > 0 and found["results"]["success"] < 1


def test_town_s_alfred_sends_each_record_six_times_a_minute():
    found = report("town", "line:3", "--duration=1m", "--churn=0", "--medium=separate")
    udp = 14 + 40 + 8
    push, flood = (udp + 18 + 1000) + (udp + 8), 3 * (udp + 4)
    assert found["costs"][1]["bytes"] == pytest.approx(6 * (2 * push + flood) / 3)


def test_overload_goes_from_a_light_load_to_ten_times_the_capacity():
    found = report("overload", "clique:4", "--link=direct", "--duration=20s", "--rate=4")
    first, last, capacity = found["loads"][0], found["loads"][-1], found["results"]["capacity"]
    assert (first["delivered"], first["success"], first["afterwards"]) == (4, 1, 1)
    assert 10 < capacity < 1_000_000 / 8 / 1024 / 2  # a put crosses the channel at least twice
    assert last["offered"] == pytest.approx(10 * capacity)
    assert last["delivered"] < last["offered"] / 2 and last["busiest_share"] > 0.5
    assert found["results"]["share_of_best"] == pytest.approx(
        last["delivered"] / max(load["delivered"] for load in found["loads"]))


def test_a_routed_mesh_with_hidden_senders_works_on_at_ten_times_its_capacity():
    found = report("overload", "random:52:6", "--duration=30s", "--rate=8")["results"]
    assert found["share_of_best"] > 0.5 and found["given_up"] == 0


def test_overload_gives_no_capacity_if_its_first_load_is_too_much():
    found = report("overload", "clique:4", "--link=direct", "--duration=5s", "--rate=1000")
    assert found["results"]["capacity"] is None and "lower --rate" in notes(found)


def test_growth_reads_every_key_back_after_the_repair():
    found = report("growth", "grid:3x3", "--operations=50")
    assert found["check"] == {"keys": 100, "read": 100, "failures": 0}
    assert found["warm"]["put_success"] == found["warm"]["get_success"] == 1


def test_growth_reports_keys_that_died_with_their_only_holder():
    found = report("growth", "grid:3x3", "--operations=50", "--copies=1", "--replicas=1")
    assert found["check"]["read"] < found["check"]["keys"] and "fell short" in notes(found)
