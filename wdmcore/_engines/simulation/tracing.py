"""One replication on listed requests, with the fate of each."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from wdmcore._engines.simulation import sources
from wdmcore._engines.simulation.fates import Fates
from wdmcore._engines.simulation.runs import REPORTED
from wdmcore._engines.simulation.setup import Setup
from wdmcore._errors import NotApplicableError, TooLargeError
from wdmcore._kernels.core.allocators import Opinion
from wdmcore._kernels.recorders.trace import Candidate, Explainer, Move
from wdmcore._model.arrivals import RequestList
from wdmcore._model.checks import Bools
from wdmcore._model.own_paths import OwnPaths
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.notes import note
from wdmcore._runtime.progress import track
from wdmcore._runtime.workers import resources

_SLICE = 1000  # calls
_MOST_OPINIONS = 2_000_000


class Explanation(NamedTuple):
    seen: list[tuple[list[Candidate], list[Opinion]]]  # by request
    goes_in_order: bool


class Replay(NamedTuple):
    fates: Fates
    idle: Bools  # by link, fibre and slot, just after the last
    explanation: Explanation | None
    moves: list[Move]  # whose calls are numbered as the requests, and then as the state
    paths: OwnPaths


def replay(
    scenario: Scenario,
    rule: Rule,
    requests: RequestList,
    explain: bool = False,
) -> Replay:
    if explain and scenario.grooming:
        raise NotApplicableError("--explain does not handle --grooming, which asks no policy")
    count, seeds = len(requests.times), (resources().seed, REPORTED, 0)
    setup = Setup(scenario, rule, warm_up=0, needs={"gsnr"}, shows=True)
    start, end = requests.times[[0, -1]].tolist()
    run = setup.empty_run(seeds, requests=sources.listed(scenario, requests, end), start=start)
    loop, listeners = run.loop, run.loop.net.listeners
    signals: Any = next((each for each in listeners if hasattr(each, "gsnr_of")), None)
    noise = next((each for each in listeners if hasattr(each, "noise_of")), None)
    has_names = rule._is_free() or scenario.grooming
    fates = Fates(run, count, signals and signals.gsnr_of, bool(scenario.protection), has_names)
    recorder = fates.recorder
    explainer = Explainer(run.candidates, loop, noise)
    for each in [explainer, recorder] if explain else [recorder]:
        loop.net.add(each)
    calls = setup.install(run, count)
    if noise and (weak := sum(signals.headroom(call) < -1e-9 for call in calls)):
        note(f"{weak:,} of the state's calls are below their thresholds, and let no call join them")
    if any(each.is_overdrawn() for each in listeners if hasattr(each, "is_overdrawn")):
        note("some of the state's calls have more crosstalk than they bear, and let none join them")
    random, opinions = np.random.default_rng(seeds), 0
    for done in track(range(0, count, _SLICE), "tracing", count // _SLICE):
        setup.offer([loop], min(_SLICE, count - done), random)
        latest = filter(None, map(explainer.seen.get, range(done, done + _SLICE * explain)))
        opinions += sum(max(len(paths), len(own)) for paths, own in latest)
        if opinions > _MOST_OPINIONS:
            raise TooLargeError(
                f"--explain would list over {_MOST_OPINIONS:,} candidates; lower --calls"
            )
    if loop.waiting:
        loop.finish(patient=True)
    seen = [explainer.seen[call] for call in range(count if explain else 0)]
    explanation = Explanation(seen, loop.allocator.goes_in_order) if explain else None
    assert run.paths is not None
    return Replay(fates, idle_slots(loop, scenario), explanation, recorder.moves, run.paths)


def idle_slots(loop: Any, scenario: Scenario) -> Bools:
    """By link, fibre and slot."""
    octets = loop.arrays["fibres"].astype("<u8").view(np.uint8)
    return np.unpackbits(octets, axis=2, bitorder="little")[:, :, : scenario.slots].astype(bool)


def fibres_in_order(scenario: Scenario) -> list[tuple[str, int, int]]:
    """Each fibre's name, its link and its number there. A link that is cut stands once."""
    counts = np.count_nonzero(scenario.fibre_wavelengths, axis=1).tolist()
    word = "core" if scenario.cores > 1 else "fibre"
    return [
        (f"{name} {word} {fibre}" if count > 1 else name, link, fibre)
        for link, (name, count) in enumerate(zip(scenario.network.link_names, counts, strict=True))
        for fibre in range(max(count, 1))
    ]
