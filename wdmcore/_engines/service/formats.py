"""The formats and the widths of a state's lightpaths, from what their rows say."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from wdmcore._errors import InputError, unknown
from wdmcore._model.formats import ANY
from wdmcore._model.path_table import PathTable
from wdmcore._model.scenario import Scenario
from wdmcore._model.states import Light
from wdmcore._runtime.notes import note

T = TypeVar("T")


def chooses_formats(scenario: Scenario) -> bool:
    """Whether a call's format depends on the others in progress."""
    return "live_noise" in scenario.features or bool(scenario.crosstalk and not scenario.physical)


def for_each(given: Sequence[T], count: int, what: str, part: str) -> list[T]:
    """One stands for all."""
    if len(set(given)) == 1:
        return [given[0]] * count
    if len(given) not in (0, count):
        raise InputError(f"it gives {len(given)} {what}, and its path has {count} {part}(s)")
    return list(given)


def held_formats(
    light: Light, table: PathTable, index: int, size: int, starts: list[int], fibres: list[int]
) -> tuple[list[int], list[int]]:
    """By segment of this path of the table, with its widths. `fibres` are by hop, if known."""
    scenario, columns, count = table.scenario, table.columns, len(starts)
    if scenario.crosstalk and not fibres:
        raise InputError("under --crosstalk it needs its core; add a column core")
    if light.modulations and not (scenario.physical or scenario.crosstalk or scenario.regenerators):
        note("the state's modulations are not used, as a call's path sets its format here")
    names = [x.strip() for x in light.modulations.split(",")] if count > 1 else [light.modulations]
    names = for_each(names, count, "modulations", "segment")
    widths = for_each(light.widths, count, "widths", "segment") or [0] * count
    formats, hop = [], 0
    for at, segment in enumerate(range(*columns["first_segment"][index : index + 2])):
        band = _band_of(scenario, starts[at], "" if at else light.band)
        core = fibres[hop] % scenario.cores if fibres else 0
        # Under live noise the first formats are those of a path that allows them all.
        first = 0 if "live_noise" in scenario.features else int(columns["first_format"][segment])
        chain = [
            each
            for each in table.chain(first + size)
            if table.formats[each].band in (ANY, band)
            and table.formats[each].neighbours in (ANY, scenario._medium.neighbours[core])
        ]
        if not chain or not (
            table.formats[chain[0]].width or widths[at] * (not scenario.crosstalk)
        ):
            rate = scenario.call_sizes.values[size]
            raise InputError(f"its path is beyond every reach at {rate:g} Gb/s")
        is_chosen = chooses_formats(scenario)
        formats.append(_chosen(table, chain, names[at], widths[at]) if is_chosen else chain[0])
        hop += columns["link_count"][segment] // scenario.network.links_per_hop
    return formats, [x or table.formats[own].width for x, own in zip(widths, formats, strict=True)]


def _band_of(scenario: Scenario, start: int, named: str) -> int:
    """One that starts beyond them all is refused later, since it does not fit."""
    if not scenario.bands:
        return 0
    band = min(start // scenario.wavelengths, len(scenario.bands) - 1)
    if named and named.upper() != scenario.bands[band]:
        raise InputError(
            f"its slot {start} is in band {scenario.bands[band]}, and not {named}; slots are "
            f"numbered on through the bands, {scenario.wavelengths} to each"
        )
    return band


def _chosen(table: PathTable, chain: list[int], name: str, width: int) -> int:
    """The format that it names, or else the sturdiest of its width, or of the least."""
    formats = {each: table.formats[each] for each in chain}
    if not name:
        width = width or formats[chain[0]].width
        if not (fitting := [each for each, own in formats.items() if own.width == width]):
            raise InputError(f"no format of its rate takes {width} slots with its guard")
        return max(fitting, key=lambda each: formats[each].limit)
    named = {str(own.modulation).casefold(): each for each, own in formats.items()}
    if name.casefold() not in named:
        raise unknown("modulation", name, (str(own.modulation) for own in formats.values()))
    if width not in (0, own := formats[named[name.casefold()]].width):
        raise InputError(f"{name} takes {own} slots at its rate, and not {width}")
    return named[name.casefold()]
