"""Every name that plugins provide, and building the thing that a spec names."""

from __future__ import annotations

import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import Any

import pluggy

from wdmcore import hookspecs
from wdmcore._errors import InputError, PluginError, unknown
from wdmcore._hooks import specs
from wdmcore._hooks.providers import Provider, check_apart, file_provider, installed_providers
from wdmcore._model.braces import format_value
from wdmcore._runtime.guard import record_input
from wdmcore._runtime.notes import in_words

HOOKS = {
    "topology": "wdmcore_topologies",
    "traffic": "wdmcore_traffic",
    "assignment": "wdmcore_assignments",
    "routing": "wdmcore_routings",
    "policy": "wdmcore_policies",
    "metric": "wdmcore_metrics",
    "benchmark": "wdmcore_benchmarks",
    "noise": "wdmcore_noise_models",
    "feature": "wdmcore_features",
    "arrivals": "wdmcore_arrivals",
}
_FLAGS = {kind: f"--{kind} " for kind in HOOKS}
_FLAGS |= {"topology": "", "policy": "-p ", "metric": "-m ", "benchmark": "benchmark:"}
_FLAGS |= {"noise": "--physical live:model=", "feature": "--"}
Plugins = Iterable[object] | str | os.PathLike[str] | ModuleType


@dataclass(frozen=True)
class Entry:
    kind: str
    name: str
    provider: Provider
    factory: Callable[..., Any]

    @property
    def full_name(self) -> str:
        return f"{self.provider.name}.{self.name}"

    @property
    def is_built_in(self) -> bool:
        return self.provider.installed and self.provider.name == "wdmcore"

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.factory) or "").partition("\n")[0]

    @property
    def takes_tally(self) -> bool:
        return self.kind == "metric" and not isinstance(self.factory, type)

    def parameters(self) -> list[inspect.Parameter]:
        return specs.parameters(self.factory, skip=self.takes_tally)

    def build(self, spec: str) -> Any:
        arguments = specs.arguments(spec, self.parameters())
        for file in specs.files_in(spec):  # which the plugin opens by itself
            record_input(file, may_be_ours=True)
        if inspect.isabstract(self.factory):
            raise PluginError(_unfinished(self.factory))
        return partial(self.factory, **arguments) if self.takes_tally else self.factory(**arguments)


class Registry:
    """The installed plugins and the given ones: files, or objects with hook implementations."""

    def __init__(self, plugins: Plugins = (), *, warn: bool = True) -> None:
        self.entries: list[Entry] = []
        self.providers: list[Provider] = []
        self.problems: list[str] = []
        self.notes: list[str] = []  # about the names that were looked up
        for provider in installed_providers():
            problem = provider.problem
            if problem is None:
                try:
                    self._add(provider)
                except Exception as error:
                    problem = f"{type(error).__name__}: {error}"
            if problem:
                self.problems.append(
                    f"plugin '{provider.name}' ({provider.origin}) was left out: {problem}"
                )
        several = isinstance(plugins, Iterable) and not isinstance(plugins, str)
        for plugin in plugins if several else [plugins]:  # type: ignore[union-attr]
            self._add_given(plugin)
        self._find_clashes()
        for problem in self.problems if warn else ():
            warnings.warn(problem, stacklevel=3)

    def has(self, kind: str, spec: str) -> bool:
        return bool(self._matches(kind, specs.split(spec)[0]))

    def find(self, kind: str, spec: str) -> Entry:
        name = specs.split(spec)[0]
        matches = self._matches(kind, name)
        if not matches:
            if len(parts := spec.split(",")) > 1 and all(self.has(kind, x) for x in parts):
                flags = " ".join(f"{_FLAGS[kind]}{part.strip()}" for part in parts)
                each = (
                    f"write {flags}"
                    if kind in ("policy", "metric")
                    else f"use --sweep {kind}={spec}"
                )
                raise InputError(f"'{spec}' is more than one {kind}; {each}")
            for other in self.kinds_of(spec):
                raise InputError(
                    f"unknown {kind} '{name}'; that is the name of {_a(other)}, so write "
                    f"{_FLAGS[other]}{spec.replace(':', ' ', other == 'feature')}"
                )
            raise unknown(kind, name, (each.name for each in self.entries if each.kind == kind))
        if len(matches) > 1:
            raise InputError(_clash(matches))
        for hidden in self._all_matches(kind, name):
            text = (
                f"the {kind} '{name}' is the one from {matches[0].provider.origin}; the built-in "
                f"of that name is {hidden.full_name}"
            )
            if hidden is not matches[0] and text not in self.notes:
                self.notes.append(text)
        return matches[0]

    def kinds_of(self, spec: str) -> list[str]:
        """The kinds of thing that have this spec's name."""
        name = specs.split(spec)[0]
        found = [entry for kind in HOOKS for entry in self._all_matches(kind, name)]
        return list(dict.fromkeys(entry.kind for entry in _senior(found)))

    def build(self, kind: str, spec: str) -> Any:
        return self.find(kind, spec).build(spec)

    def name_of(self, kind: str, factory: object) -> str:
        """The name under which a class or function is registered, or else its own."""
        names = (each.name for each in self.entries if (each.kind, each.factory) == (kind, factory))
        return next(names, getattr(factory, "__name__", type(factory).__name__))

    def _matches(self, kind: str, name: str) -> list[Entry]:
        return _senior(self._all_matches(kind, name))

    def _all_matches(self, kind: str, name: str) -> list[Entry]:
        return [
            each
            for each in self.entries
            if each.kind == kind and name.lower() in (each.name.lower(), each.full_name.lower())
        ]

    def _add_given(self, plugin: object) -> None:
        if isinstance(plugin, str | os.PathLike):
            provider = file_provider(plugin)
            if any(provider.digest == each.digest for each in self.providers):
                return
            for earlier in self.providers:
                check_apart(earlier, provider)
        elif any(plugin is each.plugin for each in self.providers):
            return
        else:
            name = getattr(plugin, "__name__", type(plugin).__name__)
            provider = Provider(name, name, plugin)
        self._add(provider)

    def _add(self, provider: Provider) -> None:
        # A manager for each, so that a name or a failure is traced to the plugin that it is from.
        manager = pluggy.PluginManager("wdmcore")
        manager.add_hookspecs(hookspecs)
        try:
            manager.register(provider.plugin, provider.name)
            manager.check_pending()
        except pluggy.PluginValidationError as error:
            cause = str(error).splitlines()[0].partition(" in plugin")[0]
            raise PluginError(
                f"{provider.origin}: {cause}; the hooks take no arguments and are "
                + ", ".join(HOOKS.values())
            ) from None
        if not manager.get_hookcallers(provider.plugin):
            raise PluginError(
                f"{provider.origin} implements no hook; mark a function such as "
                "wdmcore_policies with @wdmcore.hookimpl"
            )
        self.entries += [
            Entry(kind, name, provider, factory)
            for kind, hook in HOOKS.items()
            for answer in getattr(manager.hook, hook)()
            for name, factory in _checked(answer, hook, provider).items()
        ]
        self.providers.append(provider)

    def _find_clashes(self) -> None:
        for entry in self.entries:
            matches = self._matches(entry.kind, entry.name)
            if len(matches) > 1 and entry is matches[0]:
                self.problems.append(_clash(matches))


def _unfinished(kind: Any) -> str:
    """Of a class that lacks a method which its base needs."""
    lacking = in_words(sorted(kind.__abstractmethods__))
    if lacking != "rule" and not (lacking == "admit" and hasattr(kind, "cost")):
        return f"{kind.__name__} lacks the method {lacking}, which a {kind.__base__.__name__} needs"
    takes_free = hasattr(kind, "admit") and "free" in inspect.signature(kind.admit).parameters
    base = "Cost" if hasattr(kind, "cost") else "Table" if takes_free else "Callback"
    return (
        f"{kind.__name__} must derive from wdmcore.{base}Policy, and not {kind.__base__.__name__}"
    )


def _a(kind: str) -> str:
    odd = {"assignment": "an assignment", "traffic": "a traffic pattern", "noise": "a noise model"}
    odd["arrivals"] = "a source of arrivals"
    return odd.get(kind, f"a {kind}")


def _senior(entries: list[Entry]) -> list[Entry]:
    """A plugin's name comes before a built-in's, so that a new built-in breaks no plugin."""
    return [each for each in entries if not each.is_built_in] or entries


def _clash(entries: list[Entry]) -> str:
    return (
        f"the {entries[0].kind} name '{entries[0].name}' is taken by "
        f"{' and '.join(each.provider.origin for each in entries)}; "
        f"write {' or '.join(each.full_name for each in entries)}"
    )


def _checked(answer: object, hook: str, provider: Provider) -> Mapping[str, Any]:
    if not isinstance(answer, Mapping) or not all(map(callable, answer.values())):
        raise PluginError(f"{provider.origin}: {hook} must return a dict of classes or functions")
    for name in answer:
        if not isinstance(name, str) or not re.fullmatch(r"[^:\s]([^:]*[^:\s])?", name):
            raise PluginError(f"{provider.origin}: {name!r} cannot be written in a spec; rename it")
    return answer


def list_plugins(plugins: Plugins = ()) -> dict[str, list[Any]]:
    """What is available, as {"plugins": [...], "problems": [...]}.

    Each plugin is a dict of kind, name, usage, summary, help, parameters and provider.
    """
    registry = Registry(plugins, warn=False)
    found = []
    for entry in sorted(registry.entries, key=lambda each: list(HOOKS).index(each.kind)):
        accepted = entry.parameters()
        described = [
            {
                "name": each.name,
                "type": specs.describe_type(each.annotation),
                "default": None if each.default is each.empty else format_value(each.default),
            }
            for each in accepted
        ]
        usage = "".join(
            f":{each['name']}=..."
            if each["default"] is None
            else f"[:{each['name']}={each['default']}]"
            for each in described
        )
        found.append(
            {
                "kind": entry.kind,
                "name": entry.name,
                "usage": entry.name + usage,
                "summary": entry.summary,
                "help": inspect.getdoc(entry.factory) or "",
                "parameters": described,
                "provider": entry.provider.origin,
            }
        )
    return {"plugins": found, "problems": registry.problems}
