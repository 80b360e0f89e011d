"""What a user asks for: options, and a sweep over any of them."""

from __future__ import annotations

import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from wdmcore._errors import InputError, located, unknown
from wdmcore._hooks.registry import Plugins
from wdmcore._model.braces import PLACEHOLDER, filled, format_value
from wdmcore._model.checks import MAX_POINTS, has_thousands
from wdmcore._model.sizes import Modulation
from wdmcore._model.traffic import is_matrix
from wdmcore._options.features import list_options
from wdmcore._options.ranges import parse_range
from wdmcore._options.table import DEFAULTS, OPTIONS, Option, option_name
from wdmcore._reports.tables.pivot import ROW_KEYS

Sweep = Mapping[str, Iterable[Any] | str]
EACH = "each"
_RANKED = ("cut", "add_fibre")
_NUMBER = r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?|-?\.\d+"
# Each, with its unit, can be swept by its own name and with no braces.
_NOISE_SETTINGS = {
    "power": "dBm in a slot",
    "margin": "dB",
    "span": "km",
    "loss": "dB/km",
    "dispersion": "ps/nm/km",
    "area": "µm²",
    "noise_figure": "dB",
}
_RANGE = re.compile(rf"(?:{_NUMBER}):(?:{_NUMBER}):(?:{_NUMBER})")


class Setting(NamedTuple):
    """One combination of swept values."""

    swept: dict[str, Any]  # as keys of the rows
    options: dict[str, Any]  # those that were given, with the swept values in place


@dataclass(frozen=True)
class Study:
    """The options that were given, and the values to try in every combination.

    One that was read from a file has its `path` and its `text`.
    """

    options: dict[str, Any]
    sweep: dict[str, list[Any]]
    path: Path | None = None
    text: str = ""
    notes: list[str] = field(default_factory=list)
    known: Mapping[str, Option] = field(default_factory=OPTIONS.copy)  # with any features

    @property
    def placeholders(self) -> set[str]:
        return _mentioned(self.options, self.sweep)

    @property
    def swept_options(self) -> set[str]:
        """The rest of the sweep only fills placeholders."""
        return (self.sweep.keys() & self.known.keys()) - self.options.keys()

    @property
    def units(self) -> dict[str, str]:
        """Of the swept settings of `--physical`."""
        swept = self.sweep.keys() - _mentioned(_without_labels(self.options), self.sweep)
        return {key: unit for key, unit in _NOISE_SETTINGS.items() if key in swept}

    @property
    def label_templates(self) -> list[str]:
        """The labels, or else the specs, of the policies that a sweep fills in."""
        labels = (label for label, _ in _labels_and_specs(self.options.get("policies")))
        return [label for label in labels if PLACEHOLDER.search(label)]

    @property
    def ranked(self) -> str | None:
        """The option, if any, whose sweep is of each edge."""
        own = [key for key in _RANKED if key in self.swept_options and self.sweep[key] == [EACH]]
        return own[0] if own else None

    def settings(self) -> Iterator[Setting]:
        own, of_noise = self.swept_options, self.units
        for values in itertools.product(*self.sweep.values()):
            swept = dict(zip(self.sweep, values, strict=True))
            given = self.options | {key: x for key, x in swept.items() if key in own}
            options = {key: _filled(value, swept) for key, value in given.items()}
            if self.path is None:
                _refuse_several(options, self.known)
            for key in of_noise:
                options["physical"] = f"{options['physical']}:{key}={format_value(swept[key])}"
            yield Setting({row_key(key): _row_value(x) for key, x in swept.items()}, options)


def row_key(swept: str) -> str:
    return f"swept_{swept}" if swept in ROW_KEYS else swept


def study_of_keywords(keywords: Mapping[str, Any], sweep: Sweep | None) -> Study:
    """From a function's keywords, of which those at their defaults may be swept."""
    if not isinstance(sweep, Mapping | None):
        raise InputError(f"sweep must be a dict, as in {{'wavelengths': [8, 16]}}, not {sweep!r}")
    values = {option_name(str(key)): each for key, each in (sweep or {}).items()}
    known = known_options([*keywords, *values], keywords.get("plugins", ()))
    for key in keywords.keys() - known.keys():
        raise unknown("option", key, known)
    options = {
        key: list(value) if isinstance(value, Iterator) else value  # it is read more than once
        for key, value in keywords.items()
        if not (key in values and _is_default(key, value))
    }
    return Study(options, checked_sweep(values, options, known), known=known)


def known_options(keys: Iterable[str], plugins: Plugins) -> dict[str, Option]:
    """Plugins are loaded only if one of these keys could be a feature's."""
    if set(keys) <= OPTIONS.keys():
        return OPTIONS
    return OPTIONS | list_options(plugins)


def checked_sweep(
    given: Mapping[str, Any],
    options: dict[str, Any],
    known: Mapping[str, Option],
    places: Mapping[str, str] | None = None,
) -> dict[str, list[Any]]:
    """Options that take a list as it is move to `options`. `places` are for messages."""
    given = dict(given)
    for key in _RANKED:
        if str(options.get(key)).strip().lower() == EACH and key not in given:
            given[key] = [options.pop(key)]
    mentioned = _mentioned(options, given) if given or places is not None else set()
    for name in mentioned - given.keys():
        raise InputError(f"{{{name}}} has no values; sweep it, as in {name} = [1, 2]")
    in_specs, sweep = mentioned & _mentioned(_without_labels(options), given), {}
    for key, values in given.items():
        with located((places or {}).get(key, "")):
            _check_key(key, options, given, in_specs, known)
            kind = known[key].sweep if key in known and key not in mentioned else "values"
            if kind == "never":
                raise InputError(f"{key} has no effect on a row, so it cannot be swept")
            if kind == "axis":
                options[key] = _values(key, values)
            else:
                sweep[key] = list({repr(each): each for each in _values(key, values)}.values())
    _tidy_each(sweep, in_specs)
    if (count := math.prod(map(len, sweep.values()))) > MAX_POINTS:
        raise InputError(
            f"the sweep has {count:,} combinations; the limit is {MAX_POINTS:,} points"
        )
    return sweep


def _check_key(
    key: str,
    options: Mapping[str, Any],
    sweep: Mapping[str, Any],
    in_specs: set[str],
    known: Mapping[str, Option],
) -> None:
    """`in_specs` are the names in braces, but for those that only labels have."""
    owner = "physical" if key in _NOISE_SETTINGS else key
    is_given = owner in options.keys() | sweep.keys()
    if key in _mentioned(
        {"": options.get(owner)}, {"": sweep.get(owner) if owner != key else None}
    ):
        return  # as in moves = "reroute:{moves}", where it plainly fills the braces
    if (
        key in in_specs
        and is_given
        and not (key in known and known[key].in_specs)
        and owner in known
    ):
        raise InputError(
            f"{{{key}}} could be the {'option' if key == owner else 'setting'} {key} or a "
            f"parameter of its own; give it another name, such as {{my_{key}}}"
        )
    if key in _NOISE_SETTINGS and key not in in_specs and not is_given:
        raise InputError(f"{key} is a setting of --physical, so add --physical worst or live")
    if owner not in known and key not in in_specs:
        problem = unknown("key", key, [*known, *in_specs])
        raise InputError(f"{problem} A parameter is swept by writing {{{key}}} in its spec")
    if key in options:
        hint = "; write it as {net} and sweep net" if key == "topology" else ""
        raise InputError(f"{key} is given both as an option and in the sweep{hint}")


def _without_labels(options: Mapping[str, Any]) -> dict[str, Any]:
    specs = [spec for _, spec in _labels_and_specs(options.get("policies"))]
    return {**options, "policies": specs, "title": None, "relative_to": None}


def _labels_and_specs(policies: object) -> list[tuple[str, object]]:
    if isinstance(policies, Mapping):
        return list(policies.items())
    found = ((text, re.match(r"([^:]*)=(.*)", text, re.DOTALL)) for text in _texts(policies))
    return [(x[1].strip(), x[2]) if x else (text, text) for text, x in found]


def _tidy_each(sweep: dict[str, list[Any]], mentioned: set[str]) -> None:
    names = {key: {str(x).lower() for x in sweep.get(key, ())} for key in _RANKED}
    ranked = [key for key in _RANKED if EACH in names[key] and key not in mentioned]
    if len(ranked) > 1:
        raise InputError("--cut each and --add-fibre each rank different things; give one of them")
    for key in ranked:
        if names[key] - {EACH, "none"}:
            raise InputError(f"{key}=each tries every edge already, so give no other value with it")
        sweep[key] = [EACH]


def _mentioned(options: Mapping[str, Any], sweep: Mapping[str, Any]) -> set[str]:
    texts = _texts([*options.values(), *sweep.values()])
    return {name.lower() for text in texts for name in PLACEHOLDER.findall(text)}


def _values(key: str, given: object) -> list[Any]:
    if isinstance(given, str):
        return _typed_values(key, given)
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, Mapping) else []
    if not values or any(isinstance(each, float) and not math.isfinite(each) for each in values):
        raise InputError(f"in a sweep, {key} must be a list of the values to try")
    return values


def _typed_values(key: str, text: str) -> list[Any]:
    """`a,b`, a range such as `8:32:8`, or with semicolons if a value has commas."""
    if has_thousands(text.strip()):
        raise InputError(
            f"write {text.replace(',', '')} with no commas, since they part a sweep's values"
        )
    values: list[Any] = []
    for item in map(str.strip, text.split(";" if ";" in text else ",")):
        if _RANGE.fullmatch(item) and key not in ("rates", "widths"):  # whose values are ranges
            steps = parse_range(item)
            values += [int(each) for each in steps] if "." not in item else steps
        elif re.fullmatch(_NUMBER, item):
            values.append(int(item) if item.lstrip("-").isdecimal() else float(item))
        elif item:
            values.append(item)
    if not values:
        raise InputError(f"the sweep gives {key} no values; write {key}=A,B")
    return values


def _refuse_several(options: Mapping[str, Any], known: Mapping[str, Option]) -> None:
    """Several values for an option that takes one are an attempt at a sweep."""
    for key, value in options.items():
        if list in known[key].written or key in ("topology", "relative_to", "title"):
            continue
        if is_matrix(value) or (isinstance(value, str) and has_thousands(value)):
            continue
        if isinstance(value, list | tuple | range):
            if any(isinstance(each, Modulation) for each in value):  # which together are one table
                continue
            value = ",".join(map(format_value, value))
        elif (
            not isinstance(value, str)
            or os.path.exists(value.partition(":")[0])
            or ("," not in value.partition(":")[0] and not _RANGE.fullmatch(value))
        ):
            continue
        flag = key.replace("_", "-")
        raise InputError(
            f"--{flag} takes one value, not '{value}'; to try each in turn, use "
            f"--sweep {flag}={value}"
        )


def _is_default(key: str, value: object) -> bool:
    return type(value) is type(DEFAULTS.get(key)) and value == DEFAULTS.get(key)


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | tuple | dict):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _texts(item)


def _filled(value: Any, swept: dict[str, Any]) -> Any:
    """With each {name} replaced by its swept value."""
    if not swept or not any(map(PLACEHOLDER.search, _texts(value))):
        return value
    if isinstance(value, str):
        return filled(value, swept)
    if isinstance(value, dict):
        return {_filled(key, swept): _filled(item, swept) for key, item in value.items()}
    return [_filled(item, swept) for item in value]


def _row_value(value: object) -> Any:
    if isinstance(value, str | bool):
        return value
    if isinstance(value, Mapping):
        return ",".join(f"{format_value(key)}={format_value(x)}" for key, x in value.items())
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    return format_value(value)
