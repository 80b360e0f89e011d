"""The options that say what calls are like: their services and their sizes."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from wdmcore._errors import InputError, unknown
from wdmcore._files.modulations import RateTable, read_modulations
from wdmcore._files.source import split_settings
from wdmcore._model.checks import MAX_WAVELENGTHS, Floats, listed, number, whole
from wdmcore._model.links import Pair
from wdmcore._model.noise.models import Physical
from wdmcore._model.noise.reports import Reports
from wdmcore._model.routes import Routes, with_classes, with_services
from wdmcore._model.sizes import (
    MODULATION_TABLES,
    ONE_WAVELENGTH,
    Mode,
    Modulation,
    Sizes,
    modes_of,
    sizes_by_snr,
    sizes_of_modes,
    sizes_of_widths,
)
from wdmcore._model.traffic import Traffic
from wdmcore._options.ranges import parse_numbers
from wdmcore._runtime.notes import Aside, note

K = TypeVar("K")


def parse_shares(given: Any, keys: Callable[[Any], Sequence[K]], what: str) -> dict[K, float]:
    """`a,b`, which are equally likely, or `a=1,b=3`. One that is repeated counts twice."""
    if isinstance(given, Mapping):
        items = list(given.items())
    else:
        parts = [
            each.partition("=") if isinstance(each, str) else (each, "", "")
            for each in listed(given)
        ]
        if len({equals for _, equals, _ in parts}) > 1:
            raise InputError(f"give every {what} a share, as in A=1,B=3, or none of them")
        items = [(key, share if equals else 1) for key, equals, share in parts]
    shares: dict[K, float] = {}
    for text, share in items:
        for key in keys(text):
            shares[key] = shares.get(key, 0.0) + number(share, f"the share of {what} {text}")
    if not any(shares.values()):
        raise InputError(f"give at least one {what} a share above 0")
    return shares


def parse_sizes(options: Mapping[str, Any], physical: Physical | None) -> Sizes | None:
    by_snr = physical is not None
    rates, widths, modulations = (options[key] for key in ("rates", "widths", "modulations"))
    if rates is not None and widths is not None:
        raise InputError("give --rates or --widths, not both")
    if rates is None and modulations is not None:
        raise InputError("--modulations turns rates into widths, so it needs --rates")
    if rates is None and by_snr:
        raise InputError("--physical chooses a format for each call's rate, so it needs --rates")
    if physical and isinstance(physical.model, Reports):
        modulations = [mode.format for mode in physical.model.modes.values()]
    guard = options["guard"]
    if guard is not None:
        guard = whole(guard, "the guard", 0, MAX_WAVELENGTHS - 1)
    if rates is not None:
        return _sizes_of_rates(rates, modulations, guard, by_snr)
    shares = parse_shares(1 if widths is None else widths, _numbers("a width"), "width")
    sizes = sizes_of_widths(shares, guard or 0)
    is_plain = sizes == ONE_WAVELENGTH and (widths is None or options["class_by"] != "size")
    return None if is_plain else sizes


def _numbers(what: str) -> Callable[[Any], list[float]]:
    return lambda text: parse_numbers(text, what)


def _sizes_of_rates(rates: Any, modulations: Any, guard: int | None, by_snr: bool) -> Sizes:
    table: Sequence[Modulation] | RateTable
    if isinstance(rates, os.PathLike) or (isinstance(rates, str) and _names_a_file(rates)):
        table = read_modulations(rates)
        if not isinstance(table, dict) or modulations is not None:
            raise InputError(
                "a file for --rates must list rates with their slots and reaches, and takes the "
                "place of --modulations; a table of Gb/s a slot goes to --modulations"
            )
        shares = dict.fromkeys(table, 1.0)
    else:
        shares = parse_shares(rates, _numbers("a rate"), "rate")
        usual = "qrmsa" if by_snr else "deeprmsa"
        table = _modulations(usual if modulations is None else modulations)
    if isinstance(table, dict):
        for rate in shares.keys() - table.keys():
            raise unknown("rate", f"{rate:g}", (f"{each:g}" for each in table))
        modes, has_slots = table, True
    else:
        modes = {rate: modes_of(rate, table) for rate in shares}
        has_slots = any(each.carrier_slots > 1 for each in table)
    if guard is None and has_slots:
        note(Aside("the file of formats gives each rate's slots, so no guard was added to them"))
    guard = int(not has_slots) if guard is None else guard
    _check_measures([mode for rate in shares for mode in modes[rate]], by_snr)
    sizes = (sizes_by_snr if by_snr else sizes_of_modes)(shares, modes, guard)
    return replace(sizes, catalogue=table if isinstance(table, dict) else tuple(table))


def _check_measures(modes: list[Mode], by_snr: bool) -> None:
    has_reaches = any(math.isfinite(mode.reach) for mode in modes)
    if by_snr:
        for mode in (mode for mode in modes if mode.snr is None):
            raise InputError(
                f"--physical needs each format's SNR, and {mode.modulation} has none; add a column "
                "snr, or use --modulations qrmsa"
            )
        if has_reaches:
            note(
                Aside("with --physical the formats go by their SNR, so their reaches are not used")
            )
    elif any(mode.snr is not None for mode in modes):
        if not has_reaches:
            raise InputError(
                "the formats have an SNR and no reach, so add --physical worst or live"
            )
        note(Aside("without --physical the formats go by their reach, so their SNRs are not used"))


def _names_a_file(text: str) -> bool:
    path = split_settings(text)[0]
    return path.lower().endswith((".json", ".csv", ".xlsx", ".txt")) or os.path.isfile(path)


def _modulations(name: Any) -> Sequence[Modulation] | RateTable:
    if isinstance(name, str) and name.lower() in MODULATION_TABLES:
        return MODULATION_TABLES[name.lower()]
    if isinstance(name, str) and name.isalnum() and not os.path.exists(name):
        raise unknown("table of modulations", name, MODULATION_TABLES)
    if isinstance(name, str | os.PathLike):
        return read_modulations(name)
    table = listed(name)
    if not table or not all(isinstance(each, Modulation) for each in table):
        raise InputError(f"modulations are a name, a file or a list of Modulation, not {name!r}")
    return table


def split_by_service(
    routes: Routes, traffic: Traffic, given: Any, idle: Collection[Pair] = ()
) -> tuple[Routes, Floats]:
    """With each pair once for each service that it offers, and the shares of those pairs.

    The `idle` pairs stand for every service.
    """
    own = traffic.by_service()
    spellings = {name.casefold(): name for name in own}

    def service(text: object) -> list[str]:
        name = _service_name(text)
        return [spellings.setdefault(name.casefold(), name)]

    shares = {} if given is None else parse_shares(given, service, "service")
    if not own and not shares:
        return routes, np.asarray(traffic.shares(routes), dtype=float)
    if own:
        for name in own.keys() - shares.keys() if shares else ():
            raise unknown("service in the traffic", name, shares)
        names, nothing = list(shares or own), np.zeros(len(routes.pairs))
        loads = np.column_stack([own[x].shares(routes) if x in own else nothing for x in names])
        if isinstance(given, Mapping) or any("=" in str(each) for each in listed(given)):
            _check_same_shares(shares, loads.sum(axis=0))
    else:
        names, parts = list(shares), np.array(list(shares.values()))
        loads = np.outer(np.asarray(traffic.shares(routes), dtype=float), parts / parts.sum())
    if len(loads) != len(routes.pairs) or not loads.any():
        raise InputError("the traffic must give each pair one share, and some pair a share above 0")
    kept = (loads != 0) | np.array([[each in idle] for each in routes.pair_names])
    return with_services(routes, names, kept), loads[kept]


def _check_same_shares(shares: dict[str, float], loads: Floats) -> None:
    typed = np.array(list(shares.values()))
    if loads.any() and not np.allclose(typed / typed.sum(), loads / loads.sum(), rtol=0.01, atol=0):
        own = ",".join(f"{name}={load:g}" for name, load in zip(shares, loads, strict=True))
        raise InputError(
            f"the traffic gives the services other shares than --services does ({own}); write "
            f"--services {','.join(shares)}, or remove them from the traffic"
        )


def _service_name(text: object) -> str:
    name = str(text).strip()
    if not name or name.lower() == "all":
        raise InputError(f"'{name}' cannot name a service; write --services gold=1,bronze=3")
    return name


def classified(routes: Routes, sizes: Sizes | None, class_by: Any) -> Routes:
    if class_by is None:
        return routes
    if class_by not in ("hops", "service", "size"):
        raise unknown("--class-by", str(class_by), ("hops", "service", "size"))
    if class_by == "service" and not routes.services:
        raise InputError("--class-by service needs --services, or a service column in the traffic")
    if class_by == "size" and sizes is None:
        raise InputError("--class-by size needs --rates or --widths")
    return with_classes(routes, class_by, sizes.names if sizes else ())


def by_class(given: object, routes: Routes, what: str) -> Floats:
    """One number for each class: in order, one for all, or as NAME=NUMBER with 1 for the rest."""
    values = np.ones(routes.class_count)
    if given is None:
        return values
    items = [f"{k}={x}" for k, x in given.items()] if isinstance(given, Mapping) else listed(given)
    if not all(isinstance(item, str) and "=" in item for item in items):
        numbers = np.array([number(each, what) for each in items])
        return values * numbers if len(numbers) == 1 else numbers
    places = {name.casefold(): place for place, name in enumerate(routes.class_names)}
    named = set()
    for name, _, value in (item.partition("=") for item in items):
        kind, key = "service" if routes.class_by == "service" else "class", name.strip().casefold()
        if key not in places:
            raise unknown(kind, name.strip(), routes.class_names)
        if key in named:
            raise InputError(f"the {kind} {name.strip()} is given {what} twice")
        named.add(key)
        values[places[key]] = number(value, what)
    return values
