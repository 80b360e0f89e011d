"""Seeded runs of every kind of rule, assignment and routing, whose rows must not change.

To record a release, with it installed: python -m support.seeded > seeded.json, from tests/.
"""

import hashlib
import json
import tempfile

import numpy as np

import wdmcore
from support.building import policy_in_c
from support.helpers import DATA

RELEASE = DATA / "released" / "0.2.0"
_NSFNET = {"topology": "mesh:nsfnet", "paths": 3}
_RING = {"topology": "ring:5:bidirectional=true", "paths": 2}
# Between them, they reach each loop that is compiled for a grid and a placement of converters.
NARROW = {
    "one word": {**_NSFNET, "wavelengths": 8, "load": 90},
    "converters": {**_RING, "wavelengths": 8, "converters": "all", "load": 45},
    "some converters": {**_NSFNET, "wavelengths": 6, "converters": "4,9", "load": 60},
    "many words": {**_RING, "wavelengths": 66, "load": 440},
    "many words, some converters": {**_RING, "wavelengths": 66, "converters": "2", "load": 440},
    "duplex, services, lognormal": {
        "topology": "mesh:nsfnet:duplex=true",
        "paths": 2,
        "wavelengths": 8,
        "services": "gold=1,bronze=2",
        "weights": "gold=3",
        "holding": "bronze=2",
        "holding_law": "lognormal",
        "load": 45,
    },
}
WIDE = {
    "two words": {**_NSFNET, "wavelengths": 70, "rates": "25:100:25", "load": 170},
    "wide, many words": {**_RING, "wavelengths": 140, "widths": "3,9,70", "load": 25},
    "wide, converters, by size": {
        **_NSFNET,
        "wavelengths": 40,
        "rates": "40=3,200=1",
        "converters": "4,9",
        "class_by": "size",
        "holding": "1,2",
        "load": 80,
    },
}
SCENARIOS = NARROW | WIDE
TANDEM = {"topology": "tandem", "wavelengths": 6, "weights": "1,3,1", "load": 10}
SERVICES = {"topology": "tandem:1", "wavelengths": 8, "services": "gold,bronze", "load": 12}
SERVICES["weights"] = "gold=10"
ASSIGNMENTS = (
    *("first-fit", "last-fit", "random", "most-used", "least-used"),
    *("best-fit", "exact-fit", "first-last-fit"),
)
# The policies that this release saved, and what each was made for.
SAVED = {
    "prices.npz": (NARROW["one word"], "price:calls=1e6"),
    "wide_prices.npz": (WIDE["two words"], "price:calls=1e6"),
    "service_prices.npz": (SERVICES, "price:calls=1e6"),
    "dp.npz": (TANDEM, "dp"),
    "optimal.npz": (SERVICES, "optimal"),
    "fair.npz": (TANDEM | {"converters": "all"}, "optimal:goal=fair"),
}


class Thresholds(wdmcore.Policy):
    def rule(self, scenario):
        free = np.arange(scenario.most_wavelengths + 1)
        chance = (free - np.array([[0], [0.5], [1.25]])).clip(0, 1)
        return wdmcore.TableRule(chance, scenario.paths.ranks % 3)


class Halves(wdmcore.Policy):
    """Paths of an odd number of hops keep off the lowest third."""

    def rule(self, scenario):
        count = scenario.most_wavelengths
        allowed = np.arange(count) >= np.array([[0], [count // 3]])
        return wdmcore.TableRule(np.ones((2, count + 1)), scenario.paths.hops % 2, allowed)


class LinkPrices(wdmcore.PricingPolicy):
    def rule(self, scenario):
        return wdmcore.PriceRule(scenario, worth=1, link_prices=self.curve(scenario), spread=0.2)

    def curve(self, scenario):
        idle = np.arange(scenario.most_wavelengths + 1)
        return (0.05 + 0.5 / (1 + idle)) / scenario.path_widths.max()


class AllPrices(LinkPrices):
    def rule(self, scenario):
        slots = np.arange(scenario.slots) / scenario.slots
        return wdmcore.PriceRule(
            scenario,
            worth=1.5,
            link_prices=self.curve(scenario),
            start_costs=slots / 8,
            slot_costs=slots[::-1] / 256,
            groups=[path.links[:2] for path in scenario.paths if path.hops == 2 and not path.rank],
            group_prices=1 / 128,
            own_prices=1 / 64,
            placement_share=0.5,
            shortlist=2,
        )


class Callbacks(wdmcore.CallbackPolicy):
    """Uses every method, and what it is told bears on what it chooses."""

    def start(self, scenario):
        self.held = self.lost = 0

    def admit(self, path, state):
        return state.free(path) > path.rank or self.lost % 2 == 0

    def choose_path(self, paths, state):
        return None if state.random.random() < 0.05 else paths[self.held % len(paths)]

    def choose_wavelength(self, path, links, available, state):
        return available[int(state.now * 7) % len(available)] if len(links) % 2 else None

    def admitted(self, call, state):
        self.held += call.width + sum(call.wavelengths)

    def departed(self, call, state):
        self.held -= call.width + sum(call.wavelengths) + state.idle(call.path.links[0]) % 2

    def blocked(self, path, state):
        self.lost += path.hops


def _middle(path, links, available, state):
    return available[len(available) // 2]


def _freest(paths, state):
    return max(paths, key=state.free) if state.random.random() < 0.95 else None


def last_allowed(observations, masks):
    """Or the refusal, which is the very last, if there is no other."""
    refusal, others = masks.shape[1] - 1, masks[:, :-1]
    return np.where(others.any(axis=1), refusal - 1 - others[:, ::-1].argmax(axis=1), refusal)


def compiled_policies(folder):
    return {"compiled 2": policy_in_c(folder)}


def cases():
    """By name, the keywords of a run. A compiled policy stands as its name."""
    rules = {
        "cs": "cs",
        "thresholds": Thresholds(),
        "halves": Halves(),
        "link prices": LinkPrices(),
        "all prices": AllPrices(),
        "capacity-loss": "capacity-loss",
        "callbacks": Callbacks(),
        "compiled 2": "compiled 2",
        "agent": wdmcore.AgentPolicy(last_allowed),
        "agent with starts": wdmcore.AgentPolicy(last_allowed, actions="path-and-start"),
    }
    assignments = {name: name for name in ASSIGNMENTS[1:]}
    assignments["python"] = wdmcore.Assignment(choose=_middle)
    routings = {name: name for name in ("least-loaded", "lowest-slot")}
    routings["python"] = wdmcore.Routing(choose=_freest)
    found = {}
    for where, scenario in SCENARIOS.items():
        found |= {f"{where}: {name}": scenario | {"policy": x} for name, x in rules.items()}
        for name, each in assignments.items():
            found[f"{where}: assignment {name}"] = scenario | {"assignment": each}
        for name, each in routings.items():
            found[f"{where}: routing {name}"] = scenario | {"routing": each}
            mixed = {"routing": each, "assignment": "random", "policy": Thresholds()}
            found[f"{where}: routing {name}, random, thresholds"] = scenario | mixed
        found[f"{where}: link prices, most-used"] = scenario | {
            "policy": LinkPrices(),
            "assignment": "most-used",
        }
    found["by size: mt"] = WIDE["wide, converters, by size"] | {"policy": "mt:2.5,0"}
    found["tandem: cp"] = TANDEM | {"policy": "cp:3,3,3"}
    return found | {
        f"saved {name}": x | {"policy": RELEASE / name} for name, (x, _) in SAVED.items()
    }


def outcome(case, compiled):
    """The rows of a comparison, and a digest of each call's fate in a trace."""
    options = dict(case)
    policy = options.pop("policy", "cs")
    policy = compiled.get(policy, policy) if isinstance(policy, str) else policy
    metrics = ["blocking", "reward", "utilization"]
    if policy == "cs" and not {"assignment", "routing"} & options.keys():
        metrics += ["blocking_cause", "fragmentation"]
    runs = [metrics[:3], metrics[3:]]  # apart, because the last two make another loop run
    rows = [
        [row["metric"], row["class"], row["value"], row["low"], row["high"]]
        for each in filter(None, runs)
        for row in wdmcore.compare(
            **options, policies=policy, metrics=each, method="simulate", calls=1e4, seed=7, jobs=1
        ).rows
        if row["class"] is None or row["metric"] == "blocking_cause"
    ]
    traced = wdmcore.trace(**options, policy=policy, calls=1500, seed=7).rows
    fates = [[row["path"], row["wavelength"], row["width"], row["cause"]] for row in traced]
    return {"rows": rows, "trace": digest(json.dumps(fates).encode())}


def episode(scenario, actions):
    """A digest of all that an environment shows, over a reset."""
    env = wdmcore.make_vector_env(
        **scenario, num_envs=2, actions=actions, observation="matrix", episode_calls=150
    )
    seen, info = env.reset(seed=7)
    parts = []
    for _ in range(200):
        parts += [(seen["request"] * 1000 + 0.37).astype(int), seen["busy"].astype(int)]
        seen, rewards, _, _, info = env.step(last_allowed(seen, info["action_mask"]))
        parts += [rewards, info["action_mask"]]
    return digest(json.dumps([each.tolist() for each in parts]).encode())


def digest(data):
    return hashlib.sha256(data).hexdigest()[:16]


def print_record(record):
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in record.items())
    print("{\n" + ",\n".join(lines) + "\n}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        built = compiled_policies(scratch)
        record = {name: outcome(case, built) for name, case in cases().items()}
    for place, options in SCENARIOS.items():
        for kind in ("path", "path-and-start"):
            record[f"{place}: episode, {kind}"] = episode(options, kind)
    print_record(record)
