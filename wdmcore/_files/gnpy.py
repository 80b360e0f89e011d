"""GNPy's networks, as JSON or as a workbook."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

from wdmcore._errors import InputError, located
from wdmcore._files.edge_lists import Edge, edges_of
from wdmcore._files.gnpy_lines import (
    LEFT_OUT,
    Part,
    Splice,
    beyond_the_model,
    fibre_of,
    has_long_fused_fibre,
    spans_of,
    splice_of,
)
from wdmcore._files.headers import Header
from wdmcore._files.measures import Measures
from wdmcore._files.tables import Table
from wdmcore._files.text import entries, field
from wdmcore._model.builder import NetworkBuilder
from wdmcore._model.checks import number
from wdmcore._model.links import Span
from wdmcore._model.roles import LENGTH, Role, matches
from wdmcore._runtime.notes import Aside, in_words

_Fibre = dict[str, object]

_KM_PER_UNIT = {"km": 1.0, "m": 1e-3}
_HEADER_LINE = 5  # of a sheet, where GNPy looks for it
_DEFAULT_KM = 80.0  # of a span in a workbook, as in GNPy
_FIBRE_COLUMNS = {  # by the name that the JSON has
    "loss_coef": Role("lineicatt"),
    "con_in": Role("conin"),
    "con_out": Role("conout"),
    "type_variety": Role("fibertype"),
}
_NOTE = Aside("its ROADMs are the nodes, and each chain of spans between two is one link")


def read_gnpy_json(document: Any, builder: NetworkBuilder) -> None:
    """A link is a chain of fibres, amplifiers and splices from one ROADM to another."""
    kinds, parts, fibres = {}, dict[str, Part](), []
    for element, place in entries(document, "elements"):
        name = str(field(element, "uid", place=place))
        if name in kinds:
            raise InputError(f"{place}: '{name}' is listed twice")
        kinds[name] = str(field(element, "type", place=place)).lower().rpartition(":")[2]
        if kinds[name] == "roadm":
            location = _inside(_inside(element, "metadata"), "location")
            drawn = {"x": location.get("longitude"), "y": location.get("latitude")}
            builder.add_node(name, {"name": name.removeprefix("roadm "), **drawn}, place)
        with located(place):
            # GNPy's YANG form writes a null as [null].
            parameters = {
                k: x for k, x in _inside(element, "params").items() if x not in (None, [None])
            }
            if "fiber" in kinds[name] or "length" in parameters:
                parts[name] = fibre_of(_fibre_km(parameters), parameters)
                fibres.append(element | {"params": parameters})
            else:
                parts[name] = splice_of(parameters) if kinds[name] == "fused" else None
    if "roadm" not in kinds.values():
        raise InputError("it has no ROADM, and in a GNPy network those are the nodes")
    onward = defaultdict(list)
    for connection, place in entries(document, "connections"):
        source, target = (str(field(connection, k, place=place)) for k in ("from_node", "to_node"))
        for end in {source, target} - kinds.keys():
            raise InputError(f"{place}: '{end}' is not among the elements")
        onward[source].append(target)
    passed, linking = set[str](), set[str]()
    for roadm in (name for name, kind in kinds.items() if kind == "roadm"):
        for here in onward[roadm]:
            line = []
            while kinds[here] not in ("roadm", "transceiver"):
                if here in passed or len(onward[here]) != 1:
                    raise InputError(f"the line through '{here}' forks, joins another or ends")
                passed.add(here)
                line.append(here)
                here = onward[here][0]
            if kinds[here] == "roadm":
                _add_link(roadm, here, [parts[name] for name in line], builder)
                linking.update(line)
    for name in (x for x in parts if isinstance(parts[x], Span) and x not in linking):
        builder.note(f"the fibre '{name}' is on no line between two ROADMs, and was left out")
        builder.refusals["km"] = (
            f"its fibre '{name}' is on no line between two ROADMs, so its length and noise "
            "cannot be counted; remove it, or put a ROADM at each end"
        )
    _finish(builder, fibres)


def _finish(builder: NetworkBuilder, fibres: Iterable[Mapping[str, Any]]) -> None:
    builder.declared = builder.is_gnpys = True
    builder.note(_NOTE)
    builder.noise_notes.append(LEFT_OUT)
    if others := list(dict.fromkeys(beyond_the_model(fibres))):
        _refuse_noise(builder, in_words(others, 4))


def _refuse_noise(builder: NetworkBuilder, what: str) -> None:
    builder.refusals["noise"] = f"it has {what}, which this model lacks; use --physical gnpy"


def _add_link(source: str, target: str, line: list[Part], builder: NetworkBuilder) -> None:
    length = sum(part.length for part in line if isinstance(part, Span))
    if has_long_fused_fibre(line):
        _refuse_noise(
            builder,
            f"a fibre from {source} to {target} that is both fused and too long for one span",
        )
    builder.add_edge(source, target, {"length": round(length, 6)}, spans=spans_of(line))


def _inside(record: Any, key: str) -> dict[str, Any]:
    value = record.get(key)
    return value if isinstance(value, dict) else {}


def _fibre_km(parameters: Mapping[str, Any]) -> float:
    unit = str(parameters.get("length_units", "km")).lower()
    if unit not in _KM_PER_UNIT:
        raise InputError(f"a fibre's length_units must be km or m, not '{unit}'")
    return number(parameters.get("length"), "a fibre's length") * _KM_PER_UNIT[unit]


def is_gnpys_sheet(header: Header, sites: Mapping[str, Mapping[str, Any]]) -> bool:
    """Node A and Node Z may head a plain list of edges too, whose every site is a node."""
    has_fibres = any(matches(role, header.row.cells) for role in _FIBRE_COLUMNS.values())
    has_types = any("type" in site for site in sites.values())
    return header.is_gnpys and (has_types or has_fibres or header.row.line == _HEADER_LINE)


def read_gnpy_sheets(
    links: Table, header: Header, sites: Mapping[str, Mapping[str, Any]], builder: NetworkBuilder
) -> None:
    """Each row is a span both ways. A second column of distances is for the way back."""
    distances = matches(LENGTH, header.row.cells)
    if len(distances) > 1:
        header = replace(header, columns=header.columns | {"length back": distances[1]})
    spans = edges_of(links, header, builder)
    ahead, back, header = _fibres(links, header)
    header.settle(header.columns, builder.notes)
    roadms = _roadms(spans, sites)
    onward: dict[str, list[tuple[int, str, Span]]] = defaultdict(list)  # row, far end and fibre
    for index, span in enumerate(spans):
        if "length" not in span.values:
            builder.note(Aside(f"a span with no distance is {_DEFAULT_KM:g} km long, as in GNPy"))
        km = span.values.get("length", _DEFAULT_KM)
        km_back = span.values.get("length back", km)
        onward[span.source].append((index, span.target, fibre_of(km, ahead[index])))
        onward[span.target].append((index, span.source, fibre_of(km_back, back[index])))
    for name in roadms:
        builder.add_node(
            name, {"x": sites[name].get("longitude"), "y": sites[name].get("latitude")}
        )
    for start in roadms:
        for index, here, fibre in onward[start]:
            line: list[Part] = [fibre]
            while here not in roadms:
                line.append(Splice() if str(sites[here].get("type")).upper() == "FUSED" else None)
                index, here, fibre = next(step for step in onward[here] if step[0] != index)
                line.append(fibre)
            _add_link(start, here, line, builder)
    _finish(builder, ahead + back)


def _fibres(links: Table, header: Header) -> tuple[list[_Fibre], list[_Fibre], Header]:
    """Each row's, ahead and back; and the header with their columns. A blank back is as ahead."""
    columns = {
        key + way: match
        for key, role in _FIBRE_COLUMNS.items()
        for way, match in zip(("", " back"), matches(role, header.row.cells), strict=False)
    }
    header = replace(header, columns=header.columns | columns)
    cells = {name: header.cells(name) for name in columns}
    measures = Measures(links, chain(*cells.values()), [])

    def value(key: str, cell: str) -> object:
        try:
            return cell if key == "type_variety" else measures.read(cell, key, {}, "", "")
        except InputError:
            return math.nan

    def fibre(row: int, way: str) -> _Fibre:
        given = {key: cells[key + way][row] for key in _FIBRE_COLUMNS if key + way in cells}
        return {key: value(key, cell) for key, cell in given.items() if cell}

    ahead = [fibre(row, "") for row in range(len(header.body))]
    return ahead, [own | fibre(row, " back") for row, own in enumerate(ahead)], header


def _roadms(spans: list[Edge], sites: Mapping[str, Mapping[str, Any]]) -> dict[str, None]:
    """As in GNPy, a site with no type is an amplifier, unless it does not have two spans."""
    for span in spans:
        for end in {span.source, span.target} - sites.keys():
            raise InputError(f"{span.place}: '{end}' is not on the Nodes sheet")
    degrees = Counter(end for span in spans for end in span[:2])
    roadms = [
        name
        for name, site in sites.items()
        if str(site.get("type")).upper() == "ROADM" or degrees[name] != 2
    ]
    if not roadms:
        raise InputError("no site has the type ROADM, and in a GNPy network those are the nodes")
    return dict.fromkeys(roadms)
