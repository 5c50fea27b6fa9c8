"""Who is in the mesh: late nodes, late interfaces, strangers and partitions."""

import time

from lab import wait
from lab.daemon import make_key
from workload import (NOT_FOUND, UNAVAILABLE, await_settled, check_everywhere, events, expendable,
                      get, holders, put, put_all, small_values)


def start_all_but_one(mesh):
    last = expendable(mesh, mesh.topology.names)
    mesh.start(*(node for node in mesh.nodes if node is not last))
    mesh.await_members(*mesh.running)
    return last


def test_a_node_that_joins_late_reads_everything(cold_mesh, scale, rng, figure):
    mesh = cold_mesh
    late = start_all_but_one(mesh)
    # Enough shards that some of them fall to the newcomer.
    mesh.running[0].ctl("table", "create", "early", "--shards", "128")
    values = small_values(rng, "early", scale.many)
    put_all(rng, mesh.running, values)

    start = time.monotonic()
    mesh.start(late)
    check_everywhere([late], values)
    figure(f"a late node starts and reads {len(values)} values in", time.monotonic() - start, "s")
    mesh.await_members(*mesh.nodes)
    await_settled(mesh, values)
    assert late.records() > 0


def test_a_node_with_another_key_reads_nothing(cold_mesh, scale, rng, tmp_path):
    mesh = cold_mesh
    stranger = start_all_but_one(mesh)
    members = mesh.running
    stranger.settings["key-file"] = str(make_key(tmp_path / "another.key"))
    values = small_values(rng, "private", scale.some)
    put_all(rng, members, values)

    before = mesh.network.traffic()[stranger.name]
    mesh.start(stranger)

    def has_been_on_the_air():
        traffic = mesh.network.traffic()[stranger.name].since(before)
        return traffic.frames_sent >= 3 and traffic.frames_received >= 1

    wait.until("the stranger has called and has heard the mesh", has_been_on_the_air)
    for name in values:
        done = stranger.try_ctl("get", name)
        assert done.returncode in (NOT_FOUND, UNAVAILABLE) and not done.stdout
    assert (stranger.members(), stranger.records()) == (1, 0)

    put(stranger, "private/0", "forged")
    check_everywhere(members, {"private/0": values["private/0"]})
    assert {node.members() for node in members} == {len(members)}


def test_an_interface_may_appear_after_the_daemon_and_be_created_anew(cold_mesh):
    mesh = cold_mesh
    near, far = (mesh[name] for name in mesh.topology.ends())
    mesh.network.unplug(*mesh.topology.names)
    mesh.start(*mesh.nodes)
    assert {node.members() for node in mesh.nodes} == {1}

    mesh.network.plug(*mesh.topology.names)
    mesh.await_members(*mesh.nodes)
    put(near, "links/state", "appeared")
    assert get(far, "links/state") == b"appeared"

    mesh.network.unplug(far.name)
    mesh.await_members(far)
    mesh.network.plug(far.name)
    mesh.await_members(*mesh.nodes)
    put(near, "links/state", "created anew")
    assert get(far, "links/state") == b"created anew"


def halves(shape):
    """The most even split that leaves both sides connected."""
    nearest_first = list(shape.hops_from(shape.ends()[0]))
    sides = [nearest_first[:size] for size in range(1, len(nearest_first))]
    side = min((side for side in sides if shape.without(side).connected()),
               key=lambda side: abs(2 * len(side) - len(nearest_first)))
    return side, [name for name in shape.names if name not in side]


def test_a_node_that_is_cut_off_says_that_its_answers_are_partial(mesh):
    lone = expendable(mesh, [node.name for node in mesh.nodes])
    border = mesh.topology.links_leaving([lone.name])
    mesh.network.cut(border)
    mesh.await_members(lone, timeout=2 * wait.PATIENCE)
    lone.ctl("put", "lone/name", "value")
    lone.ctl("add", "lone/series", "event")
    for command, output in ((["list", "lone/"], b"lone/name\n"),
                            (["events", "lone/series"], b"event\n"),
                            (["events", "lone/series", "--count"], b"1\n")):
        answer = lone.try_ctl(*command)
        assert (answer.returncode, answer.stdout) == (UNAVAILABLE, output)
        assert b"most of the mesh is out of reach" in answer.stderr
    assert "cut-off" in [problem["code"] for problem in lone.json("status")["problems"]]

    mesh.network.heal(border)
    mesh.await_members(*mesh.nodes, timeout=2 * wait.PATIENCE)
    assert lone.ctl("list", "lone/") == b"lone/name\n"


def test_both_sides_of_a_partition_write_and_then_agree(mesh, scale, rng, figure):
    old = small_values(rng, "split", scale.some)
    put_all(rng, mesh.nodes, old)
    await_settled(mesh, old)
    held_by = {name: holders(mesh.nodes[0], name) for name in old}
    sides = halves(mesh.topology)
    border = mesh.topology.links_leaving(sides[0])

    mesh.network.cut(border)
    figure("both sides notice a partition after",
           sum(mesh.await_members(*(mesh[name] for name in side), timeout=2 * wait.PATIENCE)
               for side in sides), "s")
    expected = dict(old)
    for number, side in enumerate(sides):
        nodes = [mesh[name] for name in side]
        check_everywhere(nodes[:1], {name: old[name] for name in old if held_by[name] & set(side)})
        for name in list(old)[number::6]:
            assert rng.choice(nodes).try_ctl("del", name).returncode in (0, NOT_FOUND)
        changes = {name: b"changed" for name in list(old)[2 + number::6]}
        changes |= {f"split/side{number}": b"new", f"table{number}/name": b"new"}
        put_all(rng, nodes, changes | {"split/contested": b"%d" % number})
        rng.choice(nodes).ctl("add", "split/diary", f"side{number}")
        changes |= dict.fromkeys(list(old)[number::6])
        check_everywhere(nodes[-1:], changes)
        expected |= changes

    start = time.monotonic()
    mesh.network.heal(border)
    mesh.await_members(*mesh.nodes, timeout=2 * wait.PATIENCE)
    figure("the sides find each other after", time.monotonic() - start, "s")

    def disagreements():
        wrong = [(node, name) for node in mesh.nodes for name in expected
                 if get(node, name) != expected[name]]
        wrong += [(node, "split/diary") for node in mesh.nodes
                  if sorted(events(node, "split/diary")) != ["side0", "side1"]]
        winners = {get(node, "split/contested") for node in mesh.nodes}
        return wrong if winners in ({b"0"}, {b"1"}) else [*wrong, winners]

    wait.until("all nodes agree", disagreements, [])
    figure("and all nodes agree after", time.monotonic() - start, "s")
