"""SNDlib's native format: sections such as `NODES ( ... )`, with one entry on each line."""

from __future__ import annotations

import re

from wdmcore._errors import InputError
from wdmcore._model.builder import NetworkBuilder

START = re.compile(r"^[ \t]*(\?SNDlib|NODES[ \t]*\([ \t]*$)", re.IGNORECASE | re.MULTILINE)
_ENTRIES = {
    "NODES": (re.compile(r"(\S+)(?: \( (\S+) (\S+) \))?"), "NAME ( LONGITUDE LATITUDE )"),
    "LINKS": (re.compile(r"\S+ \( (\S+) (\S+) \).*"), "ID ( SOURCE TARGET ) ..."),
    "DEMANDS": (
        re.compile(r"\S+ \( (\S+) (\S+) \) \S+ (\S+) \S+"),
        "ID ( FROM TO ) UNIT VALUE MAX",
    ),
}


def read_sndlib(text: str, builder: NetworkBuilder) -> bool:
    """Returns False: SNDlib's links go both ways."""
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
                builder.add_node(found[1], {"longitude": found[2], "latitude": found[3]}, place)
            elif section == "LINKS":
                builder.add_edge(found[1], found[2], {}, place)
            else:
                builder.add_demand(found[1], found[2], found[3], place)
        depth += words.count("(") - words.count(")")
    if depth:
        raise InputError(f"line {opened}: the {section} section is never closed")
    return False
