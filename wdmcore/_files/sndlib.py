"""SNDlib's native format: sections such as `NODES ( ... )`, with one entry on each line."""

from __future__ import annotations

import re

from wdmcore._errors import InputError, located
from wdmcore._files.text import check_listed
from wdmcore._model.builder import NetworkBuilder
from wdmcore._model.checks import number
from wdmcore._runtime.notes import Aside

START = re.compile(r"^[ \t]*(\?SNDlib|NODES[ \t]*\([ \t]*$)", re.IGNORECASE | re.MULTILINE)
_ENTRIES = {
    "NODES": (
        re.compile(r"(\S+)(?: \( (\S+) (\S+) \))?(?: \([^()]*\))*"),
        "NAME ( LONGITUDE LATITUDE )",
    ),
    "LINKS": (re.compile(r"\S+ \( (\S+) (\S+) \).*"), "ID ( SOURCE TARGET ) ..."),
    "DEMANDS": (
        re.compile(r"\S+ \( (\S+) (\S+) \) (\S+) (\S+) \S+"),
        "ID ( FROM TO ) UNIT VALUE MAX",
    ),
}


def read_sndlib(text: str, builder: NetworkBuilder) -> None:
    builder.declared = False
    # A link's line has a second bracket, which a demand's lacks.
    check_listed(text, r"(?m)^\s*\S+ \( *[-\d.]+ [-\d.]+ *\)\s*$", r"\) [\d. ]+\(")
    # The format calls all coordinates degrees, but those that are all whole numbers are pixels.
    places = re.findall(r"(?m)^\s*\S+ *\( *([-\d.]+) +([-\d.]+) *\)", text)
    are_pixels = not any(re.search(r"\.0*[1-9]", x + " " + y) for x, y in places)
    axes = ("x", "y") if are_pixels else ("longitude", "latitude")
    section, depth, opened = "", 0, 0
    for at, raw in enumerate(text.split("\n"), 1):
        words = re.sub(r"[()]", r" \g<0> ", raw.partition("#")[0]).split()
        if not words or words[0].startswith("?"):
            continue
        line, place = " ".join(words), f"line {at}"
        if depth == 0:
            if words[1:] not in (["("], ["(", ")"]):
                raise InputError(f"{place}: expected the start of a section, such as NODES (")
            section, opened = words[0].upper(), at
        elif section in _ENTRIES and words != [")"]:
            pattern, form = _ENTRIES[section]
            found = pattern.fullmatch(line)
            if not found or words.count("(") != words.count(")"):
                raise InputError(f"{place}: expected {form}")
            if section == "NODES":
                builder.add_node(found[1], dict(zip(axes, found.groups()[1:], strict=True)), place)
            elif section == "LINKS":
                builder.add_edge(found[1], found[2], {}, place)
            else:
                add_sndlib_demand(builder, *found.groups(), place=place)
        elif section == "META" and (unit := re.fullmatch(r"unit ?= ?(.+)", line, re.IGNORECASE)):
            builder.demand_unit = unit[1]
        depth += words.count("(") - words.count(")")
    if depth:
        raise InputError(f"line {opened}: the {section} section is never closed")


def add_sndlib_demand(builder: NetworkBuilder, *fields: str, place: str) -> None:
    """From its source, target, routing unit and value. The value counts routing units."""
    source, target, unit, value = fields
    with located(place):
        size = number(unit, "a routing unit")
        amount = size * number(value, "a demand")
    if size != 1:
        builder.note(Aside("each demand was multiplied by its routing unit"))
    builder.add_demand(source, target, amount, place)
