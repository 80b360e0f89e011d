"""A damaged file gives a result or one of wdmcore's own errors, never another exception."""

import io
import re

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wdmcore
from support.formats import MATRIX, PATHS, SNDLIB, TOPOLOGIES, TRAFFIC
from support.helpers import DATA

STUDY = """topology = "ring:{n}"
load = "1:3:1"
policies = ["cs", "mt:1,0"]
weights = [1, 2]
calls = 1e4
[sweep]
n = [3]
wavelengths = [4, 8]
"""
JUNK = [
    *b'0 -1 1e999 nan null true [] {} [ ] { } ( ) " , ; . : < > & = # \\ \x00 \xff'.split(),
    *(b"", b" ", b"\t", b"\n", b"9" * 5000, b'"\\ud800"', b"[[1]]", "²".encode(), b"1979-05-27"),
]
EDITS = st.lists(
    st.tuples(st.integers(0, 10**4), st.sampled_from("ridsc"), st.sampled_from(JUNK)),
    min_size=1,
    max_size=3,
)


def workbook():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in MATRIX:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


def damaged(data, edits):
    parts = re.findall(rb'"[^"\n]*"|[\w.]+|[\s\S]', data)
    for number, kind, junk in edits:
        at, other = number % len(parts), number * 7 % len(parts)
        if kind == "c":
            parts = parts[: at + 1]
        else:
            parts[at] = {"r": junk, "i": junk + parts[at], "d": b"", "s": parts[other]}[kind]
    return b"".join(parts)


FILES = {
    **{name: ("topology", text.encode()) for name, text in (TOPOLOGIES | SNDLIB).items()},
    **{name: ("traffic", text.encode()) for name, text in TRAFFIC.items()},
    **{name: ("paths", text.encode()) for name, text in PATHS.items()},
    "matrix.csv": ("topology", b",a,b,c\na,0,7,inf\nb,7,0,8\nc,inf,8,0\n"),
    "matrix.txt": ("topology", b"3\n0 1 0\n1 0 1\n0 1 0\n"),
    "counted.txt": ("topology", b"3 2\n0 1 7\n1 2 8\n"),
    "nx.edgelist": ("topology", b"a b {'length': 5}\nb c {}\n"),
    **{
        x: ("topology", (DATA / "quirks" / x).read_bytes())
        for x in ("yed.graphml", "d3_index.json")
    },
    "demands.xml": ("traffic", SNDLIB["sndlib.xml"].encode()),
    "book.xlsx": ("traffic", workbook()),
    "study.toml": ("study", STUDY.encode()),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("damaged")
    (path / "whole.gml").write_text(TOPOLOGIES["net.gml"], encoding="utf-8")
    return path


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
@settings(max_examples=100)
@given(edits=EDITS)
def test_damage(name, folder, edits):
    kind, data = FILES[name]
    file = folder / name
    file.write_bytes(damaged(data, edits))
    try:
        if kind == "study":
            outcome = wdmcore.plan_study(file).format("json")
        else:
            options = {"topology": folder / "whole.gml", kind: file}
            outcome = wdmcore.describe(**options, load=1).format("json")
    except wdmcore.WdmError as error:
        outcome = str(error)
    assert outcome.strip()
