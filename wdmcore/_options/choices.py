"""The policies, the metrics and the effort that options name."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from wdmcore._engines.evaluation import DEFAULT_CALLS, Effort
from wdmcore._engines.saved.archives import load_policy
from wdmcore._errors import InputError, PluginError, unknown
from wdmcore._hooks import specs
from wdmcore._hooks.registry import Registry
from wdmcore._model.checks import number, whole
from wdmcore._model.policies import Policy
from wdmcore._model.tally import Metric
from wdmcore._options.networks import names_file

PolicyLike = str | os.PathLike[str] | Policy
Policies = PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike]
Metrics = str | Metric | Iterable[str | Metric]
_OWN_OPTION = re.compile(r":\s*(paths|routing|assignment)\s*=\s*((?:[A-Za-z]:[\\/])?[^:]*)", re.I)
_METHODS = ("auto", "exact", "simulate", "approximate")


@dataclass(frozen=True)
class NamedPolicy:
    label: str  # in the rows
    spec: str
    policy: Policy
    located: str | None = None  # the spec without `options`, and with its files' paths made whole
    is_an_object: bool = False  # whose spec need not tell all about it
    options: Mapping[str, Any] = field(default_factory=dict)  # of its scenario, from its spec

    def own_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        found = {**self.policy.own_options(given), **self.options}
        for key in found.keys() - {"paths", "routing", "assignment"}:
            raise PluginError(f"{self.label}: a policy cannot have its own {key}")
        return found

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """The simulator knows a policy by its class, and the user by its name."""
        kind, name = type(self.policy).__name__, specs.split(self.spec)[0]
        try:
            yield
        except Exception as error:
            if kind.lower() != name.lower() and str(error).startswith(kind):
                error.args = (f"policy {name}: {error}",)
            elif kind != name and f"This happened in the plugin {kind}." in getattr(
                error, "__notes__", ()
            ):
                error.__notes__[-1] = f"This happened in the policy {name} ({kind})."
            raise

    def spec_after(self, chosen: Policy) -> str:
        """The spec with what the policy chose filled in."""
        if chosen is self.policy or type(chosen) is not type(self.policy):
            return self.spec
        own = "".join(each[0] for each in _OWN_OPTION.finditer(self.spec) if self.options)
        return specs.spec_of(specs.split(self.spec)[0], chosen) + own


def parse_effort(method: Any, calls: object, precision: object) -> Effort:
    if method not in _METHODS:
        raise unknown("method", str(method), _METHODS)
    effort = Effort(method, DEFAULT_CALLS if precision is None else 10**9)
    if calls is not None:
        effort = replace(effort, calls=whole(calls, "the number of calls", 100, 1e15))
    if precision is not None:
        share = number(precision, "the precision", positive=True)
        if share >= 1:
            raise InputError(f"the precision is a share below 1, such as 0.05, not {precision}")
        effort = replace(effort, precision=share)
    return effort


def parse_seed(seed: object) -> int:
    return whole(seed, "the seed", 0)


def parse_jobs(jobs: object) -> int | None:
    return None if jobs is None else whole(jobs, "the number of jobs", 1)


def named_policy(given: object, registry: Registry) -> NamedPolicy:
    if isinstance(given, Policy):
        spec = specs.spec_of(registry.name_of("policy", type(given)), given)
        given._check_methods()
        return NamedPolicy(spec, spec, given, is_an_object=True)
    if not isinstance(given, str | os.PathLike):
        hint = "; make an instance of it" if isinstance(given, type) else ""
        raise InputError(f"a policy is a spec or a wdmcore.Policy, not {given!r}{hint}")
    label, spec = label_and_spec(given, registry)
    bare, options = _without_own_options(spec, registry)
    is_file = names_file(bare if isinstance(given, str) else given, "policy", registry)
    policy = load_policy(bare) if is_file else registry.build("policy", bare)
    if not isinstance(policy, Policy):
        raise PluginError(
            f"policy {spec} must be a wdmcore.TablePolicy, CallbackPolicy or other Policy, "
            f"not {policy!r}"
        )
    policy._check_methods()
    return NamedPolicy(label, spec, policy, bare, options=options)


def _without_own_options(spec: str, registry: Registry) -> tuple[str, dict[str, str]]:
    """Every policy takes the keys paths, routing and assignment, unless it has such a parameter."""
    if os.path.isfile(spec):
        return spec, {}
    is_plugin, options = registry.has("policy", spec), dict[str, str]()
    parameters = {x.name for x in registry.find("policy", spec).parameters()} if is_plugin else ()

    def taken_out(found: re.Match[str]) -> str:
        key = found[1].lower()
        if key in options:
            raise InputError(f"{spec}: {key} is given twice")
        if key not in parameters:
            options[key] = found[2].strip()
        return found[0] if key in parameters else ""

    return _OWN_OPTION.sub(taken_out, spec), options


def label_and_spec(
    given: str | os.PathLike[str], registry: Registry, folder: Path = Path()
) -> tuple[str, str]:
    """From LABEL=SPEC, where either may have an = of its own. A bare spec is its own label."""

    def is_policy(spec: str) -> bool:
        return registry.has("policy", spec) or any(
            os.path.isfile(folder / each) for each in (spec, _OWN_OPTION.sub("", spec))
        )

    text = os.fspath(given)
    if not isinstance(given, str) or is_policy(text):
        return text, text
    splits = [(text[:at].strip(), text[at + 1 :].strip()) for at, x in enumerate(text) if x == "="]
    # Where no part is a policy, the error is about the one that was most likely meant.
    likely = [each for each in splits if ":" not in each[0]][-1:]
    for label, spec in [each for each in splits if is_policy(each[1])] + likely:
        if not label or not spec:
            raise InputError(
                f"'{text}' lacks a label or a spec; write LABEL=SPEC, as in Ours=price"
            )
        return label, spec
    return text, text


def named_policies(given: Policies, registry: Registry) -> list[NamedPolicy]:
    if isinstance(given, Mapping):
        found = [replace(named_policy(p, registry), label=label) for label, p in given.items()]
    else:
        found = [named_policy(each, registry) for each in distinct(given)]
    return with_distinct_labels(found)


def with_distinct_labels(found: list[NamedPolicy]) -> list[NamedPolicy]:
    if not found:
        raise InputError("give at least one policy")
    for label, count in Counter(each.label for each in found).items():
        if count > 1:
            raise InputError(
                f"two policies have the same name, {label}; give each its own, as in LABEL=SPEC "
                "or {name: policy}"
            )
    return found


def named_metrics(given: Metrics, registry: Registry) -> dict[str, Metric]:
    found: dict[str, Metric] = {}
    from_specs: set[str] = set()  # which may be named again, for another class
    for each in distinct(given):
        if not isinstance(each, str) and not callable(each):
            raise InputError(f"a metric is a spec or a function of a tally, not {each!r}")
        name = each if isinstance(each, str) else registry.name_of("metric", each)
        if name in found and not (isinstance(each, str) and name in from_specs):
            raise InputError(f"two metrics are named {name}; rename one")
        if isinstance(each, str):
            each = _spec_and_class(each, registry)[0]
            own, _, rest = each.partition(":")
            entry = registry.find("metric", each)
            name = entry.full_name if "." in own else entry.name
            name = f"{name}:{rest}" if rest else name
            each = entry.build(each)
            from_specs.add(name)
        found[name] = each
    if not found:
        raise InputError("give at least one metric")
    return found


def chosen_classes(given: Metrics, registry: Registry) -> dict[str, set[str]]:
    """By metric, the classes that METRIC:CLASS asks for. An empty name stands for all of them."""
    found: dict[str, set[str]] = {}
    for each in distinct(given):
        key = _spec_and_class(each, registry)[1] if isinstance(each, str) else ""
        (name,) = named_metrics([each], registry)
        found.setdefault(name, set()).add(key)
    return found


def _spec_and_class(text: str, registry: Registry) -> tuple[str, str]:
    """A metric's bare first value fills its parameter, if it has one. Then `class=` says which."""
    entry = registry.find("metric", text)
    before, colon, last = text.rpartition(":")
    keyword, value = specs.keyword_and_value(last.strip())
    if not colon or not value or keyword.lower() not in ("", "class"):
        return text, ""
    if keyword or not entry.parameters():
        return before, value
    try:
        specs.arguments(text, entry.parameters())
    except InputError:
        if ":" in before or value.lower() == "all":
            return before, value
    return text, ""


def distinct(given: Any) -> list[Any]:
    """One thing or several, as a list in which no spec repeats."""
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [x for at, x in enumerate(items) if not isinstance(x, str) or x not in items[:at]]
