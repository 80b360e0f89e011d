"""One replication on listed requests, with the fate of each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wdmcore._engines.simulation.arrivals import RequestList
from wdmcore._engines.simulation.runs import REPORTED
from wdmcore._engines.simulation.setup import Setup
from wdmcore._errors import NotApplicableError, TooLargeError
from wdmcore._kernels.core.lightpaths import Opinion
from wdmcore._kernels.loop.loop import Loop
from wdmcore._kernels.recorders.trace import Candidate, Explainer, Journal, Move
from wdmcore._model.checks import Bools, Floats, Ints
from wdmcore._model.noise.models import in_db
from wdmcore._model.routes import Routes, cut_into_pieces
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario, signal_formats
from wdmcore._runtime.notes import note
from wdmcore._runtime.progress import track
from wdmcore._runtime.workers import resources

_SLICE = 1000  # calls
_MOST_OPINIONS = 2_000_000


class Place(NamedTuple):
    """A lightpath. That of a backup is on one of the scenario's `backups`."""

    path: int
    width: int
    starts: list[int]  # by piece
    fibres: list[int]  # by link
    format: int = 0  # its place in the table of widths, by band and then size


class Installed(NamedTuple):
    """A call that is in progress at the start. Its slots are known to be free of the others'."""

    size: int
    working: Place
    backup: Place | None
    time: float
    holding: float


class Explanation(NamedTuple):
    seen: list[tuple[list[Candidate], list[Opinion]]]  # by request
    goes_in_order: bool


class Fates(NamedTuple):
    """By request; and the network just after the last."""

    records: NDArray[Any]  # the loop's own, whose path is -1 if the call was lost
    causes: Ints  # -1 if it was not
    idle: Bools  # by link, fibre and slot
    explanation: Explanation | None
    moves: list[Move]  # whose calls are numbered as the requests, and then as the state
    gsnr: Floats | None  # in dB, as it was admitted; None without noise

    @property
    def paths(self) -> Ints:
        return self.records["path"]


def replay(
    scenario: Scenario,
    rule: Rule,
    requests: RequestList,
    state: Sequence[Installed] = (),
    explain: bool = False,
) -> Fates:
    if state and not rule._starts_anywhere():
        raise NotApplicableError(
            "a solved policy, such as dp or optimal, keeps a state of its own and starts only from "
            "an empty network; leave out --state, or give those calls as the first requests"
        )
    count, setup = len(requests.times), Setup(scenario, rule, warm_up=0)
    journal, explainer = Journal(count), Explainer()
    seeds = resources().seed, REPORTED, 0
    events = requests.events(scenario, np.array([each.time + each.holding for each in state]))
    loop = setup.new_loop(seeds, False, [journal, explainer] if explain else [journal], events)
    for call, each in sorted(enumerate(state, count), key=lambda item: item[1].time):
        record = loop.records[call : call + 1]
        _write(record, each.size, each.working)
        if each.backup is not None:
            _write(record["backup"], each.size, each.backup)
        loop.install(call, each.time)
    if loop.screener is not None and (
        weak := sum(loop.screener.headroom(count + at) < -1e-9 for at in range(len(state)))
    ):
        note(f"{weak:,} of the state's calls are below their thresholds, and let no call join them")
    random, opinions = np.random.default_rng(seeds), 0
    for done in track(range(0, count, _SLICE), "tracing", count // _SLICE):
        setup.offer([loop], min(_SLICE, count - done), random)
        opinions += sum(max(len(paths), len(own)) for paths, own in explainer.seen[done:])
        if opinions > _MOST_OPINIONS:
            raise TooLargeError(
                f"--explain would list over {_MOST_OPINIONS:,} candidates; lower --calls"
            )
    explanation = Explanation(explainer.seen, explainer.goes_in_order) if explain else None
    gsnr = None
    if loop.screener is not None:
        gsnr = -in_db(loop.screener.as_admitted()[:count])
    elif scenario.physical:
        by_path = signal_formats(scenario).gsnr(scenario.paths)
        gsnr = by_path[journal.records["path"], requests.sizes]
    return Fates(
        journal.records,
        journal.causes,
        idle_slots(loop, scenario),
        explanation,
        journal.moves,
        gsnr,
    )


def _write(record: NDArray[Any], size: int, place: Place) -> None:
    record["path"], record["size"], record["width"] = place.path, size, place.width
    record["format"] = place.format
    record["starts"][0, : len(place.starts)] = place.starts
    if "fibres" in (record.dtype.names or ()):
        record["fibres"][0, : len(place.fibres)] = place.fibres


def places_in(records: NDArray[Any], scenario: Scenario, routes: Routes) -> list[Place | None]:
    """None where the path is -1. `routes` are those that the paths are of."""
    pieces = np.diff(cut_into_pieces(routes, scenario.converters)[0]).tolist()
    links = np.diff(routes.first_link).tolist()
    columns = [records[name].tolist() for name in ("path", "width", "starts", "format")]
    fibres = records["fibres"].tolist() if "fibres" in scenario.features else [[]] * len(records)
    return [
        Place(path, width, starts[: pieces[path]], own[: links[path]], format)
        if path >= 0
        else None
        for path, width, starts, format, own in zip(*columns, fibres, strict=True)
    ]


def backups_in(records: NDArray[Any], scenario: Scenario) -> list[Place | None]:
    if not scenario.protection:
        return [None] * len(records)
    backups, paths = records["backup"].copy(), records["path"]
    backups["path"][(paths < 0) | (scenario.path_protection[paths] == 0)] = -1
    return places_in(backups, scenario, scenario.backups)


def idle_slots(loop: Loop, scenario: Scenario) -> Bools:
    """By link, fibre and slot."""
    bits = np.unpackbits(loop.snapshot()[0].astype("<u8").view(np.uint8), axis=2, bitorder="little")
    return bits[:, :, : scenario.slots].astype(bool)


def fibres_in_order(scenario: Scenario) -> list[tuple[str, int, int]]:
    """Each fibre's name, its link and its number there. A link that is cut stands once."""
    counts = np.count_nonzero(scenario.fibre_wavelengths, axis=1).tolist()
    return [
        (f"{name} fibre {fibre}" if count > 1 else name, link, fibre)
        for link, (name, count) in enumerate(zip(scenario.network.link_names, counts, strict=True))
        for fibre in range(max(count, 1))
    ]
