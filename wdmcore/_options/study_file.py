"""Study files: the options of `compare` in TOML, and a sweep over any of them."""

from __future__ import annotations

import itertools
import math
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pydantic

from wdmcore._errors import InputError, located, unknown
from wdmcore._files.text import decode, read_bytes
from wdmcore._hooks.specs import format_value
from wdmcore._model.checks import MAX_POINTS
from wdmcore._reports.tables.pivot import ROW_KEYS

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_ALIASES = {"policy": "policies", "metric": "metrics", "plugin": "plugins"}
_LISTS = ("load", "link_load", "policies", "metrics")  # which take several values as they are
_Numbers = float | str | list[float | str] | None


class _Options(pydantic.BaseModel, strict=True):
    """The types alone. Defaults and ranges are checked where `compare` checks them."""

    topology: str
    wavelengths: int | str | None = None
    load: _Numbers = None
    link_load: _Numbers = None
    policies: str | list[str] | None = None
    metrics: str | list[str] | None = None
    converters: str | int | list[str | int] | None = None
    assignment: str | None = None
    paths: int | str | None = None
    path_metric: str | None = None
    traffic: str | None = None
    weights: _Numbers = None
    holding: _Numbers = None
    holding_law: str | None = None
    method: str | None = None
    calls: float | str | None = None
    precision: float | str | None = None
    relative_to: str | None = None
    seed: int | str | None = None
    jobs: int | None = None
    plugins: str | list[str] | None = None
    title: str | None = None


@dataclass(frozen=True)
class StudyFile:
    path: Path
    text: str
    options: dict[str, Any]
    sweep: dict[str, list[Any]]
    notes: list[str]

    def settings(self) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
        """For each combination of swept values: those, as keys of the rows, and all options."""
        for values in itertools.product(*self.sweep.values()):
            swept = dict(zip(self.sweep, values, strict=True))
            options = {
                k: v for k, v in (self.options | swept).items() if k in _Options.model_fields
            }
            options = {key: _filled(value, swept) for key, value in options.items()}
            self._check_types(options)
            keys = {
                f"swept_{key}" if key in ROW_KEYS else key: (
                    format_value(value) if isinstance(value, list) else value
                )
                for key, value in swept.items()
            }
            yield keys, options

    def _check_types(self, options: dict[str, Any]) -> None:
        try:
            _Options.model_validate(options)
        except pydantic.ValidationError as error:
            key = str(error.errors()[0]["loc"][0])
            if key not in options:
                raise InputError(f'it needs a topology, such as {key} = "ring:4"') from None
            kinds = {
                each["type"].partition("_")[0] for each in error.errors() if each["loc"][0] == key
            }
            words = {
                "int": "a whole number",
                "float": "a number",
                "string": "text",
                "list": "a list",
            }
            wanted = " or ".join(word for kind, word in words.items() if kind in kinds)
            hint = "; to try several, list them under [sweep]" * isinstance(options[key], list)
            raise InputError(
                f"{_place(self.text, key)}{key} must be {wanted}, not {options[key]!r}{hint}"
            ) from None


def read_study(path: Path) -> StudyFile:
    notes: list[str] = []
    with located(str(path)):
        text = decode(read_bytes(path), notes)
        try:
            options = _normalised(tomllib.loads(text), text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        given = options.pop("sweep", {})
        if not isinstance(given, dict):
            raise InputError(f"{_place(text, 'sweep')}sweep must be a table, [sweep]")
        for key in options.keys() - _Options.model_fields.keys():
            problem = unknown("key", key, [*_Options.model_fields, "sweep"])
            raise InputError(f"{_place(text, key)}{problem}")
        sweep = _sweep(_normalised(given, text), options, text)
    return StudyFile(path, text, options, sweep, [f"{path.name}: {each}" for each in notes])


def _sweep(sweep: dict[str, Any], options: dict[str, Any], text: str) -> dict[str, list[Any]]:
    used = {
        name.lower() for name in _PLACEHOLDER.findall(repr([*options.values(), *sweep.values()]))
    }
    for name in used - sweep.keys():
        raise InputError(f"{{{name}}} has no values; list them as {name} = [...] under [sweep]")
    for key, values in list(sweep.items()):
        with located(_place(text, key).removesuffix(": ")):
            if key not in _Options.model_fields and key not in used:
                problem = unknown("key", key, [*_Options.model_fields, *used])
                raise InputError(f"{problem} A parameter is swept by writing {{{key}}} in its spec")
            if key in options:
                raise InputError(f"{key} is given both as an option and under [sweep]")
            if key in _LISTS and key not in used:
                options[key] = sweep.pop(key)
                continue
            if key in ("plugins", "jobs", "title"):
                raise InputError(f"{key} has no effect on a row, so it cannot be swept")
            if not isinstance(values, list) or not values or not all(map(_is_plain, values)):
                raise InputError(f"under [sweep], {key} must be a list of the values to try")
            sweep[key] = list({repr(value): value for value in values}.values())
    if (count := math.prod(map(len, sweep.values()))) > MAX_POINTS:
        raise InputError(
            f"the sweep has {count:,} combinations; the limit is {MAX_POINTS:,} points"
        )
    return sweep


def _is_plain(value: object) -> bool:
    items = value if isinstance(value, list) else [value]
    return all(
        isinstance(x, str | int) or (isinstance(x, float) and math.isfinite(x)) for x in items
    )


def _normalised(table: dict[str, Any], text: str) -> dict[str, Any]:
    """Keys as Python spells them: `Link-Load` is `link_load`, and `policy` is `policies`."""
    found = {}
    for key, value in table.items():
        name = key.strip().lower().replace("-", "_")
        name = _ALIASES.get(name, name)
        if name in found:
            raise InputError(f"{_place(text, key)}{name} is given twice")
        found[name] = value
    return found


def _filled(value: Any, swept: dict[str, Any]) -> Any:
    if isinstance(value, list):
        return [_filled(item, swept) for item in value]
    if isinstance(value, str):
        return _PLACEHOLDER.sub(lambda found: format_value(swept[found[1].lower()]), value)
    return value


def _place(text: str, key: str) -> str:
    pattern = re.escape(key).replace("_", "[-_]")
    for at, line in enumerate(text.split("\n"), 1):
        if re.match(rf"\s*\[?\"?{pattern}\"?\s*[=\].]", line, re.IGNORECASE):
            return f"line {at}: "
    return ""
