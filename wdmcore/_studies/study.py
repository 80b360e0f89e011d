"""Running a study into its folder, and reading the results back."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from wdmcore._errors import InputError, StorageError, located
from wdmcore._files.text import decode, parse_json, read_bytes
from wdmcore._options.study_file import read_study
from wdmcore._reports.printable import FORMAT, Summary
from wdmcore._reports.results import Results
from wdmcore._reports.tables.pivot import ROW_KEYS
from wdmcore._runtime.writing import FileName
from wdmcore._studies.planning import Planner
from wdmcore._studies.points import compute_all, parse_jobs
from wdmcore._studies.rows import Group, results_of
from wdmcore._studies.store import Store, has_store, opened


def run_study(
    file: FileName, output: FileName, *, jobs: int | None = None, scheduler: str | None = None
) -> Results:
    """Compute the points of a study file that the folder `output` does not hold yet.

    Each is stored as it finishes. At the end all rows go to results.json and results.csv there.
    The study's plugin files are run, as any program is.
    """
    study = read_study(Path(file))
    plan = Planner(study).plan()
    jobs = parse_jobs(study.options.get("jobs") if jobs is None else jobs)
    with opened(output, create=True) as store:
        store.set_plan(plan.record)
        missing = [key for key in plan.points if store.outcome(key) is None]
        repairs = _damage_notes(store, "were computed again")
        for place, outcome in compute_all([plan.points[key] for key in missing], jobs, scheduler):
            store.add(missing[place], outcome)
        store.damaged.clear()
        _, results = _gather(store, plan.record)
    for name in ("results.json", "results.csv"):
        results.save(Path(output, name))
    results.provenance["notes"] += repairs
    results.provenance["points"] = {
        "computed": len(missing),
        "reused": len(plan.points) - len(missing),
    }
    return results


def plan_study(file: FileName, output: FileName | None = None) -> Summary:
    """List a study's points, and which the folder holds already. Nothing is computed or written."""
    plan = Planner(read_study(Path(file))).plan()
    stored = set()
    if output is not None and has_store(output):
        with opened(output) as store:
            stored = {key for key in plan.points if store.outcome(key) is not None}
    axis = plan.record["provenance"]["axis"]
    listed = [
        group["swept"]
        | {axis: getattr(plan.points[key].scenario, axis)}
        | {"policy": plan.points[key].policy.label, "stored": key in stored}
        for group in plan.record["groups"]
        for key in group["keys"]
    ]
    return Summary(
        facts={"points": len(listed), "to_compute": len(plan.points) - len(stored)},
        tables={"by_point": listed},
        notes=plan.record["notes"],
        provenance=plan.record["provenance"],
    )


def load_results(source: FileName) -> Results:
    """The results in a study's folder, as far as it has got, or in a saved JSON file."""
    if Path(source).is_dir():
        return load_study(source)[2]
    with located(str(source)):
        document = parse_json(decode(read_bytes(source), []))
        if not isinstance(document, dict) or not {"format", "provenance", "rows"} <= set(document):
            raise InputError("it is not a file of wdmcore's results")
        if document["format"] != FORMAT:
            raise InputError(f"it has format {document['format']}, not {FORMAT}; upgrade wdmcore")
        rows = document["rows"]
        if not isinstance(rows, list) or not all(
            isinstance(row, dict) and row.keys() >= set(ROW_KEYS) for row in rows
        ):
            raise InputError(f"each row must have the keys {', '.join(ROW_KEYS)}")
    return Results(rows, document["provenance"])


def load_study(folder: FileName) -> tuple[Any, list[Group], Results]:
    """The stored plan, its groups of finished points, and their results."""
    with opened(folder) as store:
        if (record := store.plan()) is None:
            raise StorageError(f"the study in {folder} never started; run it again")
        return record, *_gather(store, record)


def _gather(store: Store, record: Any) -> tuple[list[Group], Results]:
    groups, missing = [], 0
    for group in record["groups"]:
        outcomes = [outcome for key in group["keys"] if (outcome := store.outcome(key))]
        missing += len(group["keys"]) - len(outcomes)
        if outcomes:
            groups.append(Group(group["swept"], outcomes, group["baseline"]))
    notes = [f"the study is unfinished: {missing:,} point(s) are missing"] if missing else []
    notes += _damage_notes(store, "were left out; run the study again")
    return groups, results_of(groups, record["provenance"], notes + record["notes"])


def _damage_notes(store: Store, outcome: str) -> list[str]:
    if not store.damaged:
        return []
    return [f"{len(store.damaged):,} damaged point(s) failed their checksums, and {outcome}"]
