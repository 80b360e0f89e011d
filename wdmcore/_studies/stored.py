"""The results that a store holds, as far as its study has got."""

from __future__ import annotations

from functools import cache
from typing import Any

from wdmcore._reports.results import Results
from wdmcore._runtime.notes import with_asides
from wdmcore._studies.baselines import Group
from wdmcore._studies.rows import results_of
from wdmcore._studies.store import Store


def _stored_groups(record: Any, store: Store) -> list[Group[str]]:
    if all("members" in group for group in record["groups"]):
        return [Group(**group) for group in record["groups"]]
    # Format 1 lists each group's keys, and names its baseline by a label that the points hold.
    groups: list[Group[str]] = []
    for old in record["groups"]:
        members = {x.policy if (x := store.outcome(key)) else key: key for key in old["keys"]}
        step = groups[-1].step + 1 if groups and groups[-1].swept == old["swept"] else 0
        baseline = members.get(old["baseline"])
        baselines = dict.fromkeys(members, baseline) if baseline else {}
        groups.append(Group(old["swept"], members, step, old["baseline"], baselines))
    return groups


def gather(store: Store, record: Any) -> Results:
    planned, outcome = _stored_groups(record, store), cache(store.outcome)
    groups = [group.mapped(outcome) for group in planned]
    missing = sum(len(each.members) for each in planned) - sum(len(each.members) for each in groups)
    notes = [f"the study is unfinished: {missing:,} point(s) are missing"] if missing else []
    notes += damage_notes(store, "were left out; run the study again")
    planned_notes = with_asides(record["notes"], record.get("asides", ()))
    return results_of(groups, record["provenance"], planned_notes, record["networks"], notes)


def damage_notes(store: Store, outcome: str) -> list[str]:
    if not store.damaged:
        return []
    return [f"{len(store.damaged):,} damaged point(s) failed their checksums, and {outcome}"]
