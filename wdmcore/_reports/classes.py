"""What tables and plots call the classes."""

from __future__ import annotations

from collections.abc import Iterable

from wdmcore._model.scenario import Scenario
from wdmcore._reports.provenance import Provenance


def class_labels(scenarios: Iterable[Scenario]) -> dict[str, str]:
    """By the name that rows give it, as "3 hops" for "3"; none unless the scenarios agree."""
    of_each = list(map(_labels_in, scenarios))
    labels = {name: label for own in of_each for name, label in own.items()}
    return labels if all(own and own.items() <= labels.items() for own in of_each) else {}


def _labels_in(scenario: Scenario) -> dict[str, str]:
    if scenario.paths.class_by == "hops":
        return {name: _counted(name, "hop") for name in scenario.class_names}
    if scenario.paths.class_by != "size":
        return {}
    if scenario.call_sizes.are_rates:
        return {name: f"{name} Gb/s" for name in scenario.class_names}
    return {name: _counted(name, "slot") for name in scenario.class_names}


def _counted(number: str, noun: str) -> str:
    return f"{number} {noun}" if number == "1" else f"{number} {noun}s"


def noun_for(metric: str, provenance: Provenance) -> str:
    """What its keys are."""
    return provenance.get("keyed_by", {}).get(metric.removesuffix("_change"), "class")


def class_label(metric: str, key: str | None, provenance: Provenance) -> str:
    if key is None:
        return "all"
    noun = noun_for(metric, provenance)
    labels = provenance.get("class_labels", {}) if noun == "class" else {}
    return labels.get(key, f"{noun} {key}" if key.isdigit() else key)


def classes_named(name: str, keys: Iterable[str | None]) -> set[str | None]:
    """Those of the rows' classes that a user means. The whole network's is "all"."""
    return {key for key in keys if ("all" if key is None else key).casefold() == name.casefold()}
