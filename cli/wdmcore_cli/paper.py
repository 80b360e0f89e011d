"""The figures and tables of Mosharaf, Talim and Lambadaris (2005), through the public API."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import wdmcore
from wdmcore_cli.printing import tell
from wdmcore_cli.templating import render, write

Record = dict[str, Any]

# As printed. For each link load: B1, B2, B3 and the ratio under CS; the thresholds; and the
# same four under MT.
_TABLES = {
    "I": {
        20: ((0.000008, 0.00021, 0.00064, 80.0), "4,1,0", (0.00049, 0.00045, 0.00043, 1.14)),
        25: ((0.00033, 0.00795, 0.02473, 75.0), "5,1,0", (0.01410, 0.01561, 0.01505, 1.10)),
        30: ((0.00201, 0.04344, 0.13807, 67.7), "6,1,0", (0.07360, 0.07063, 0.07750, 1.10)),
        35: ((0.00502, 0.10198, 0.29933, 59.6), "6,1,0", (0.13509, 0.15496, 0.17947, 1.32)),
        40: ((0.00859, 0.13096, 0.37806, 44.0), "6,1,0", (0.16722, 0.16821, 0.19403, 1.16)),
    },
    "II": {
        25: ((0.00137, 0.00257, 0.00400, 2.91), "1,0,0", (0.00280, 0.00156, 0.00259, 1.79)),
        30: ((0.01245, 0.02361, 0.03522, 2.82), "1,0,0", (0.02547, 0.01609, 0.02425, 1.58)),
        35: ((0.03990, 0.07491, 0.10968, 2.74), "1,0,0", (0.07935, 0.05349, 0.07911, 1.48)),
        40: ((0.07695, 0.14370, 0.20794, 2.70), "1,0,0", (0.15311, 0.10807, 0.15417, 1.42)),
        45: ((0.11677, 0.21677, 0.30387, 2.60), "1,0,0", (0.22698, 0.16142, 0.23046, 1.42)),
    },
}
_TITLE = "<title>The paper, computed afresh</title>"
_DP = "dp:discount=0.9"
_TANDEM: Record = {"wavelengths": 10, "converters": "all"}
_RING: Record = {"topology": "ring:4", "traffic": "inverse-hops"}


def reproduce_paper(name: str, **run: Any) -> Path:
    """`run` holds the calls, seed and jobs of the simulated parts. Returns the page's path."""
    folder = Path(name)
    page = folder / "index.html"
    # A trivial run refuses a bad option before anything is written, and reads `calls`.
    run["calls"] = wdmcore.compare("tandem:1", load=1, **run).provenance["calls"]
    _check_folder(page)
    write(page, f"{_TITLE}This run has not finished.")
    sections = [*_policy_figures(folder), *_load_figures(folder)]
    sections += [_table(folder, label, run) for label in _TABLES]
    sections.append(_wavelengths_needed(folder, run))
    write(page, render("paper/index.html", sections=sections, version=wdmcore.__version__, run=run))
    return page


def _check_folder(page: Path) -> None:
    if page.is_file() and _TITLE.encode() in page.read_bytes():
        return
    for pattern in (page.name, "fig[0-9]*.*", "table[0-9]*.*"):
        for file in page.parent.glob(pattern):
            raise wdmcore.StorageError(
                f"{file} is not from an earlier run, and could be overwritten; use another folder"
            )


def _section(title: str, text: str, stem: str, lines: list[Record]) -> Record:
    tell(f"done: {title.partition(':')[0]}")
    table = wdmcore.Summary(facts={}, tables={"lines": lines}).format("html")
    return {"title": title, "text": text, "stem": stem, "table": table}


def _claim(what: str, printed: str, ours: object) -> Record:
    return {"": what, "printed": printed, "ours": ours}


def _keep(folder: Path, stem: str, results: wdmcore.Results) -> None:
    for extension in ("json", "csv"):
        results.save(folder / f"{stem}.{extension}")


def _values(results: wdmcore.Results, policy: str, metric: str) -> dict[float, float]:
    wanted = policy, metric, None
    return {
        row["load"]: row["value"]
        for row in results.rows
        if (row["policy"], row["metric"], row["class"]) == wanted
    }


def _policy_figures(folder: Path) -> Iterator[Record]:
    for number, weights, at in ((3, "1,0.5", 5), (4, "1,0.1,0.1", 4), (5, "1,0.5,0.1", 4)):
        classes, stem = weights.count(",") + 1, f"fig{number}"
        solution = wdmcore.solve(
            f"tandem:classes={classes}", policy=_DP, load=5 * classes, weights=weights, **_TANDEM
        )
        curves = wdmcore.SwitchingCurves(solution)
        curves.plot(folder / f"{stem}.png", at)
        wdmcore.Summary(facts={}, tables={"curves": curves.rows()}).save(folder / f"{stem}.csv")
        lines = [
            _claim(x["property"], "holds", f"fails in {x['violations']} of {x['cases']} cases")
            if x["violations"]
            else _claim(x["property"], "holds", f"holds in all {x['cases']} cases")
            for x in curves.check()
        ]
        text = f"W = 10, every arrival rate 5, weights {weights}, discount 0.9."
        yield _section(f"Fig. {number}: the optimal policy", text, stem, lines)


def _load_figures(folder: Path) -> Iterator[Record]:
    def computed(stem: str, topology: str, shown: str, **options: Any) -> wdmcore.Results:
        results = wdmcore.compare(topology, method="exact", **_TANDEM, **options)
        results.plot(folder / f"{stem}.png", [shown])
        _keep(folder, stem, results)
        return results

    two, policies = "tandem:classes=2", ["cs", "cp", _DP]
    for number, weights in ((7, "1,0.1"), (8, "1,0.5")):
        results = computed(
            f"fig{number}", two, "reward", load="6:40:2", weights=weights, policies=policies
        )
        lines, own = [], _values(results, _DP, "reward")
        for other in ("cs", "cp"):
            lost = [f"{x:g}" for x, v in _values(results, other, "reward").items() if v > own[x]]
            lines.append(
                _claim(f"loads at which {other} beats dp", "none", ", ".join(lost) or "none")
            )
        text = f"Two classes, W = 10, weights {weights}. Exact."
        yield _section(f"Fig. {number}: reward", text, f"fig{number}", lines)

    change = "weighted_blocking_change"
    options = {"policies": ["cs", _DP], "metrics": "weighted_blocking", "relative_to": "cs"}
    results = computed("fig9", two, change, load="6:20:1,22:80:2", weights="1,0.1", **options)
    gains = {load: -value for load, value in _values(results, _DP, change).items()}
    best = max(gains, key=gains.__getitem__)
    lines = [
        _claim("improvement at load 15", "about 45%", f"{gains[15]:.0%}"),
        _claim("greatest improvement", "45%, near load 15", f"{gains[best]:.0%}, at load {best:g}"),
    ]
    text = "Two classes, W = 10, weights 1,0.1: (DP - CS) / CS. Exact."
    yield _section("Fig. 9: weighted blocking", text, "fig9", lines)

    policies = ["cs", "cp:5,5,5", _DP]  # here the paper splits the wavelengths evenly
    results = computed(
        "fig10", "tandem", "blocking", load="9:45:3", weights="1,1.95,1", policies=policies
    )
    ratios = _values(results, _DP, "fairness_ratio")
    lines = [
        _claim(f"dp's fairness ratio at load {x}", "1", f"{ratios[x]:.2f}") for x in (9, 15, 45)
    ]
    text = "Three classes, W = 10, weights 1,1.95,1. Exact."
    yield _section("Fig. 10: blocking by class", text, "fig10", lines)


def _tuned(run: Record) -> str:
    return f"mt:calls={max(10 * run['calls'], 10**6)}"


def _table(folder: Path, label: str, run: Record) -> Record:
    converters = "none" if label == "I" else "all"
    lines, rows, about = [], [], []
    for load, (shared, thresholds, held_back) in _TABLES[label].items():
        printed = {"cs": shared, "mt, printed thresholds": held_back}
        policies = {
            "cs": "cs",
            "mt, printed thresholds": f"mt:{thresholds}",
            "mt, tuned": _tuned(run),
            "price, tuned": f"price:goal=fair:calls={max(run['calls'] // 2, 10**5)}",
        }
        results = wdmcore.compare(
            link_load=load,
            converters=converters,
            policies=policies,
            metrics=["blocking", "reward", "fairness_ratio", "worst_blocking"],
            bound=True,
            **_RING,
            **run,
        )
        rows += results.rows
        about.append(results.provenance)
        for name in [*policies, "bound"]:
            own = [row for row in results.rows if row["policy"] == name]
            lines.append(_table_line(name, own, printed.get(name)))
    stem = f"table{len(label)}"
    notes = list(dict.fromkeys(text for each in about for text in each["notes"]))
    whole = wdmcore.Provenance(
        axis="link_load", probabilities=["blocking"], notes=notes, runs=about
    )
    _keep(folder, stem, results := wdmcore.Results(rows, whole))
    results.plot(folder / f"{stem}.png", ["blocking", "fairness_ratio", "worst_blocking"])
    text = (
        f"The 4-node ring, W = 40, converters: {converters}. B1 to B3 are the classes' blocking, "
        "with the printed value in brackets. No policy's worst class can block less than the bound."
    )
    section = _section(f"Table {label}: blocking and fairness", text, stem, lines)
    return section | {"notes": notes}


def _table_line(name: str, rows: list[Record], printed: tuple[float, ...] | None) -> Record:
    ours = {(row["metric"], row["class"]): _with_interval(row) for row in rows}
    spec = "price:goal=fair" if name.startswith("price") else rows[0]["resolved"]
    line = {"link load": rows[0]["link_load"], "policy": spec}
    if name.endswith("tuned"):
        line["policy"] += " (tuned)"
    columns = {f"B{each}": ("blocking", each) for each in "123"}
    for place, (heading, key) in enumerate([*columns.items(), ("ratio", ("fairness_ratio", None))]):
        line[heading] = f"{ours[key]} [{printed[place]:g}]" if printed else ours.get(key)
    return line | {"worst class": ours["worst_blocking", None]}


def _with_interval(row: Record) -> str:
    if row["value"] is None:
        return "undefined"
    if row["high"] is None:
        return f"{row['value']:.4g}"
    half = max(row["high"] - row["value"], row["value"] - row["low"])
    decimals = max(0, -math.floor(math.log10(half / 2.9))) if half else 3
    return f"{row['value']:.{decimals}f} ± {half:.{decimals}f}"


def _wavelengths_needed(folder: Path, run: Record) -> Record:
    results = wdmcore.dimension(
        link_load=30, blocking=0.085, policies={"cp": "cp", "mt": _tuned(run)}, **_RING, **run
    )
    _keep(folder, "wavelengths", results)
    lines = [
        _claim(row["policy"], printed, f"{row['value']:g}, with {row['resolved']}")
        for row, printed in zip(results.rows, ("53, with cp:13,8,6", "40"), strict=True)
    ]
    text = "The fewest wavelengths at which no class blocks more than 0.085, at link load 30."
    section = _section("53 against 40: wavelengths needed", text, "wavelengths", lines)
    return section | {"no_plot": True}
