"""What a file of results says of its own making."""

from __future__ import annotations

from typing import Any, TypedDict


class Provenance(TypedDict, total=False):
    """Each command fills in the keys that apply to it, and older files lack the later ones."""

    # What is needed to repeat the run.
    command: str
    scenario: dict[str, Any]  # the options, each plugin's feature among them
    sweep: dict[str, Any]
    axis: str  # which of the next two was given
    load: list[float]
    link_load: list[float]
    policies: Any
    metrics: list[str]
    relative_to: Any
    method: str
    calls: int
    precision: float | None
    bound: bool
    seed: Any
    files: dict[str, str]  # the SHA-256 of each
    versions: dict[str, str]
    plugins: list[dict[str, Any]]

    # Of one command alone.
    title: str
    study: str | None  # its file's text
    points: dict[str, int]
    blocking: float
    target: str
    solve_for: str
    add: dict[str, int]
    growth: dict[str, Any]  # the runs, the calls in each, and the yearly growth
    benchmarks: dict[str, dict[str, Any]]
    options: dict[str, str]
    runs: list[Provenance]  # that the rows were gathered from

    # What was found, beyond the rows.
    notes: list[str]
    asides: list[str]  # those of the notes that only give background
    calls_simulated: list[int | None]
    rankings: list[dict[str, Any]]
    curves: list[dict[str, Any]]

    # What tables and plots need.
    labels: dict[str, str]
    label_templates: list[str]
    classes: dict[str, list[str]]
    class_labels: dict[str, str]
    keyed_by: dict[str, str]  # by metric, what its keys are if they are not classes
    units: dict[str, str]
    bound_paths: list[int]
    probabilities: list[str]
    better: dict[str, str]
    networks: dict[str, dict[str, Any]]
