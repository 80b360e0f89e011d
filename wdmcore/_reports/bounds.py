"""What tables, plots and reports say that the bound is for."""

from __future__ import annotations

from wdmcore._reports.provenance import Provenance


def bound_paths(provenance: Provenance) -> str:
    """As in "3 paths a pair". A result from before version 0.4 does not say."""
    counts = provenance.get("bound_paths", [])
    if len(counts) != 1:
        return "the candidate paths"
    return f"{counts[0]} path{'s' * (counts[0] > 1)} a pair"


def bound_label(provenance: Provenance) -> str:
    return f"bound on {bound_paths(provenance)}"


def bound_claim(provenance: Provenance) -> str:
    return f"The bound is for policies that keep to {bound_paths(provenance)}; see --paths."
