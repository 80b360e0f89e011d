"""Asking GNPy itself about a network: once for each of its lines and each mode."""

from __future__ import annotations

import copy
import json
import logging
import math
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wdmcore._errors import InputError, NotApplicableError, WdmError, located
from wdmcore._files.source import Source, reading
from wdmcore._files.text import is_json, parse_json, read_bytes
from wdmcore._files.transceivers import chosen_types, equipment_of, mode_name, slots_in_band
from wdmcore._model.checks import Floats
from wdmcore._model.network import Network
from wdmcore._model.noise.reports import LOCAL, TERMS, Elements, ModeReport, Reports
from wdmcore._model.sizes import MODULATION_TABLES, Modulation
from wdmcore._model.units import SLOT_GHZ
from wdmcore._runtime.progress import track

_SLOT = SLOT_GHZ * 1e9
_ADDED = "transceiver of "  # a ROADM that the file gives none
_OF_RECEIVERS = ("detailed_rx", "rx_channel_power_min_dbm", "rx_channel_power_max_dbm")


class _Files(NamedTuple):
    """Their contents, so that what GNPy said of them can be kept."""

    network: bytes
    equipment: str
    configs: tuple[tuple[str, bytes], ...]  # of amplifiers, by name


class _Design(NamedTuple):
    """A network with the amplifiers that GNPy has added, and their gains and powers set."""

    equipment: dict[str, Any]
    lines: list[list[Any]]  # each with its elements from ROADM to ROADM
    transceivers: dict[str, Any]  # by the uid of their ROADM


class _Line(NamedTuple):
    """What a line does to one mode, whose channels are in `signal`."""

    signal: Any
    terms: Floats
    last_power: Floats  # dBm at the input of the ROADM where it ends


def ask_gnpy(network: Network, equipment: object, spacing: float | None = None) -> Reports:
    """Each mode is judged at its least spacing; or if it can have this one, in GHz, at that."""
    try:
        import gnpy  # noqa: F401
    except ImportError:
        raise InputError(
            '--physical gnpy needs GNPy; in the clone of wdmcore, run pip install ".[gnpy]". GNPy '
            "3.0.1 needs Python 3.11 or 3.12"
        ) from None
    if not network.gnpy_file:
        raise InputError(
            f"--physical gnpy needs a network in GNPy's format, and {network.name} is not"
        )
    network.check_suits("km")
    if not isinstance(equipment, str | os.PathLike) or equipment in MODULATION_TABLES:
        raise InputError("--physical gnpy needs GNPy's equipment file as --modulations")
    with reading(Source.of(equipment, has_tables=True)) as source:
        files = _Files(network.gnpy_file, source.text, tuple(_configs(source)))
        with _failures_reported("the equipment"):
            listed = {name: x.mode for name, x in _equipment(files)["Transceiver"].items()}
        types = chosen_types(listed, source)
    with located(network.name), _failures_reported("the network"):
        design = _design(files)
        places = _lines_of_links(network, design)
        turns = sorted(_turns(network))
        modes = [(name, mode) for name, own in types.items() for mode in own]
        if spacing is not None:
            hertz = 1e9 * spacing
            modes = [(x, y | {"min_spacing": hertz}) for x, y in modes if y["min_spacing"] <= hertz]
        reports: dict[str, ModeReport] = {}
        for kind, mode in track(modes, "asking GNPy", len(modes)):
            name = mode_name(kind, mode["format"], types)
            _check_mode(name, mode, reports)
            lines = _propagated(files, kind, mode["format"], mode["min_spacing"])
            reports[name] = _report(name, kind, mode, design, lines, places, turns)
    bands = [design.equipment["Transceiver"][kind].frequency for kind in types]
    judged = max(round((band["max"] - band["min"]) / _SLOT) + 4 for band in bands)
    slots = max(judged, slots_in_band(equipment) or 0)
    return Reports(reports, np.array(turns), slots, _elements(design, places))


def _elements(design: _Design, places: list[list[int]]) -> Elements:
    from gnpy.core.elements import Edfa, Fiber

    lines = [design.lines[own[0]] for own in places]
    bands = [y for line in lines for x in line if isinstance(x, Edfa) for y in x.params.bands]
    return Elements(
        roadms=[(line[0].uid, line[-1].uid) for line in lines],
        fibres=[next((x.uid for x in line if isinstance(x, Fiber)), "") for line in lines],
        transceivers={k: x.uid for k, x in design.transceivers.items() if x.uid != _ADDED + k},
        band=(
            max((x["f_min"] for x in bands), default=0),
            min((x["f_max"] for x in bands), default=math.inf),
        ),
    )


def _configs(source: Source) -> Iterator[tuple[str, bytes]]:
    """Those of its amplifiers' further files that stand beside it. GNPy has its examples' own."""
    if not is_json(source.text) or not equipment_of(parse_json(source.text)):
        raise InputError("--physical gnpy needs GNPy's equipment file as --modulations")
    for name in sorted(set(re.findall(r'_config_from_json"\s*:\s*"([^"/\\]+)"', source.text))):
        if (file := Path(source.path).with_name(name)).is_file():
            yield name, read_bytes(file)


@contextmanager
def _failures_reported(what: str) -> Iterator[None]:
    """GNPy logs each default that it takes, and a faulty file makes it raise nearly anything."""
    logger = logging.getLogger("gnpy")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    except WdmError:
        raise
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise InputError(f"GNPy cannot use {what}: {cause[:400]}") from None
    finally:
        logger.setLevel(level)


@lru_cache(maxsize=4)
def _equipment(files: _Files) -> Any:
    from gnpy.tools.json_io import load_equipments_and_configs

    with tempfile.TemporaryDirectory() as folder:
        configs = [Path(folder, name) for name, _ in files.configs]
        for file, (_, data) in zip(configs, files.configs, strict=True):
            file.write_bytes(data)
        (file := Path(folder, "equipment")).write_text(files.equipment, encoding="utf-8")
        return load_equipments_and_configs(file, [], configs)


def _document(data: bytes) -> dict[str, Any]:
    from gnpy.tools.convert import xls_to_json_data
    from gnpy.tools.convert_legacy_yang import yang_to_legacy

    if data.lstrip().startswith(b"{"):
        document = json.loads(data)
        document.pop("metadata", None)  # for which GNPy refuses its own CONUS network
        return dict(yang_to_legacy(document))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "network.xlsx" if data.startswith(b"PK") else "network.xls")
        file.write_bytes(data)
        return dict(xls_to_json_data(file))


def _with_transceivers(document: dict[str, Any]) -> dict[str, Any]:
    """Calls may start at any ROADM, so one that has no transceiver gets one."""
    kinds = {each["uid"]: each["type"] for each in document["elements"]}
    ends = [(each["from_node"], each["to_node"]) for each in document["connections"]]
    for uid, kind in kinds.items():
        if kind in ("RamanFiber", "Multiband_amplifier"):
            raise NotApplicableError(f"--physical gnpy does not handle a {kind}, such as '{uid}'")
    for one, other in (pair for pair in ends if "Transceiver" in map(kinds.get, pair)):
        if "Roadm" not in (kinds[one], kinds[other]):
            raise NotApplicableError(
                f"'{one}' leads to '{other}', and --physical gnpy needs each transceiver to be "
                "joined to its ROADM with nothing between"
            )
    served = {roadm for one, roadm in ends if kinds[one] == "Transceiver" and (roadm, one) in ends}
    for roadm in (uid for uid, kind in kinds.items() if kind == "Roadm" and uid not in served):
        document["elements"].append({"uid": (own := _ADDED + roadm), "type": "Transceiver"})
        document["connections"] += [
            {"from_node": own, "to_node": roadm},
            {"from_node": roadm, "to_node": own},
        ]
    return document


@lru_cache(maxsize=4)
def _design(files: _Files) -> _Design:
    from gnpy.core.elements import Roadm, Transceiver
    from gnpy.tools.json_io import network_from_json
    from gnpy.tools.worker_utils import designed_network

    equipment = _equipment(files)
    graph = network_from_json(_with_transceivers(_document(files.network)), equipment)
    graph = designed_network(equipment, graph)[0]
    lines, transceivers = [], dict[str, Any]()
    for roadm in (each for each in graph if isinstance(each, Roadm)):
        for first in graph.successors(roadm):
            if isinstance(first, Transceiver):
                if graph.has_edge(first, roadm):
                    transceivers.setdefault(roadm.uid, first)
                continue
            line = [roadm, first]
            while not isinstance(line[-1], Roadm):
                line.append(next(graph.successors(line[-1])))
            lines.append(line)
    return _Design(equipment, lines, transceivers)


def _lines_of_links(network: Network, design: _Design) -> list[list[int]]:
    """By link, the places of GNPy's lines that are as long, between the same ROADMs."""
    from gnpy.core.elements import Fiber

    def node(roadm: Any) -> str:
        name = roadm.uid if network.has_node(roadm.uid) else roadm.uid.removeprefix("roadm ")
        return network.nodes[network.index(name)]

    places: list[list[int]] = [[] for _ in network.links]
    for place, line in enumerate(design.lines):
        km = sum(each.params.length for each in line if isinstance(each, Fiber)) / 1e3
        for link in network.links_between(node(line[0]), node(line[-1])):
            if math.isclose(network.links[link].length or 0, km, abs_tol=2e-3):
                places[link].append(place)
    for name in (name for name, own in zip(network.link_names, places, strict=True) if not own):
        raise InputError(f"GNPy finds no line like the link {name} in the file")
    return places


def _turns(network: Network) -> Iterator[tuple[int, int]]:
    leaving: dict[str, list[int]] = {}
    for at, link in enumerate(network.links):
        leaving.setdefault(link.source, []).append(at)
        yield from ((LOCAL, at), (at, LOCAL))
    for at, link in enumerate(network.links):
        onward = leaving.get(link.target, ())
        yield from ((at, each) for each in onward if network.links[each].target != link.source)


def _check_mode(name: str, mode: dict[str, Any], earlier: dict[str, ModeReport]) -> None:
    if name in earlier:
        raise InputError(f"two modes are named '{name}'")
    for key in (key for key in _OF_RECEIVERS if mode.get(key) not in (None, {})):
        raise NotApplicableError(
            f"--physical gnpy does not handle the {key} of the mode '{name}'; choose another "
            "transceiver with :table=NAME after the equipment's path"
        )


@lru_cache(maxsize=64)
def _propagated(files: _Files, kind: str, format: str, spacing: float) -> list[_Line]:
    """For each of the design's lines, with the band full of this mode."""
    from gnpy.tools.json_io import requests_from_json
    from gnpy.topology.request import propagate

    design, found = _design(files), []
    wanted = {"trx_type": kind, "trx_mode": format, "spacing": spacing, "path_bandwidth": 0}
    entry = {"request-id": format, "source": "", "destination": "", "bidirectional": False}
    entry["path-constraints"] = {"te-bandwidth": wanted}
    (request,) = requests_from_json({"path-request": [entry]}, design.equipment)
    for line in design.lines:
        sender, receiver = (design.transceivers[line[at].uid] for at in (0, -1))
        path = copy.deepcopy([sender, *line, receiver])  # since a signal changes what it passes
        signal = propagate(path, request, design.equipment)
        terms = np.zeros((len(TERMS), len(signal.frequency)))
        terms[0], terms[2] = np.log1p(1 / signal.gsnr), 1e3 * signal.chromatic_dispersion
        terms[3], terms[4] = (1e12 * signal.pmd) ** 2, signal.pdl**2
        for at in (1, -2):
            terms[3:] -= _through(path[at], path[at - 1], path[at + 1], signal.frequency)[3:]
        terms[3:] = terms[3:].clip(0)
        found.append(_Line(signal, terms, path[-2].pch_out_dbm + path[-2].loss_pch_db))
    return found


def _through(roadm: Any, before: Any, after: Any, frequency: Floats) -> Floats:
    """The terms that a ROADM adds between two of its degrees."""
    osnr, pmd, pdl = (
        roadm.get_impairment(f"roadm-{name}", frequency, before.uid, after.uid)
        for name in ("osnr", "pmd", "pdl")
    )
    terms = np.zeros((len(TERMS), len(frequency)))
    terms[1] = 0 if osnr is None else 10 ** (-osnr / 10)
    terms[3], terms[4] = (1e12 * pmd) ** 2, pdl**2
    return terms


def _report(
    name: str,
    kind: str,
    mode: dict[str, Any],
    design: _Design,
    lines: list[_Line],
    places: list[list[int]],
    turns: list[tuple[int, int]],
) -> ModeReport:
    signal = lines[0].signal
    if any(not np.array_equal(each.signal.frequency, signal.frequency) for each in lines):
        raise NotApplicableError(
            f"its lines pass different channels of '{name}', and --physical gnpy needs one band"
        )
    terms, is_level = [], [True] * len(places)
    for first, *others in places:
        if not all(np.allclose(lines[x].terms, lines[first].terms, rtol=1e-4) for x in others):
            ends = f"{design.lines[first][0].uid} to {design.lines[first][-1].uid}"
            raise NotApplicableError(
                f"two lines from {ends} are equally long and differ in noise, so --physical gnpy "
                "cannot tell which is which; make their lengths differ"
            )
        terms.append(lines[first].terms)
    for turn in turns:
        ahead, behind = (None if link == LOCAL else places[link][0] for link in turn[::-1])
        own, is_enough = _turn(design, lines, behind, ahead)
        terms.append(own)
        is_level.append(is_enough)
    slots, symbols = math.ceil(mode["min_spacing"] / _SLOT - 1e-9), mode["baud_rate"] / _SLOT
    osnr = mode["OSNR"] + design.equipment["SI"]["default"].sys_margins
    snr = osnr - 10 * math.log10(symbols)
    return ModeReport(
        format=Modulation(name, math.inf, mode["bit_rate"] / 1e9 / slots, snr, slots),
        symbols=symbols,
        osnr=osnr,
        transmitter=float(10 ** (-signal.tx_osnr[0] / 10)),
        penalties={
            key: (x["up_to_boundary"], x["penalty_value"]) for key, x in mode["penalties"].items()
        },
        terms=np.array(terms),
        is_level=np.array(is_level),
        request=(kind, mode["format"], mode["min_spacing"]),
    )


def _turn(
    design: _Design, lines: list[_Line], behind: int | None, ahead: int | None
) -> tuple[Floats, bool]:
    """A ROADM's terms between two lines, and whether it sends on the power that was judged."""
    signal = lines[0].signal
    roadm = design.lines[ahead or 0][0] if behind is None else design.lines[behind][-1]
    local = design.transceivers[roadm.uid]
    before = local if behind is None else design.lines[behind][-2]
    after = local if ahead is None else design.lines[ahead][1]
    terms = _through(roadm, before, after, signal.frequency)
    if behind is None or ahead is None:
        return terms, True

    def sent(power: Floats, source: Any) -> Floats:
        loss = roadm.get_impairment("roadm-maxloss", signal.frequency, source.uid, after.uid)
        target = roadm.get_per_degree_power(after.uid, signal) + signal.delta_pdb_per_channel
        return np.asarray(np.minimum(power - loss, target))

    added, passed = (
        sent(10 * np.log10(1e3 * signal.tx_power), local),
        sent(lines[behind].last_power, before),
    )
    return terms, np.allclose(added, passed, rtol=0, atol=1e-4)
