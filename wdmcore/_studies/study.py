"""Running a study into its folder, and reading the results back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import cast

from wdmcore._errors import InputError, StorageError, located
from wdmcore._files.text import decode, parse_json, read_bytes
from wdmcore._options.choices import parse_jobs
from wdmcore._options.study import Study
from wdmcore._options.study_file import read_study
from wdmcore._reports.notes import for_a_study_file
from wdmcore._reports.printable import FORMAT, Record, Summary
from wdmcore._reports.provenance import Provenance
from wdmcore._reports.results import Results
from wdmcore._reports.tables.pivot import ROW_KEYS
from wdmcore._runtime.guard import FileName, reserve_outputs
from wdmcore._runtime.notes import asides_among
from wdmcore._runtime.writing import check_writable
from wdmcore._studies.baselines import Group
from wdmcore._studies.each_edge import rank_edges
from wdmcore._studies.folders import RESULTS, check_folder, check_report, place_of
from wdmcore._studies.keys import keys_of
from wdmcore._studies.points import Outcome, Point, compute_all
from wdmcore._studies.provenance import software
from wdmcore._studies.store import has_store, opened
from wdmcore._studies.stored import damage_notes, gather
from wdmcore._studies.study_plan import StudyPlan, axis_of, plan_of
from wdmcore._studies.views import checked_view

_UNRANKED = "the ranking is unfinished; run the study again, which resumes it"


@reserve_outputs()
def run_study(
    file: FileName,
    output: FileName,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    panels: Sequence[str] | None = None,
    plot_axis: str | None = None,
) -> Results:
    """Compute the points of a study file that the folder `output` does not hold yet.

    Each is stored as it finishes. At the end all rows go to results.json and results.csv there.
    The study's plugin files are run, as any program is. The keywords are those of `compare`.
    """
    study = read_study(Path(file))
    plan = plan_of(study, ranks=True)
    view = checked_view(study, plan, panels, plot_axis)
    jobs = parse_jobs(study.options.get("jobs") if jobs is None else jobs)
    about = _provenance(study, plan)
    groups = [x.mapped(plan.points.__getitem__) for x in plan.groups]
    counts: Counter[str] = Counter()
    record = record_of(plan, about) | {"file": place_of(Path(file), output)}
    check_folder(output, record)
    if study.ranked:
        _begin_ranking(output, plan, record)
        compute = partial(_stored_outcomes, output, plan, jobs, scheduler, counts)
        groups, about["rankings"] = rank_edges(study, plan, compute)
    points = [point for group in groups for point in group.points()]
    keys = dict(zip(map(id, points), keys_of(plan, points), strict=True))
    by_key = {keys[id(point)]: point for point in points}
    stored = [group.mapped(lambda point: keys[id(point)]) for group in groups]
    results = run_into(output, record, by_key, stored, jobs, scheduler)
    if early := counts["computed"]:
        done = results.provenance["points"]
        done |= {"computed": done["computed"] + early, "reused": max(0, done["reused"] - early)}
    return replace(results, _view=view)


def _begin_ranking(folder: FileName, plan: StudyPlan, record: Record) -> None:
    """So that a ranking that is stopped can show the edges that it has finished."""
    keys = keys_of(plan)
    groups = [asdict(group.mapped(keys.__getitem__)) for group in plan.groups]
    with opened(folder, create=True) as store:
        store.set_plan(record | {"groups": groups, "notes": [*plan.notes, _UNRANKED]})


def _stored_outcomes(
    folder: FileName,
    plan: StudyPlan,
    jobs: int | None,
    scheduler: str | None,
    counts: Counter[str],
    points: Sequence[Point],
) -> list[Outcome]:
    """For a ranking, whose points are known only as it goes. Those that are missing are added."""
    keys = keys_of(plan, points)
    with opened(folder, create=True) as store:
        found = {key: outcome for key in keys if (outcome := store.outcome(key))}
        missing = [at for at, key in enumerate(keys) if key not in found]
        for place, outcome in compute_all([points[at] for at in missing], jobs, scheduler):
            store.add(keys[missing[place]], outcome)
            found[keys[missing[place]]] = outcome
    counts["computed"] += len(missing)
    return [found[key] for key in keys]


def record_of(plan: StudyPlan, provenance: Provenance) -> Record:
    """What a store keeps of a run, beside its groups of points."""
    notes = {"notes": plan.notes, "asides": asides_among(plan.notes)}
    return {"provenance": provenance, **notes, "networks": plan.drawings}


def run_into(
    folder: FileName,
    record: Record,
    points: Mapping[str, Point],
    groups: Sequence[Group[str]],
    jobs: int | None,
    scheduler: str | None,
) -> Results:
    """Compute the points, by key, that the folder's store lacks, and write all rows beside it."""
    record = record | {"groups": [asdict(group) for group in groups]}
    with opened(folder, create=True) as store:
        store.set_plan(record)
        missing = [key for key in points if store.outcome(key) is None]
        repairs = damage_notes(store, "were computed again")
        for place, outcome in compute_all([points[key] for key in missing], jobs, scheduler):
            store.add(missing[place], outcome)
        store.damaged.clear()
        results = gather(store, record)
    for name in RESULTS:
        results.save(Path(folder, name))
    results.provenance["notes"] += repairs
    results.provenance["points"] = {
        "computed": len(missing),
        "reused": len(points) - len(missing),
    }
    return results


@reserve_outputs()
def plan_study(file: FileName, output: FileName | None = None) -> Summary:
    """List a study's points, and which the folder holds already. Nothing is computed or written."""
    study = read_study(Path(file))
    plan, axis = plan_of(study, ranks=True), axis_of(study)
    keys, stored = keys_of(plan), set()
    if output is not None and has_store(output):
        with opened(output) as store:
            stored = {key for key in keys if store.outcome(key) is not None}
    listed = [
        group.swept
        | {axis: getattr(plan.points[place].scenario, axis)}
        | {"policy": label, "stored": keys[place] in stored}
        for group in plan.groups
        for label, place in group.members.items()
    ]
    return Summary(
        facts={"points": len(listed), "to_compute": len(set(keys) - stored)},
        tables={"by_point": listed},
        notes=list(map(for_a_study_file, plan.notes)),
        provenance=dict(_provenance(study, plan)),
    )


def write_report(folder: FileName, file: FileName | None = None) -> Path:
    """Write the page for a study's folder, by default to report.html there. Returns its path."""
    results = _load_study(folder)
    path = Path(folder, "report.html") if file is None else Path(file)
    check_writable(path)
    if file is None:
        check_report(path)
    if not results.rows and _UNRANKED in results.notes:
        raise StorageError(f"in {folder}, {_UNRANKED}")
    if not results.rows:
        raise StorageError(f"the study in {folder} has no finished point yet; run it first")
    results.save_report(path)
    return path


@reserve_outputs()
def load_results(source: FileName) -> Results:
    """The results in a study's folder, as far as it has got, or in a saved JSON file."""
    if Path(source).is_dir():
        return _load_study(source)
    with located(str(source)):
        document = parse_json(decode(read_bytes(source, may_be_ours=True), []))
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


def _provenance(study: Study, plan: StudyPlan) -> Provenance:
    about = {
        "command": "run",
        "title": study.options.get("title", study.path and study.path.stem),
        "study": study.text,
        "axis": axis_of(study),
        "seed": study.sweep.get("seed", study.options.get("seed", 0)),
        "files": plan.input_files(),
        **plan.for_display(study),
        **software(plan.registry),
    }
    return cast(Provenance, about)


def _load_study(folder: FileName) -> Results:
    with opened(folder) as store:
        if (record := store.plan()) is None:
            raise StorageError(f"the study in {folder} never started; run it again")
        return gather(store, record)
