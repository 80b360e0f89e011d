"""Study files: the options of `compare` in TOML, and a sweep over any of them."""

from __future__ import annotations

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from wdmcore._errors import InputError, located, unknown
from wdmcore._files.source import split_settings
from wdmcore._files.text import decode, read_bytes
from wdmcore._hooks import specs
from wdmcore._hooks.registry import Registry
from wdmcore._options.benchmarks import names_benchmark
from wdmcore._options.networks import known_network, names_file
from wdmcore._options.study import Study, checked_sweep, known_options
from wdmcore._options.table import Option, option_name

_PARAMETER_TYPES = (bool, int, float, str, list)
_TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    list: "a list",
    dict: "a table",
}


def read_study(path: Path) -> Study:
    notes: list[str] = []
    with located(str(path)):
        text = decode(read_bytes(path), notes)
        try:
            options = _normalised(tomllib.loads(text), text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        given = options.pop("sweep", {})
        if not isinstance(given, dict):
            with located(_place(text, "sweep")):
                raise InputError("sweep must be a table, [sweep]")
        given = _normalised(given, text)
        plugins = options.get("plugins", ())
        files = (
            [plugins] if isinstance(plugins, str) else plugins if isinstance(plugins, list) else []
        )
        known = known_options([*options, *given], [path.parent / str(each) for each in files])
        sweep = checked_sweep(given, options, known, {key: _place(text, key) for key in given})
        if "topology" not in options | sweep:
            raise InputError('it needs a topology, such as topology = "ring:4"')
        study = Study(options, sweep, path, text, [f"{path.name}: {each}" for each in notes], known)
        for key, value in options.items():
            with located(_place(text, key)):
                if key not in known:
                    raise unknown("key", key, [*known, "sweep"])
                _check_type(key, value, known[key].written)
        for key, values in sweep.items():
            wanted = known[key].written if key in study.swept_options else _PARAMETER_TYPES
            with located(_place(text, key)):
                for value in values:
                    _check_type(key, value, wanted)
    return study


def _check_type(key: str, value: object, wanted: tuple[type, ...]) -> None:
    """Defaults and ranges are checked where `compare` checks them."""
    accepted = {*wanted, int} if float in wanted else set(wanted)
    items = value if isinstance(value, list) and list in wanted else [value]
    if any(type(item) not in accepted - {list} for item in items):
        names = " or ".join(name for kind, name in _TYPE_NAMES.items() if kind in wanted)
        hint = "; to try several, list them under [sweep]" if isinstance(value, list) else ""
        raise InputError(f"{key} must be {names}, not {value!r}{hint}")


def beside(folder: Path, option: Option, value: Any, registry: Registry) -> Any:
    """An option's value with any file's path, alone or within a spec, taken from this folder."""
    if isinstance(value, list) and option.file:
        return [beside(folder, option, each, registry) for each in value]
    if not isinstance(value, str) or not (option.file or option.plugin) or value.isdecimal():
        return value
    kind = option.plugin
    if kind == "feature":  # whose spec lacks its name
        return _with_files_beside(folder, f":{value}")[1:]
    if kind == "topology" and names_benchmark(value, registry):
        return value
    if kind is None or not registry.has(kind, value):
        exists = os.path.isfile(split_settings(folder / value)[0])
        if not exists and kind == "topology" and known_network(value, registry) is not None:
            return value
        return folder / value if exists or names_file(value, kind, registry) else value
    return _with_files_beside(folder, value)


def _with_files_beside(folder: Path, value: str) -> str:
    name, parts = specs.split(value)
    for at, part in enumerate(parts):
        key, text = specs.keyword_and_value(part)
        if os.path.isfile(folder / text):
            # The dot keeps a folder such as a=b from reading as a keyword.
            path = os.path.join(os.curdir, folder / text) if "=" in str(folder) else folder / text
            parts[at] = f"{key}={path}" if key else str(path)
    return ":".join([name, *parts])


def _normalised(table: dict[str, Any], text: str) -> dict[str, Any]:
    found = {}
    for key, value in table.items():
        if option_name(key) in found:
            with located(_place(text, key)):
                raise InputError(f"{option_name(key)} is given twice")
        found[option_name(key)] = value
    return found


def _place(text: str, key: str) -> str:
    pattern = re.escape(key).replace("_", "[-_]")
    for at, line in enumerate(text.split("\n"), 1):
        if re.match(rf"\s*\[?\"?{pattern}\"?\s*[=\].]", line, re.IGNORECASE):
            return f"line {at}"
    return ""
