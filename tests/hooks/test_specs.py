from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pytest

import wdmcore
from wdmcore._hooks import specs


def factory(
    file: str = "",
    count: int = 1,
    shares: "Sequence[float] | None" = None,
    mode: Literal["a", "b"] = "a",
    flag=False,
    loose=3,
    either: int | str = 0,
    place: Path | None = None,
    hidden: "OnlyForTypeCheckers" = None,  # noqa: F821
):
    pass


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("x", {}),
        (r"x:C:\nets\a.gml:count=1e3", {"file": r"C:\nets\a.gml", "count": 1000}),
        ("x:place=D:/a:FLAG=Yes", {"place": Path("D:/a"), "flag": True}),
        ("x:shares=1,2.5:mode=B", {"shares": (1.0, 2.5), "mode": "b"}),
        ("x:shares=none:either=7", {"shares": None, "either": 7}),
        ("x:loose=0.5:either=all:hidden=1,2", {"loose": 0.5, "either": "all", "hidden": (1, 2)}),
    ],
)
def test_types_come_from_the_signature(spec, expected):
    assert specs.arguments(spec, specs.parameters(factory)) == expected


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("x:count=1.5", "whole number"),
        ("x:flag=maybe", "true or false"),
        ("x:a:2", "only the first"),
        ("x:a:file=b", "twice"),
        ("x:cont=2", "did you mean 'count'"),
    ],
)
def test_bad_specs(spec, message):
    with pytest.raises(wdmcore.InputError, match=message):
        specs.arguments(spec, specs.parameters(factory))


def test_an_object_is_named_by_the_spec_that_builds_it():
    @dataclass
    class Thing:
        sizes: tuple[float, ...]
        strict: bool = False
        level: int = 2

    thing = Thing((6.1, 1.0, 0.0), strict=True)
    spec = specs.spec_of("thing", thing)
    assert spec == "thing:6.1,1,0:strict=true"
    assert Thing(**specs.arguments(spec, specs.parameters(Thing))) == thing
