"""A backup restores once, wherever in the mesh it is read and restored."""

from lab import topology


def test_events_keep_their_order_among_mirrors(lay):
    mesh = lay(topology.line(5))
    mesh.start(*mesh.nodes)
    mesh.await_members(*mesh.nodes)
    first, *_, last = mesh.nodes
    first.ctl("table", "create", "log", "--placement", "fixed", "--depth", "1", "--copies", "2")
    for node in mesh.nodes:
        node.ctl("add", "log/door", "open")
        node.ctl("add", "log/door", node.name)
    series = first.ctl("events", "log/door")
    backup = last.ctl("export", "log")
    assert series.count(b"\n") == 10

    for node in first, last:
        node.ctl("import", "log", "-", stdin=backup)
        node.ctl("import", "copy", "-", stdin=backup)
    for table in "log", "copy":
        assert mesh.nodes[2].ctl("events", f"{table}/door") == series
    assert last.json("table", "show", "copy")["depth"] == 1
