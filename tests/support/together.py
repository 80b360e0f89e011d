"""The manual's table of what works together, from what the options and the engines declare.

As a program, it prints that table.
"""

from wdmcore._engines import approximate
from wdmcore._engines.bounds import bound
from wdmcore._engines.exact import methods
from wdmcore._model.assumptions import CLASHES, breaking

OPTIONS = {  # each with the features that it gives a scenario
    "--converters": {"converters"},
    "--services": {"services"},
    "--fibres": {"fibres"},
    "--fibre-switching no": {"fibres", "fixed_fibres"},
    "--holding-law": {"holding_law"},
    "--rates": {"sizes"},
    "--moves retune": {"moves"},
    "--moves reroute": {"moves"},
    "--moves repack": {"moves"},
    "--protection dedicated": {"protection"},
    "--protection shared": {"protection"},
    "--physical worst": {"sizes", "noise"},
    "--physical live": {"sizes", "noise", "live_noise"},
    "--physical gnpy": {"sizes", "noise"},
    "--bands": {"bands"},
    "--cores": {"cores", "fibres", "fixed_fibres"},
    "--crosstalk": {"sizes", "cores", "fibres", "fixed_fibres", "crosstalk"},
    "--transceivers": {"transceivers"},
    "--regenerators": {"regenerators"},
    "--grooming": {"sizes", "grooming"},
    "--state": {"state"},
    "--profile": {"profile"},
    "--arrivals": {"arrivals"},
    "--requests": {"arrivals"},
    "a plugin's feature": {"--mine"},
}
ENGINES = {
    "exact answers": methods._NEEDS,
    "the approximation": approximate._NEEDS,
    "the bound": bound._NEEDS,
}


def clashes_with(option):
    names = {option, option.split()[0]}  # a clash may be with any value of an option
    return [
        x for each in CLASHES if names & {*each.options} for x in each.options if x not in names
    ]


def table():
    lines = [["option", "is refused with", *ENGINES], ["---"] * (2 + len(ENGINES))]
    for option, features in OPTIONS.items():
        others = ", ".join(f"`{x}`" for x in clashes_with(option))
        allowed = ["no" if breaking(features, needs) else "yes" for needs in ENGINES.values()]
        lines.append([f"`{option}`" if option.startswith("--") else option, others, *allowed])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


if __name__ == "__main__":
    print(table(), end="")
