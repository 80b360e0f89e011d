"""The names that people give to columns, and the units in them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from wdmcore._files.numbers import is_number
from wdmcore._files.tables import Row

_ENDS = ("node", "site", "city", "end", "vertex", "location")
SOURCE_NAMES = (
    *("source", "src", "from", "origin", "ingress", "start", "aend", "a", "u", "s", "i"),
    *(end + mark for end in _ENDS for mark in "1aiu"),
    *("nodefrom", "nodesrc", "nodesource", "n1"),
)
TARGET_NAMES = (
    *("target", "destination", "dst", "dest", "to", "egress", "end", "sink", "zend", "bend"),
    *("b", "v", "z", "t", "d", "j"),
    *(end + mark for end in _ENDS for mark in "2bjvz"),
    *("nodeto", "nodedst", "nodetarget", "n2"),
)
ENDS = {"source": SOURCE_NAMES, "target": TARGET_NAMES}
_UNIT = re.compile(r"[(\[]\s*(?:in\s+)?(.*?)\s*[)\]]|[_\s](?:in[_\s])?(km|m|mi|miles|[gmt]bps)$")


class Header(NamedTuple):
    row: int  # its place among the rows
    columns: dict[str, int]  # by role


def column_name(cell: str) -> str:
    """`Length (km)`, `length_km` and `length` are the same, as are `Source node` and `source`."""
    name = re.sub(r"[\W_]+", "", re.sub(r"[(\[].*", "", _UNIT.sub("", cell.lower())))
    return re.sub(r"(?<=.)(node|id|name)$", "", name) if name != "node" else name


def unit_in(cell: str) -> str:
    """The unit that a column's name gives, in lower case; or nothing."""
    found = _UNIT.search(cell.lower())
    return (found[1] or found[2] or "") if found else ""


def columns_of(cells: Sequence[str], wanted: Mapping[str, tuple[str, ...]]) -> dict[str, int]:
    """For each role that a column has, which column that is. Earlier names count first."""
    names = [column_name(cell) for cell in cells]
    return {
        role: found[0]
        for role, known in wanted.items()
        if (found := [names.index(name) for name in known if name in names])
    }


def find_header(rows: list[Row], optional: Mapping[str, tuple[str, ...]]) -> Header | None:
    """Which row names a source and a target column, and where each known column is."""
    for at, row in enumerate(rows[:20]):
        columns = columns_of(row.cells, {**ENDS, **optional})
        if "source" not in columns or "target" not in columns or any(map(is_number, row.cells)):
            continue
        # Nodes are often called A and B, so such a row is a header only if it says more.
        ends = [row.cells[columns[role]] for role in ENDS]
        are_nodes = any(end in later.cells for later in rows[at + 1 : at + 200] for end in ends)
        if len(columns) > 2 or (len(column_name(ends[0])) > 1 and not are_nodes):
            return Header(at, columns)
    return None
