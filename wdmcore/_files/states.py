"""Files of lightpaths, such as a trace's own rows: ends, path and wavelength, and perhaps more."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

from wdmcore._errors import InputError, located
from wdmcore._files.headers import ENDS, SOURCE, Header, best_header, names_services
from wdmcore._files.numbers import is_number
from wdmcore._files.paths import nodes_in
from wdmcore._files.requests import REQUEST_ROLES, CallReader
from wdmcore._files.source import Source, reading
from wdmcore._files.tables import RowLimit, Table
from wdmcore._files.workbooks import read_table
from wdmcore._model.checks import MAX_FIBRES, MAX_TRACED_CALLS, MAX_WAVELENGTHS, number, whole
from wdmcore._model.network import Network
from wdmcore._model.roles import Role
from wdmcore._model.states import Held, Light, Route
from wdmcore._runtime.guard import FileName


def _without_start(role: Role) -> Role:
    """Here a column of that name holds slots."""
    return replace(role, names=role.names.replace(" start ", " "))


_ROLES = REQUEST_ROLES | {
    "source": _without_start(SOURCE),
    "time": _without_start(REQUEST_ROLES["time"]),
    "path": Role("path route rank pathrank pathindex pathid k"),
    "nodes": Role("nodes nodelist"),
    "wavelength": Role(
        "wavelength startslot firstslot start slot startingslot initialslot lowestslot lambda "
        "channel",
        is_label=True,
    ),
    "wavelengths": Role("wavelengths starts lambdas"),
    "cause": Role("cause"),
    "id": Role("id demandid requestid"),
    "low_thz": Role("lowthz"),
    "high_thz": Role("highthz"),
    "edges": Role("edges"),
    "backup_edges": Role("backupedges"),
    "modulation": Role("modulation format modulationformat"),
    "gsnr": Role("gsnr"),
    "call": Role("call"),
    "moves": Role("moves"),
    "waited": Role("waited"),
    "lightpath": Role("lightpath"),
    "lightpath_size": Role("lightpathsize"),
    "widths": Role("widths"),
    "modulations": Role("modulations"),
    "band": Role("band"),
    "last_path": Role("lastpath"),
    "last_width": Role("lastwidth"),
    "last_modulation": Role("lastmodulation"),
    "last_nodes": Role("lastnodes"),
    "last_wavelength": Role("lastwavelength", is_label=True),
}
_FURTHER = {
    "fibres": "fibres fibers fibre fiber",
    "core": "core cores",
    "regenerators": "regenerators regenerator regeneratedat",
    "backup_core": "backupcore",
    "backup_regenerators": "backupregenerators",
    "backup_path": "backuppath backup backuproute",
    "backup_nodes": "backupnodes",
    "backup_wavelength": "backupwavelength backupwavelengths backupslot backupstart",
    "backup_width": "backupwidth",
    "backup_modulation": "backupmodulation",
    "backup_fibres": "backupfibres backupfibers",
}
_ROLES |= {role: Role(names) for role, names in _FURTHER.items()}
_ROLES |= {f"last_{role}": Role(f"last{names.split()[0]}") for role, names in _FURTHER.items()}


def read_state(file: FileName, network: Network) -> list[Held]:
    with reading(Source.of(file, may_be_ours=True)) as source:
        limit = RowLimit(MAX_TRACED_CALLS, "lightpaths")
        return read_table(source, limit, partial(_rows, network), r"state|lightpath|trace")


def _rows(network: Network, table: Table, notes: list[str]) -> list[Held]:
    header = best_header(table, _ROLES)
    if header is None:
        raise InputError("it needs a header with source, destination, path and wavelength")
    roles = _roles_in_use(header, notes)
    header.settle(roles, notes)
    cells = {role: header.cells(role) for role in roles}
    reader, found = CallReader(network, table, header, cells, notes), []
    for at, row in enumerate(header.body):
        with located(row.place):
            filled = {role: own[at] for role, own in cells.items() if own[at]}
            found.append(
                _held(reader, network, filled, row.place, bool({"path", "nodes"} & {*roles}))
            )
    return found


def _roles_in_use(header: Header, notes: list[str]) -> list[str]:
    if "wavelengths" not in header.columns:
        header.require("wavelength")
    if not {"path", "nodes"} & header.columns.keys():
        header.require(*ENDS)
        notes.append("it has no column of paths, so each call is on its pair's first")
    header.check_widths()
    unused = {"departure"} if "holding" in header.filled() else set()
    if not names_services(header):
        unused.add("service")
    return [role for role in header.columns if role in header.filled() - unused]


def _held(
    reader: CallReader, network: Network, cells: dict[str, str], place: str, has_paths: bool
) -> Held:
    _check_is_plain(cells)
    cells = _as_last_moved(cells)
    starts, path = _starts(cells), _route(cells, "", network)
    if has_paths and bool(starts) != bool(path):
        raise InputError("give both its path and its wavelength, or neither if it was lost")
    if not (starts or has_paths or "cause" in cells):
        raise InputError("it has no wavelength")
    path = path or Route(0, ())
    if path.nodes:
        cells = {"source": path.nodes[0], "target": path.nodes[-1]} | cells
    if not cells.keys() >= ENDS.keys():
        raise InputError("give its source and its destination, or its path's nodes")
    source, destination = reader.ends(cells)
    if path.nodes and (source, destination) != (path.nodes[0], path.nodes[-1]):
        raise InputError(f"its path does not lead from {source} to {destination}")
    time, holding = reader.times(cells)
    rest = *reader.size(cells), reader.service(cells), reader.time_unit, place
    working = Light(
        path,
        starts,
        _numbers(cells, "widths", "a width", MAX_WAVELENGTHS + 1, least=1),
        _numbers(cells, "core", "a core", MAX_FIBRES),
        _numbers(cells, "fibres", "a fibre", MAX_FIBRES),
        cells.get("modulations") or cells.get("modulation", ""),
        cells.get("regenerators", ""),
        cells.get("band", "").partition(" ")[0],
    )
    backup, name = _backup(cells, network), cells.get("id")
    return Held(time, holding, source, destination, *rest, working, backup, name)


def _check_is_plain(cells: dict[str, str]) -> None:
    """A policy with `route` can do more with a call than a state can say."""
    size = cells.get("rate") or cells.get("width")
    if number(cells.get("waited", 0), "the time that it waited"):
        raise InputError("its call waited, which a state cannot hold")
    if (
        "lightpath_size" in cells
        and size
        and number(size, "its size") != number(cells["lightpath_size"], "its size")
    ):
        raise InputError("its lightpath is not of its call's size, which a state cannot hold")


def _backup(cells: dict[str, str], network: Network) -> Light | None:
    given = _route(cells, "backup_", network)
    starts = _numbers(cells, "backup_wavelength", "a wavelength", MAX_WAVELENGTHS)
    if bool(given) != bool(starts):
        raise InputError("give both its backup's path and its backup's wavelength, or neither")
    if not given:
        return None
    return Light(
        given,
        starts,
        _numbers(cells, "backup_width", "the backup's width", MAX_WAVELENGTHS + 1, least=1),
        _numbers(cells, "backup_core", "a core", MAX_FIBRES),
        _numbers(cells, "backup_fibres", "a fibre", MAX_FIBRES),
        cells.get("backup_modulation", ""),
        cells.get("backup_regenerators", ""),
    )


def _as_last_moved(cells: dict[str, str]) -> dict[str, str]:
    """A trace with moves gives a call's lightpath as it was admitted, and as it ended up."""
    if ("last_path" in cells) != ("last_wavelength" in cells):
        raise InputError("give both its last path and its last wavelength, or neither")
    if "last_path" not in cells:
        return cells
    stale = {"wavelength", "width"} if "rate" in cells else {"wavelength"}
    stale |= {"nodes", "widths", "modulations", "band", *_FURTHER}
    last = {"path": cells["last_path"], "wavelengths": cells["last_wavelength"]}
    roles = ("nodes", "modulation", *_FURTHER)
    last |= {"widths": cells["last_width"]} if "last_width" in cells else {}
    last |= {role: cells[f"last_{role}"] for role in roles if f"last_{role}" in cells}
    return {role: cell for role, cell in cells.items() if role not in stale} | last


def _route(cells: dict[str, str], prefix: str, network: Network) -> Route | None:
    rank, nodes = None, tuple[str, ...]()
    for cell in (cells[role] for role in (f"{prefix}path", f"{prefix}nodes") if role in cells):
        if is_number(cell):
            rank = whole(cell, "the path's rank", 0)
        elif len(names := nodes_in([cell], network)) > 1:
            nodes = tuple(network.nodes[network.index(name)] for name in names)
        else:
            raise InputError(f"a path is a rank from 0, or nodes as in A-B-C, and not '{cell}'")
    edges = _numbers(cells, f"{prefix}edges", "an edge's number", 10**6, least=1)
    return Route(rank, nodes, edges) if nodes or rank is not None else None


def _numbers(
    cells: dict[str, str], role: str, what: str, count: int, least: int = 0
) -> tuple[int, ...]:
    parts = re.split(r"[\s;]+|,\s+", cells.get(role, "").strip("[]() "))
    return tuple(whole(x, what, least, count - 1) for x in parts if x)


def _starts(cells: dict[str, str]) -> tuple[int, ...]:
    first, each = (
        _numbers(cells, role, "a wavelength", MAX_WAVELENGTHS)
        for role in ("wavelength", "wavelengths")
    )
    if first and each and first != each[: len(first)]:
        raise InputError(f"its wavelength, {first[0]}, is not the first of its wavelengths")
    return each or first
