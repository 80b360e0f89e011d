"""Each plugin's feature as an option, and the sources of requests.

Like the table of options it imports nothing heavy, unless there are plugins to ask.
"""

from __future__ import annotations

import collections.abc
import typing
from collections.abc import Mapping
from importlib import metadata
from typing import TYPE_CHECKING, Any

from wdmcore._errors import InputError, PluginError
from wdmcore._options.table import OPTIONS, SCENARIO, Option, option_name

if TYPE_CHECKING:
    from wdmcore._hooks.registry import Entry, Plugins, Registry
    from wdmcore._model.assumptions import Named

_ON, _OFF = ("on", "yes", "true"), ("none", "off", "no", "false")
# The flags that are no options of a study, and the causes of loss. A feature's name is both.
_TAKEN = (
    "sweep output format plot plot_width plot_axis panel panels scheduler store explain add "
    "blocking target solve_for algorithm tolerance horizon curves save list_paths help actions "
    "observation rewards exact needs names reach capacity continuity unreachable refused noise "
    "transceiver regenerator runs yearly demands steps"
)


def list_options(plugins: Plugins = (), *, features: bool = True) -> dict[str, Option]:
    """The options of a scenario, by keyword: the framework's, and then each plugin's feature."""
    found = {name: option for name, option in SCENARIO.items() if option.help}
    if features and (plugins or len(metadata.entry_points(group="wdmcore")) > 1):
        from wdmcore._hooks.registry import Registry

        found |= feature_options(Registry(plugins, warn=False))
    return found


def feature_options(registry: Registry) -> dict[str, Option]:
    found = {}
    for key, entry in _entries(registry).items():
        accepted = entry.parameters()
        kinds = _kinds(accepted[0].annotation) if accepted else set()
        takes_a_list = kinds & {list, tuple, collections.abc.Sequence, collections.abc.Iterable}
        rest = "".join(f"[:{each.name}=...]" for each in accepted[1:])
        found[key] = Option(
            None,
            (bool, int, float, str, *[list] * bool(takes_a_list)),
            accepted[0].name.upper() + rest if accepted else "on|off",
            entry.summary,
            plugin="feature",
            alone=None if any(each.default is each.empty for each in accepted) else "on",
        )
    return found


def _entries(registry: Registry) -> dict[str, Entry]:
    """By keyword."""
    found: dict[str, Entry] = {}
    for entry in (each for each in registry.entries if each.kind == "feature"):
        key = option_name(entry.name)
        if key.isidentifier() and key not in OPTIONS and key not in _TAKEN.split():
            found.setdefault(key, entry)
        elif not entry.provider.installed:
            raise PluginError(
                f"{entry.provider.origin}: a feature's name is its option and its cause of loss, "
                f"so it cannot be '{entry.name}'; rename it"
            )
    return found


def _kinds(hint: Any) -> set[Any]:
    """Those that a value of this type may be."""
    origin = typing.get_origin(hint) or hint
    if origin in (typing.Union, type(int | str)):
        return {kind for each in typing.get_args(hint) for kind in _kinds(each)}
    return {origin}


def features_given(options: Mapping[str, Any], registry: Registry) -> tuple[Named, ...]:
    """Those that are on, in the order in which their plugins were loaded."""
    from wdmcore._features.feature import Feature

    found = []
    for key, entry in _entries(registry).items():
        given = options.get(key)
        if not isinstance(given, Feature):
            given = _spec(entry, given)
        if given is not None:
            found.append(_named("feature", given, Feature, registry, entry.name))
            found[-1].plugin._check_methods()
    return tuple(found)


def _spec(entry: Entry, value: object) -> str | None:
    """None if the feature is off. A first parameter that is itself true or false is given that."""
    from wdmcore._model.braces import format_value

    text, accepted = format_value(value).strip(), entry.parameters()
    kinds = _kinds(accepted[0].annotation) if accepted else set()
    if text.lower() in (_OFF[:1] if bool in kinds else _OFF):
        return None
    is_bare = not text or (text.lower() in _ON and bool not in kinds)
    return entry.name if is_bare else f"{entry.name}:{text}"


def arrivals_given(given: object, registry: Registry) -> Named | None:
    from wdmcore._model.arrivals import Arrivals
    from wdmcore._model.checks import number

    if given is None or (
        isinstance(given, str)
        and given.lower().removeprefix("wdmcore.") == "poisson"
        and registry.find("arrivals", given).is_built_in
    ):
        return None
    found = _named("arrivals", given, Arrivals, registry)
    found.plugin._check_methods()
    if found.plugin.horizon is not None:
        number(found.plugin.horizon, f"the horizon of {found.name}", positive=True)
    return found


def _named(kind: str, given: Any, base: type, registry: Registry, name: str = "") -> Named:
    from wdmcore._hooks import specs
    from wdmcore._model.assumptions import Named

    if isinstance(given, str):
        name, plugin = registry.find(kind, given).name, registry.build(kind, given)
    else:
        name, plugin = name or registry.name_of(kind, type(given)), given
    if not isinstance(plugin, base):
        error = PluginError if isinstance(given, str) else InputError
        raise error(f"the {kind} {given} must be a wdmcore.{base.__name__}, not {plugin!r}")
    return Named(name, given if isinstance(given, str) else specs.spec_of(name, given), plugin)
