"""What stands under a table: what was asked for, and how its numbers were obtained."""

from __future__ import annotations

import re
from collections.abc import Sequence

from wdmcore._reports.bounds import bound_claim
from wdmcore._reports.printable import Record
from wdmcore._reports.provenance import Provenance
from wdmcore._reports.tables.cells import cell
from wdmcore._reports.tables.text_table import paragraph
from wdmcore._runtime.notes import in_words


def caption(rows: Sequence[Record], provenance: Provenance) -> str:
    methods = {row["method"] for row in rows}
    cells = [cell(row, compact=True) for row in rows if row["method"] == "simulate"]
    parts = []
    if "simulate" in methods:
        if any(re.search(r"\d\(", text) for text in cells):
            parts.append("Simulated: 0.123(4) is 0.123 ± 0.004 at 95% confidence.")
        else:
            has_intervals = any(re.search("[(<]", text) for text in cells)
            parts.append("Simulated, with 95% intervals." if has_intervals else "Simulated.")
        if any(text.startswith("~") for text in cells):
            parts.append("~ marks a value of unknown error.")
    if "exact" in methods and not all(re.search("[(<~]|^-$", text) for text in cells):
        exact = dict.fromkeys(row["policy"] for row in rows if row["method"] == "exact")
        mixed = exact.keys() & {row["policy"] for row in rows if row["method"] == "simulate"}
        parts.append("Methods differ." if mixed else f"Exact for {in_words(list(exact))}.")
    elif "exact" in methods:
        parts.append(
            "Values with no interval are exact." if len(methods) > 1 else "All values are exact."
        )
    if "approximate" in methods:
        parts = (
            ["Reduced-load approximation."]
            if len(methods) == 1
            else [*parts[:1], "Methods differ: see the rows' method."]
        )
    parts += [bound_claim(provenance)] if "bound" in methods else []
    return paragraph(" ".join([*_what_is_limited(provenance), *parts]))


def _what_is_limited(provenance: Provenance) -> list[str]:
    if "growth" in provenance:
        calls, runs = (provenance["growth"][key] for key in ("calls", "runs"))
        return [
            f"Means of {runs:,} runs, until the first refusal"
            + (", " if calls else " and ")
            + f"until {100 * provenance['blocking']:g}% are refused"
            + (f", and after {calls:,} demands." if calls else ".")
        ]
    if "benchmarks" in provenance:
        own = provenance["benchmarks"].values()
        targets = " or ".join({f"{x['target']:g}": 0 for x in own if not x.get("demands")})
        demands = " or ".join({f"{x['demands']:,}": 0 for x in own if x.get("demands")})
        return [
            *[f"Loads are in Erlangs, where the network's blocking is {targets}."] * bool(targets),
            *[f"Demands are carried out of {demands}, and none leaves."] * bool(demands),
        ]
    if "solve_for" not in provenance:
        return []
    target = provenance.get("target", "worst_blocking")  # the only one, before there were others
    return [f"Target: {target} at most {provenance['blocking']:g}."]
