"""A long table in plain CSV, as programs write them, read by columns."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from wdmcore._files.tables import Row, Table, tidy
from wdmcore._model.checks import Floats, Ints

_TOP = 1000  # rows, which are all in the sample
_CHUNK = 2**17  # characters
_UNSIGNED = dict.fromkeys(map(ord, "0123456789.eE+-inf"))


class Log(NamedTuple):
    """`sample` has the header, the top rows, the first with each key, and each column's first cell.

    Attributes:
        numbers: By column of numbers and row.
        sampled: The rows that are in the sample.
        like: By row, the place among those of one with the same key.
    """

    sample: Table
    numbers: Floats
    sampled: Ints
    like: Ints


def split_log(text: str, numbers: Sequence[int], keys: Sequence[int], most: int) -> Log | None:
    """These columns hold numbers of 0 or more, and those make a row's key.

    None if it is short, if its first line is not a header of distinct names, or if it has quotes,
    comments, blank lines, rows of other lengths, or other cells among those numbers.
    """
    names = text[: text.find("\n")].split(",")
    if len({name.strip().casefold() for name in names}) < len(names) or not _is_plain(text, most):
        return None
    kept, firsts = dict[int, list[str]](), dict[tuple[str, ...], int]()
    empty = set(range(len(names)))
    parts, likes, done = [], [], 0
    try:
        for rows in _chunks(text):
            columns = list(zip(*rows, strict=True))
            cells = [columns[at] for at in numbers if len(columns) == len(names)]
            if not cells or any("".join(own).translate(_UNSIGNED) for own in cells):
                return None
            parts.append(
                np.array([np.fromiter(map(float, own), float, len(rows)) for own in cells])
            )
            own_keys = zip(*(columns[at] for at in keys), strict=True)
            likes.append(np.fromiter(map(firsts.setdefault, own_keys, count(done)), int, len(rows)))
            numbered = np.arange(done, done + len(rows))
            new = np.flatnonzero((likes[-1] == numbered) | (numbered <= _TOP)).tolist()
            for at in [at for at in empty if any(columns[at])]:
                new.append(next(row for row, cell in enumerate(columns[at]) if cell))
                empty.remove(at)
            kept |= {done + row: rows[row] for row in new}
            done += len(rows)
    except (ValueError, csv.Error):
        return None
    sampled, values = np.array(sorted(kept)), np.hstack(parts)
    if not (values >= 0).all():
        return None
    sample = tidy([Row(1, names), *(Row(row + 2, kept[row]) for row in sampled.tolist())])
    places = np.zeros(done, dtype=int)
    places[sampled] = np.arange(len(sampled))
    return Log(Table(sample, ","), values, sampled, places[np.concatenate(likes)])


def _is_plain(text: str, most: int) -> bool:
    if any(mark in text for mark in '"\t;|') or not _TOP < text.count("\n") <= most + 1:
        return False
    return not (any(mark in text for mark in "#%/") and re.search(r"(?m)^ *(#|%|//)", text))


def _chunks(text: str) -> Iterator[list[list[str]]]:
    """Of the rows below the first line."""
    start, last = text.find("\n") + 1, len(text) - text.endswith("\n")
    while start < last:
        end = text.find("\n", start + _CHUNK, last)
        end = last if end < 0 else end
        yield list(csv.reader(text[start:end].split("\n")))
        start = end + 1
