"""The field's names for complete sharing under a routing and an assignment, such as ksp-ff."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from wdmcore_plugins.policies.thresholds import CompleteSharing

_USUAL_PATHS = 5
_ASSIGNMENTS = {
    "ff": "first-fit",
    "lf": "last-fit",
    "rf": "random",
    "mu": "most-used",
    "lu": "least-used",
    "bf": "best-fit",
    "ef": "exact-fit",
    "flf": "first-last-fit",
}


@dataclass(frozen=True)
class Heuristic(CompleteSharing):
    paths: int | None  # None for those of --paths, if that is given
    routing: str
    assignment: str

    def own_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        found = {"routing": f"wdmcore.{self.routing}", "assignment": f"wdmcore.{self.assignment}"}
        if self.paths is None:
            return found if given.get("paths") is not None else found | {"paths": _USUAL_PATHS}
        return found | {"paths": self.paths}


def _on_one_path(assignment: str) -> Callable[[], Heuristic]:
    def policy() -> Heuristic:
        return Heuristic(1, "first", assignment)

    policy.__doc__ = f"cs on the shortest path, by {assignment}."
    return policy


def _on_k_paths(routing: str, assignment: str) -> Callable[..., Heuristic]:
    def policy(paths: int | None = None) -> Heuristic:
        return Heuristic(paths, routing, assignment)

    policy.__doc__ = f"cs on --paths or else 5, routed by {routing}, by {assignment}."
    return policy


def heuristics() -> dict[str, Callable[..., Heuristic]]:
    found: dict[str, Callable[..., Heuristic]] = {}
    for short, name in _ASSIGNMENTS.items():
        found[f"sp-{short}"] = _on_one_path(name)
        found[f"ksp-{short}"] = _on_k_paths("first", name)
        found[f"llp-{short}"] = _on_k_paths("least-loaded", name)
    return dict(sorted(found.items())) | {"ff-ksp": _on_k_paths("lowest-slot", "first-fit")}
