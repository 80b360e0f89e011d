"""Finding a table's header, and telling what was made of its columns."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from wdmcore._errors import InputError
from wdmcore._files.numbers import is_number
from wdmcore._files.tables import ROWS_ABOVE, Row, Table, note_unused
from wdmcore._model.roles import Match, Role, assign, matches, plain
from wdmcore._runtime.notes import in_words


def _joined(starts: str, ends: str) -> str:
    return " ".join(start + end for start in starts.split() for end in ends.split())


_ENDS, _PLACES = "node site city end vertex location", "city site location router roadm"
SOURCE = Role(
    f"source src from origin ingress start aend a u s i {_joined(_ENDS, '1 a i u')} "
    f"nodefrom nodesrc nodesource n1 {_joined('source src from origin', _PLACES)}",
    is_label=True,
)
TARGET = Role(
    "target destination dst dest to egress end sink zend bend b v z t d j "
    f"{_joined(_ENDS, '2 b j v z')} nodeto nodedst nodetarget nodedestination n2 tgt "
    f"{_joined('target destination dst dest to', _PLACES)}",
    is_label=True,
)
ENDS = {"source": SOURCE, "target": TARGET}
SERVICE = Role(
    "service serviceclass servicetype classofservice cos qos qosclass tier", is_label=True
)
_SUMMARIES = ("total", "totals", "grand total", "sum", "average", "mean")


@dataclass(frozen=True)
class Header:
    """A row of names, the column of each role that it has, and the rows below it."""

    row: Row
    columns: dict[str, Match]
    body: list[Row]

    @classmethod
    def of(cls, row: Row, roles: Mapping[str, Role], body: list[Row]) -> Header:
        return cls(row, assign(row.cells, roles), body)

    def name(self, role: str) -> str:
        return self.row.cells[self.columns[role].at]

    def cells(self, role: str) -> list[str]:
        """One for each row; a blank if the row ends before it."""
        at = self.columns[role].at
        return [row.cells[at] if at < len(row.cells) else "" for row in self.body]

    def other_cells(self) -> list[dict[str, str]]:
        """For each row, by name, its filled cells in the columns that have no role."""
        taken = {column.at for column in self.columns.values()}
        others = [
            (at, name or f"column {at + 1}")
            for at, name in enumerate(self.row.cells)
            if at not in taken
        ]
        return [
            {name: row.cells[at] for at, name in others if at < len(row.cells) and row.cells[at]}
            for row in self.body
        ]

    @property
    def is_gnpys(self) -> bool:
        """GNPy's has the same columns again, for the way back."""
        return [plain(name) for name in self.row.cells[:2]] == ["nodea", "nodez"]

    def filled(self) -> set[str]:
        """The roles that some row has a value for. A column that is empty is not there."""
        return {role for role in self.columns if any(self.cells(role))}

    def require(self, *roles: str) -> None:
        if missing := [role for role in roles if role not in self.columns]:
            words = [role.replace("target", "destination") for role in missing]
            raise InputError(
                f"{self.row.place}: the header '{', '.join(self.row.cells)[:100]}' has no column "
                f"for the {in_words(words)}"
            )

    def check_widths(self) -> None:
        for row in self.body:
            if len(row.cells) > len(self.row.cells):
                raise InputError(
                    f"{row.place}: it has {len(row.cells)} cells, and the header "
                    f"{len(self.row.cells)}"
                )

    def settle(self, used: Iterable[str], notes: list[str], also: Sequence[Role] = ()) -> None:
        """Name each column that none of these roles has. One of them twice is refused."""
        names, places = self.row.cells, {self.columns[role].at for role in used}
        for at in () if self.is_gnpys else sorted(places):
            twins = [i for i, name in enumerate(names) if name.casefold() == names[at].casefold()]
            for row in self.body if twins[1:] else ():
                if len({row.cells[i] for i in twins if i < len(row.cells)} - {""}) > 1:
                    raise InputError(
                        f"{row.place}: two columns are named '{names[at]}', and differ; remove one"
                    )
        filled = {at for row in self.body for at, cell in enumerate(row.cells) if cell}
        unused = (at for at in range(len(names)) if at in filled and at not in places)
        unused = (at for at in unused if not has_role(names[at], also))
        note_unused([names[at] or f"column {at + 1}" for at in unused], notes)


def find_header(table: Table, optional: Mapping[str, Role]) -> Header | None:
    """The row that names a source and a target column. It may be a comment, as NumPy writes it."""
    for row, body in table.possible_headers():
        header = Header.of(row, {**ENDS, **optional}, body)
        if not header.columns.keys() >= ENDS.keys() or any(map(is_number, row.cells)):
            continue
        if row is table.commented and table.delimiter == " " and _is_prose(header):
            continue
        # Nodes are often called A and B, so such a row is a header only if it says more.
        ends = [header.name(role) for role in ENDS]
        are_nodes = any(end in later.cells for later in body[: 10 * ROWS_ABOVE] for end in ends)
        is_a_letter = len(re.sub(r"(?<=.)(node|id|name)$", "", plain(ends[0]))) == 1
        if len(header.columns) > 2 or not (is_a_letter or are_nodes):
            return header
    return None


def _is_prose(header: Header) -> bool:
    """A comment such as `from east to west`, which has other words than the rows have cells."""
    is_as_wide = len(header.row.cells) == len(header.body[0].cells)
    return not is_as_wide and {header.columns[end].at for end in ENDS} != {0, 1}


def best_header(table: Table, roles: Mapping[str, Role]) -> Header | None:
    """The row near the top that names the most roles, if any row names two."""
    rows = (x for x in table.possible_headers() if not any(map(is_number, x[0].cells)))
    headers = [Header.of(row, roles, body) for row, body in rows]
    return max(
        (x for x in headers if len(x.columns) > 1), key=lambda x: len(x.columns), default=None
    )


def has_role(name: str, roles: Collection[Role]) -> bool:
    return any(matches(role, [name]) for role in roles)


def names_services(header: Header) -> bool:
    """Not if its column only tells the rows apart, as where a service means one connection."""
    if "service" not in header.filled():
        return False
    values = header.cells("service")
    if len(set(values)) < len(values):
        return True
    is_id = plain(header.name("service")).endswith(("id", "index", "idx"))
    return not (is_id or len(values) > (4 if all(map(is_number, values)) else 12))


def refuse_summary(cells: Sequence[str]) -> None:
    for cell in (cell for cell in cells if cell.lower().rstrip(":") in _SUMMARIES):
        raise InputError(f"'{cell}' sums up the other rows; remove it")
