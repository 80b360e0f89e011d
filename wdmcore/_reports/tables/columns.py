"""A long table that is kept in columns, and becomes records only if they are asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wdmcore._model.checks import Floats, Ints
from wdmcore._reports.tables.text_table import csv_cells

Record = dict[str, Any]
_CHUNK = 5000  # rows, whose text fits in the processor's cache


class Coded(NamedTuple):
    """A column whose rows each have one of these values."""

    values: Sequence[Any]
    codes: Ints

    @classmethod
    def by_key(cls, keys: Ints, value: Callable[[int], Any]) -> Coded:
        """`value` is asked about only one of the rows whose keys are alike."""
        if keys.shape[1] > 1:
            whole = np.ascontiguousarray(keys).view(f"V{keys.itemsize * keys.shape[1]}").ravel()
            _, rows, codes = np.unique(whole, return_index=True, return_inverse=True)
        else:  # with no need to sort
            own = keys[:, 0] - keys.min()
            by_key = np.full(own.max() + 1, -1)
            by_key[own] = np.arange(len(own))
            rows, codes = by_key[by_key >= 0], (np.cumsum(by_key >= 0, dtype=np.int32) - 1)[own]
        return cls(list(map(value, rows.tolist())), codes)


Column = Coded | Floats  # where NaN stands for None


class Tables(Mapping[str, list[Record]]):
    """One that is given as columns is made into records on first use."""

    def __init__(self, tables: Mapping[str, list[Record] | dict[str, Column]]) -> None:
        self._tables = dict(tables)

    def __getitem__(self, name: str) -> list[Record]:
        if isinstance(table := self._tables[name], dict):
            rows = zip(*map(_values, table.values()), strict=True)
            table = self._tables[name] = [dict(zip(table, row, strict=True)) for row in rows]
        return table

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def last_as_csv(self) -> str | None:
        """None unless it is still in columns."""
        *_, table = self._tables.values()
        return "\n".join([*_csv_lines(table), ""]) if isinstance(table, dict) else None


def _values(column: Column) -> list[Any]:
    if isinstance(column, Coded):
        return list(_objects(column.values)[column.codes].tolist())
    return list(np.where(np.isnan(column), np.array(None), column).tolist())


def _objects(values: Sequence[Any]) -> NDArray[Any]:
    return np.fromiter(values, object, len(values))


def _csv_lines(table: dict[str, Column]) -> Iterator[str]:
    """Many at a time."""
    yield ",".join(csv_cells(table))
    columns: list[tuple[Any, NDArray[Any]]] = [
        (_objects(csv_cells(x.values)), x.codes) if isinstance(x, Coded) else (None, x)
        for x in table.values()
    ]
    for at in range(0, len(columns[0][1]), _CHUNK):
        parts = ((texts, own[at : at + _CHUNK]) for texts, own in columns)
        cells = [_texts(own) if texts is None else texts[own].tolist() for texts, own in parts]
        yield "\n".join(map(",".join, zip(*cells, strict=True)))


def _texts(numbers: NDArray[Any]) -> list[str]:
    """What `repr` gives, many times as fast. orjson differs only where that has an exponent."""
    import orjson

    whole = orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)
    texts = whole.decode()[1:-1].split(",")
    is_plain = (numbers == 0) | ((numbers >= 1e-4) & (numbers < 1e15))
    for at in np.flatnonzero(~is_plain).tolist():
        texts[at] = "" if np.isnan(numbers[at]) else repr(float(numbers[at]))
    return texts
