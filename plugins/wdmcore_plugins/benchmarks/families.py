"""The settings that papers on routing and spectrum assignment are judged on."""

from __future__ import annotations

import tomllib
from collections.abc import Callable
from importlib import resources
from typing import Any, NamedTuple

import wdmcore

_SOURCE = (
    'Doherty et al., "Reinforcement Learning for Dynamic Resource Allocation in Optical Networks: '
    'Hype or Hope?", JOCN 17(9), 2025, and the code and figures of XLRON'
)
_ESTIMATES = ("repacking", "cut-set")
_TIES = wdmcore.Aside(
    "XLRON breaks ties between paths by an accident of its code, and their order alone can change "
    "a heuristic's blocking by half"
)
_EMPTY_START = wdmcore.Aside(
    "the published curves are means of short runs from an empty network, and the steady state "
    "that is measured here blocks 2 to 19% more, so the comparison favours the published results"
)
_NO_BOUNDS = wdmcore.Aside(
    "repacking and cut-set were published as bounds, but are only estimates: a policy can pass them"
)


class Family(NamedTuple):
    words: str
    networks: tuple[str, ...]
    options: dict[str, Any]
    duplex: bool = False
    real_share: float = 1


FAMILIES = {
    "deeprmsa": Family(
        "100 slots, and calls of 25 to 100 Gb/s",
        ("nsfnet", "cost239", "usnet"),
        {"wavelengths": 100, "rates": "25:100:1", "holding_law": "truncated"},
        # The mean of an exponential time that is drawn again until it is below twice its mean.
        real_share=0.6869647,
    ),
    "maskrsa": Family(
        "80 slots, and duplex calls of 25 to 50 Gb/s",
        ("nsfnet", "jpn48"),
        {"wavelengths": 80, "rates": "25:50:1", "guard": 0},
        duplex=True,
    ),
    "ptrnet40": Family(
        "40 wavelengths, and duplex calls of one",
        ("nsfnet", "cost239", "usnet"),
        {"wavelengths": 40},
        duplex=True,
    ),
    "ptrnet80": Family(
        "80 slots, and duplex calls of 1 to 4",
        ("nsfnet", "cost239", "usnet"),
        {"wavelengths": 80, "widths": "1=14,2=3,3=2,4=1"},
        duplex=True,
    ),
    "large": Family(
        "320 slots, and calls of 25 to 100 Gb/s",
        ("usa100", "tataind"),
        {"wavelengths": 320, "rates": "25:100:1"},
    ),
}
# On these the best published heuristic is FF-KSP, and elsewhere it is KSP-FF with 50 paths.
_BY_NETWORK: dict[str, dict[str, Any]] = {
    "jpn48": {"routing": "lowest-slot"},
    "usa100": {"routing": "lowest-slot", "paths": 70},
    "tataind": {"routing": "lowest-slot", "paths": 90},
}
_LOADS = {"usa100": 620, "tataind": 450}


def factory(family: str, network: str) -> Callable[[], wdmcore.Benchmark]:
    def make() -> wdmcore.Benchmark:
        return _benchmark(family, network)

    make.__doc__ = f"{FAMILIES[family].words}."
    return make


def _benchmark(name: str, network: str) -> wdmcore.Benchmark:
    family, published = FAMILIES[name], _published(f"{name}/{network}")
    own = "cost239-ptrnet" if name.startswith("ptrnet") and network == "cost239" else network
    caveats: list[str] = [_TIES, _EMPTY_START]
    if any(each.is_estimate for each in published):
        caveats.append(_NO_BOUNDS)
    if family.real_share != 1:
        caveats.append(
            f"{name} cuts its holding times short, and so really offers {family.real_share:.1%} of "
            "the nominal load that papers quote; --load is always the real one"
        )
    paths = {"paths": 50, "path_metric": "spectrum"}
    return wdmcore.Benchmark(
        topology=f"wdmcore.mesh:{own}" + (":duplex=true" if family.duplex else ""),
        options=family.options | paths | _BY_NETWORK.get(network, {}),
        load=_LOADS.get(network),
        real_share=family.real_share,
        published=published,
        caveats=caveats,
    )


def _published(name: str) -> list[wdmcore.Published]:
    text = resources.files("wdmcore_plugins.benchmarks").joinpath("published.toml").read_bytes()
    return [
        wdmcore.Published(
            method=each["method"],
            loads=each["loads"],
            blocking=[round(percent / 100, 12) for percent in each["percent"]],
            of=each.get("of", "calls"),
            obtained=each["obtained"],
            source=_SOURCE,
            is_estimate=each["method"] in _ESTIMATES,
        )
        for each in tomllib.loads(text.decode())[name]
    ]
