"""dcsctl topology where the kernel forwards, and not every router runs dcsd."""

import pytest

from lab import wait
from line import KERNEL_PATIENCE


@pytest.mark.slow
@pytest.mark.parametrize("medium", ["batman-v", "80211s"])
def test_radio_links_are_drawn_and_gaps_are_bridged(lay_line, medium):
    def links():
        return sorted((*sorted([link["source"], link["target"]]), link["properties"]["type"])
                      for link in line["n1"].json("topology")["links"])

    with lay_line(medium, 5, [1, 2, 3, 5]) as line:
        line.form()
        wait.until("the links are those of the line", links,
                   [("n1", "n2", "direct"), ("n2", "n3", "direct"), ("n3", "n5", "routed")],
                   KERNEL_PATIENCE)
