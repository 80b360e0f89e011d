"""Seeded runs with moves, fibres, protection, noise and costs, whose rows must not change.

To record a release, install it and run in tests/: python -m support.seeded_features > seeded.json
"""

import json
import math

import wdmcore
from support import seeded
from support.helpers import DATA

RELEASE = DATA / "released" / "0.3.0"

_NARROW = {"topology": "mesh:nsfnet", "paths": 3, "wavelengths": 8, "load": 90}
_WIDE = {"topology": "mesh:nsfnet", "paths": 2, "wavelengths": 40, "rates": "40,100", "load": 110}
_NOISY = _WIDE | {"rates": "100,400", "load": 50}
_FIBRES = {"wavelengths": 4, "fibres": 2, "add_fibre": "13-14"}
_SERVICES = {"services": "gold=1,silver=1,bronze=2", "protection": "gold=dedicated,silver=shared"}

SCENARIOS = {
    "plain": _NARROW,
    "wide": _WIDE,
    "wide, converters": _WIDE | {"converters": "4,9"},
    "retune": _NARROW | {"moves": "retune"},
    "reroute, converters": _NARROW | {"moves": "reroute:2", "converters": "4,9"},
    "wide, reroute": _WIDE | {"moves": "reroute"},
    "wide, repack": _WIDE | {"moves": "repack", "load": 100},
    "fibres": _NARROW | _FIBRES,
    "fixed fibres": _NARROW | _FIBRES | {"fibre_switching": "no"},
    "wide, fibres, retune": _WIDE | {"wavelengths": 20, "fibres": 2, "moves": "retune"},
    "cut": _NARROW | {"cut": "8-9,1-2"},
    "dedicated": _NARROW | {"protection": "dedicated", "load": 35},
    "shared, converters": _NARROW | {"protection": "shared", "converters": "4,9", "load": 55},
    "wide, by service": _WIDE | _SERVICES | {"load": 70},
    "shared, fibres, reroute": _NARROW
    | _FIBRES
    | {"protection": "shared", "moves": "reroute", "load": 60},
    "worst": _NOISY | {"physical": "worst"},
    "worst, dedicated, retune": _NOISY
    | {"physical": "worst:power=-6", "protection": "dedicated", "moves": "retune", "load": 20},
    "live": _NOISY | {"physical": "live"},
    "live, duplex, fibres": _NOISY
    | {"topology": "mesh:nsfnet:duplex=true", "physical": "live:margin=0.2", "fibres": 2},
}

# The policies and the traces that this release saved, and the scenario of each.
SAVED = {"moves.npz": "wide, reroute", "protection.npz": "wide, by service", "live.npz": "live"}
TRACES = {
    "plain.csv": "plain",
    "converters.csv": "wide, converters",
    "protection.csv": "shared, fibres, reroute",
    "live.csv": "live",
}


class Cuts(wdmcore.CostPolicy):
    """The fewest idle runs split, with a toll for slots, and no long detours."""

    def data(self, scenario):
        return [0.5, 1e-3]

    @staticmethod
    def cost(choice):
        if choice.rank and len(choice.links) > 8:
            return math.inf
        below, above, cuts = choice.start - 1, choice.start + choice.width, 0
        if below >= 0 and above < choice.idle.shape[1]:
            for link in choice.links:
                cuts += choice.idle[link, below] & choice.idle[link, above]
        slots = choice.width * len(choice.links)
        return cuts + choice.data[0] * slots + choice.data[1] * choice.start


def cases():
    """By name, the keywords of a run."""
    rules = {
        "cs": {},
        "thresholds": {"policy": seeded.Thresholds()},
        "all prices": {"policy": seeded.AllPrices()},
        "callbacks": {"policy": seeded.Callbacks()},
        "cost": {"policy": Cuts()},
        "agent": {"policy": wdmcore.AgentPolicy(seeded.last_allowed)},
        "least-loaded, most-used": {"routing": "least-loaded", "assignment": "most-used"},
    }
    found = {
        f"{where}: {name}": scenario | rule
        for where, scenario in SCENARIOS.items()
        for name, rule in rules.items()
    }
    return found | {f"saved {x}": SCENARIOS[SAVED[x]] | {"policy": RELEASE / x} for x in SAVED}


def outcome(case):
    """The rows of a comparison, and a digest of all that a trace says of each call."""
    options = dict(case)
    policy = options.pop("policy", "cs")
    metrics = ["blocking", "utilization", "blocking_cause"]
    metrics += ["moves"] * ("moves" in options) + ["gsnr"] * ("physical" in options)
    metrics += ["spare_share", "restorable"] * ("protection" in options)
    results = wdmcore.compare(
        **options, policies=policy, metrics=metrics, method="simulate", calls=1e4, seed=7, jobs=1
    )
    rows = [
        [row["metric"], row["class"], row["value"], row["low"], row["high"]]
        for row in results.rows
        if row["class"] is None or row["metric"] == "blocking_cause"
    ]
    keys = ("path", "wavelength", "wavelengths", "width", "cause", "fibres", "modulation")
    keys += ("backup_nodes", "backup_wavelength", "last_path", "last_wavelength")
    traced = wdmcore.trace(**options, policy=policy, calls=1000, seed=7).rows
    fates = [[row.get(key) for key in keys] for row in traced]
    return {"rows": rows, "trace": seeded.digest(json.dumps(fates).encode())}


if __name__ == "__main__":
    record = {name: outcome(case) for name, case in cases().items()}
    for place, options in SCENARIOS.items():
        record[f"{place}: episode, path"] = seeded.episode(options, "path")
    seeded.print_record(record)
