"""Rankings of the edges to cut or of the places to upgrade, in words and in tables.

A ranking is a record in the provenance; `Results.rankings` describes it.
"""

from __future__ import annotations

from collections.abc import Sequence

from wdmcore._reports.notes import setting_name
from wdmcore._reports.printable import Record
from wdmcore._reports.tables.cells import cell
from wdmcore._reports.tables.text_table import TextTable, shown
from wdmcore._runtime.notes import Aside, in_words

_SUBJECTS = {
    "cut": "the worst cut",
    "add_fibre": "the best edge for a fibre",
    "converter": "the best node for a converter",
    "regenerator": "the best node for a regenerator",
    "transceiver": "the best node for a transceiver",
}
_BEST = 5  # of each step of an upgrade, in its table


def ranking_verdicts(rankings: Sequence[Record]) -> list[str]:
    """As notes. One of an upgrade's steps is an aside, unless its winner is in doubt."""
    texts = [f"{prefix(each, rankings)}{_verdict(each)}" for each in rankings]
    return [
        Aside(text) if "step" in each and len(each["leaders"]) == 1 else text
        for text, each in zip(texts, rankings, strict=True)
    ]


def prefix(ranking: Record, rankings: Sequence[Record]) -> str:
    """What tells it from the others, with a colon; or nothing."""

    def parts(own: Record) -> dict[str, object]:
        load = shown(own["load"])  # in few digits, since it may come from a link load
        return {**own["setting"], "load": load, "policy": own["policy"]}

    varying = {
        k: x for k, x in parts(ranking).items() if any(parts(r).get(k) != x for r in rankings)
    }
    varying |= {"step": ranking["step"]} if "step" in ranking else {}
    words = setting_name(varying)
    return f"{words}: " if words else ""


def _verdict(ranking: Record) -> str:
    winner, *rivals = ranking["leaders"]
    metric, afresh = ranking["metric"].replace("_", " "), ranking["afresh"]
    if not any(each["difference"] for each in ranking["candidates"]):
        return f"the {metric} is the same for all, so {winner} is only the first; raise the load"
    how = "measured afresh, it" if afresh["calls"] else "it"
    verdict = f"{_SUBJECTS[ranking['of']]} is {winner}"
    if rivals:
        verdict += f", but it cannot be told apart from {in_words(rivals, 6)}"
    return f"{verdict}; {how} changes the {metric} by {change_in_words(afresh)}"


def change_in_words(candidate: Record) -> str:
    """As a share; or, where the unchanged network has none to take a share of, as it is."""
    key = "difference" if candidate["change"] is None else "change"
    row = {
        "value": candidate[key],
        "low": candidate[f"{key}_low"],
        "high": candidate[f"{key}_high"],
    }
    method = "simulate" if candidate["calls"] else "exact"
    return cell(row | {"method": method, "metric": f"_{key}"}, compact=False)


def tables_of_steps(rankings: Sequence[Record]) -> list[tuple[str, TextTable]]:
    """With their titles: the best candidates for each step of an upgrade."""
    tables = []
    for ranking in (each for each in rankings if "step" in each):
        candidates = ranking["candidates"]
        lines = [
            [each["name"], change_in_words(each), shown(each["calls"] and f"{each['calls']:,}")]
            for each in candidates[:_BEST]
        ]
        names = ["edge" if ranking["of"] in ("cut", "add_fibre") else "node", "change", "calls"]
        title = f"{prefix(ranking, rankings)}the best {len(lines)} of {len(candidates):,}"
        tables.append((title, TextTable([("", name) for name in names], lines)))
    return tables
