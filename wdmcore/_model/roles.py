"""What a column or an attribute holds, from its name: the one way in which names are understood.

Letter case, spaces and punctuation make no difference. A unit may follow in brackets or as a last
word, as in `Length (km)`, `length_km` and `lengthInKm`, or may stand alone.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from wdmcore._model.units import ALL_UNITS, GBPS, KM, SLOTS, Units, unit_name

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]?")
_WORD_START = re.compile(r"(?<=[\W_])(?=[^\W_])|(?<=[a-z])(?=[A-Z])")
_COUNT = re.compile(r"^(numberof|numof|noof|num|nb|nr|no|n)")
_LABEL = re.compile(r"(?<=.)(node)?(node|id|name|index|idx)$")


@dataclass(frozen=True, eq=False)
class Role:
    """One thing that a column may hold.

    Attributes:
        names: Its usual names, as `plain` writes them, with spaces between. Earlier ones win.
        units: Those that it may be in; none if it is not a measure.
        unit_is_a_name: Whether a unit alone, such as `miles`, names it.
        is_label: Whether `node`, `id` or `name` may follow, as in `source_id`.
        is_count: Whether a word such as `num` may come first.
        needs_unit: Names that are its own only with one of its units.
    """

    names: str
    units: Units = field(default_factory=dict)
    unit_is_a_name: bool = False
    is_label: bool = False
    is_count: bool = False
    needs_unit: str = ""


class Match(NamedTuple):
    rank: int  # of the name among the role's
    at: int
    unit: str  # "" if there is none; it need not be one of the role's


LENGTH = Role(
    "length distance dist len linklength fibrelength fiberlength spanlength edgelength "
    "linkdistance routelength",
    KM,
    unit_is_a_name=True,
)
WEIGHT = Role("weight", KM)
RATE = Role(
    "rate bitrate datarate linerate bandwidth bw capacity throughput speed requestedrate "
    "requestedbitrate requestedbandwidth requesteddatarate demandrate clientrate",
    GBPS,
    unit_is_a_name=True,
    needs_unit="demand size traffic volume request",
)
WIDTH = Role(
    "width slots fs fsu fsus frequencyslots spectrumslots slotsneeded slotsrequired requiredslots "
    "requestedslots slotsrequested slotdemand channelwidth spectralwidth",
    SLOTS,
    unit_is_a_name=True,
    is_count=True,
    needs_unit="bandwidth bw spectrum spacing channelspacing demand size",
)
WAVELENGTHS = Role(
    "wavelengths channels slots lambdas fsus spectrumslots frequencyslots spectralslots fs fsu "
    "wavelengthsperfibre wavelengthsperfiber slotsperfibre slotsperfiber slotspercore "
    "slotsperlink linkslots linkresources totalslots maxwavelengths maxchannels maxslots",
    is_count=True,
)
FIBRES = Role("fibres fibers fibrepairs fiberpairs", is_count=True)
CORES = Role("cores coresperfibre coresperfiber", is_count=True)


def plain(name: str) -> str:
    """In lower case, with only the letters and digits that are outside brackets."""
    return re.sub(r"[\W_]+", "", _BRACKETS.sub("", name).casefold())


def unit_of(name: str) -> str:
    """That of a name that no role has; "" if it shows none."""
    return next(_readings(name, dict.fromkeys(ALL_UNITS, 1.0), whole_words=True))[1]


def matches(role: Role, names: Sequence[str]) -> list[Match]:
    """The names that could be this role's, the likeliest first."""
    found = ((at, _match(role, name)) for at, name in enumerate(names))
    return sorted(Match(match[0], at, match[1]) for at, match in found if match)


def assign(names: Sequence[str], roles: Mapping[str, Role]) -> dict[str, Match]:
    """A name for each role that has one. No name serves two roles."""
    wanted = {key: matches(role, names) for key, role in roles.items()}
    # A unit settles what a name leaves open, as in `bandwidth (GHz)`.
    fitting = {x.at for key, own in wanted.items() for x in own if x.unit in roles[key].units}
    for key, own in wanted.items():
        own[:] = [x for x in own if x.unit in roles[key].units or x.at not in fitting]
    chosen = {}
    while wanted := {key: own for key, own in wanted.items() if own}:
        # A role with no other choice goes first, so that `start` is a time beside a `source`.
        key = min(wanted, key=lambda each: len(wanted[each]))
        chosen[key] = taken = wanted.pop(key)[0]
        wanted = {key: [x for x in own if x.at != taken.at] for key, own in wanted.items()}
    return {key: chosen[key] for key in roles if key in chosen}


@lru_cache(maxsize=4096)
def _match(role: Role, name: str) -> tuple[int, str] | None:
    names = role.names.split()
    for stem, unit in _readings(name[:200], role.units):
        forms = [stem]
        forms += [_LABEL.sub("", stem)] if role.is_label else []
        if role.is_count:
            forms += [_COUNT.sub("", stem), stem.replace("count", "s")]
        for form in (form for form in forms if form in names):
            return 2 * names.index(form) + (form != stem), unit
        by_unit_alone = not stem and role.unit_is_a_name and len(unit) > 1
        if unit in role.units and (by_unit_alone or stem in role.needs_unit.split()):
            return 2 * len(names), unit
    return None


def _readings(name: str, units: Units, whole_words: bool = False) -> Iterator[tuple[str, str]]:
    """Each way to take it as a name and a unit."""
    inside = [unit_name(text) for text in _BRACKETS.findall(name)]
    bracketed = next((unit for unit in inside if unit in units), inside[0] if inside else "")
    rest = _BRACKETS.sub("", name).strip()
    word_starts = {found.start() for found in _WORD_START.finditer(rest)}
    for at in range(len(rest) if units and bracketed not in units else 0):
        unit = unit_name(rest[at:])
        unit = unit if unit in units else re.sub(r"[_-]", "/", unit)
        # A single letter is a unit only as a word of its own: `times` are not in seconds.
        may_start = at in word_starts or (len(unit) > 1 and (at == 0 or not whole_words))
        if unit in units and rest[at].isalpha() and may_start:
            yield plain(rest[:at]), unit
            yield plain(rest[:at]).removesuffix("in"), unit
    yield plain(rest), bracketed
