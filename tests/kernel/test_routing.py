"""`geo` and `cord` on the kernel's meshes, where two routers in the middle run no daemon."""

import random

import pytest

from line import place
from workload import check_everywhere, put_all, small_values


@pytest.mark.slow
@pytest.mark.parametrize("medium", ["batman-v", "80211s"])
def test_the_mesh_forms_stores_and_loses_a_node(lay_line, medium, figure):
    rng = random.Random(medium)
    with lay_line(medium, 7, (1, 2, 3, 6, 7)) as line:
        for routing in ("geo", "cord"):
            for node in line.nodes:
                node.settings.update(routing=routing, position=f"53.07,8.80{place(node.name)}")
            figure(f"{routing} forms in", f"{line.form():.1f} s")
            line["n1"].ctl("table", "create", routing, "--placement", "fixed", "--shards", "8")
            values = small_values(rng, routing, 10)
            put_all(rng, line.nodes, values)
            check_everywhere(line.nodes, values)

            line.kill(line["n2"])
            check_everywhere(line.running, values)
            figure(f"{routing} closes over a dead node in",
                   f"{line.await_members(*line.running, timeout=150):.1f} s")
            check_everywhere(line.running, values)
            line.stop(*line.running)
