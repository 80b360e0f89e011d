"""Groups of points, and which point each is compared with under `--relative-to`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from wdmcore._errors import InputError, unknown
from wdmcore._model.braces import format_value
from wdmcore._options.study import row_key
from wdmcore._options.table import option_name

T = TypeVar("T")
U = TypeVar("U")


@dataclass
class Group(Generic[T]):
    """The policies at one load, under one setting of whatever is swept.

    Attributes:
        swept: The setting, as keys of the rows.
        members: Each policy's point, by label.
        step: The load's place among the loads.
        relative_to: The option, as it was given.
        baselines: By label, the point that each is compared with, where there is one.
        bounded: Whether the members include the bound, and hold their rewards for the gap.
    """

    swept: dict[str, Any]
    members: dict[str, T]
    step: int = 0
    relative_to: str | None = None
    baselines: dict[str, T] = field(default_factory=dict)
    bounded: bool = False

    def points(self) -> list[T]:
        return [*self.members.values(), *self.baselines.values()]

    def mapped(self, lookup: Callable[[T], U | None]) -> Group[U]:
        """With each point replaced by what `lookup` gives, or left out if that is None."""
        members, baselines = (
            {label: found for label, point in own.items() if (found := lookup(point)) is not None}
            for own in (self.members, self.baselines)
        )
        return Group(self.swept, members, self.step, self.relative_to, baselines, self.bounded)


def set_baselines(groups: Sequence[Group[T]]) -> None:
    """A point's baseline differs from it only in what `relative_to` names.

    That is a policy, a swept value, KEY=VALUE, or several of these with semicolons between.
    """
    group_at = {(group.step, *map(format_value, group.swept.values())): group for group in groups}
    values = {key: [format_value(each.swept[key]) for each in groups] for key in groups[0].swept}
    for group in groups:
        if group.relative_to is None:
            continue
        labels = list(group.members)
        policy, fixed = _parse(group.relative_to, labels, values)
        setting = {key: format_value(value) for key, value in group.swept.items()} | fixed
        other = group_at.get((group.step, *setting.values()))
        if other is None:
            continue
        theirs = list(other.members.values())
        for label in labels:
            wanted = label if policy is None else policy
            # A label that holds a swept value changes with it, but keeps its place.
            if wanted in other.members:
                baseline = other.members[wanted]
            elif len(theirs) == len(labels):
                baseline = theirs[labels.index(wanted)]
            else:
                continue
            if other is not group or label != wanted:
                group.baselines[label] = baseline


def _parse(
    text: str, labels: list[str], values: dict[str, list[str]]
) -> tuple[str | None, dict[str, str]]:
    """The policy that is named, if any, and the swept values."""
    by_label = {label.lower(): label for label in reversed(labels)}
    policy = None
    fixed: dict[str, str] = {}
    for part in [text] if text.lower() in by_label else map(str.strip, text.split(";")):
        if part.lower() in by_label:
            policy = by_label[part.lower()]
            continue
        name, _, rest = part.partition("=")
        key = row_key(option_name(name))
        keys, value = ([key], rest.strip()) if rest and key in values else (list(values), part)
        found = {k: x for k in keys for x in values[k] if x.lower() == value.lower()}
        if len(found) > 1:
            choices = " or ".join(f"{key}={value}" for key in found)
            raise InputError(f"--relative-to {part} could be {choices}; write which")
        if not found:
            settings = [f"{key}={value}" for key in values for value in dict.fromkeys(values[key])]
            what = "policy or swept value" if values else "policy"
            raise unknown(f"--relative-to {what}", part, [*labels, *settings])
        fixed |= found
    return policy, fixed
