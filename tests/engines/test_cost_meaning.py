"""A compiled cost means what it means in Python."""

import random
import runpy
import sys

import pytest

import wdmcore
from support import random_costs

pytest.importorskip("numba")
pytestmark = pytest.mark.filterwarnings("ignore:.*runs in Python")

NETWORK = {"topology": "mesh:nsfnet", "wavelengths": 70, "paths": 3, "load": 600}
NETWORK |= {"widths": "1,2,3", "calls": 60}
BATCH = 6


def policy_of(cost):
    fields = {"cost": staticmethod(cost), "data": lambda self, scenario: [0.25, -3.0, 1e10, 7.0]}
    return type("Mine", (wdmcore.CostPolicy,), fields)()


def outcome(cost):
    """Each call's place, or the error; and whether the cost was compiled."""
    try:
        traced = wdmcore.trace(**NETWORK, policy=policy_of(cost))
    except wdmcore.PluginError as error:
        return str(error), False
    places = [(row["path"], row["wavelength"]) for row in traced.rows]
    return places, not any("runs in Python" in text for text in traced.notes)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(x, marks=pytest.mark.slow) for x in range(1, 32))]
)
def test_a_random_cost_gives_the_plain_rows_or_both_stop(seed, write, monkeypatch):
    draw, compiled = random.Random(seed), 0
    for number in range(BATCH):
        text = random_costs.source(draw)
        cost = runpy.run_path(str(write(f"cost_{number}.py", text)))["cost"]
        found, was_compiled = outcome(cost)
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, "numba", None)
            assert found == outcome(cost)[0], text
        compiled += was_compiled
    assert compiled
