"""Names from the literature and from other tools, and how to ask for the same thing here."""

from __future__ import annotations

import re

_ASSIGNMENTS = {
    "ff": "first-fit",
    "lf": "last-fit",
    "rf": "random",
    "randomfit": "random",
    "mu": "most-used",
    "lu": "least-used",
    "bf": "best-fit",
    "ef": "exact-fit",
    "flf": "first-last-fit",
}
_LEAST_LOADED = ("ll", "llp", "llr", "lcp", "flcp", "leastcongested", "leastloadedpath")
_OPTIONS = {
    "wavelengths": ("slots", "numslots", "channels", "fsus", "linkresources", "spectrumslots"),
    "paths": ("k", "kpaths", "ksp", "numpaths"),
    "load": ("erlang", "erlangs", "offeredload", "trafficload"),
    "calls": ("numrequests", "numarrivals", "episodelength", "timesteps"),
    "rates": ("bitrate", "bitrates", "datarate", "datarates", "bandwidth", "bandwidths"),
    "holding": ("holdingtime", "meanholdingtime", "meanserviceholdingtime", "duration"),
    "guard": ("guardband", "guardslots"),
    "policies": ("heuristic", "algorithm", "pathheuristic"),
    "topology": ("network", "graph"),
}
_USUAL = {
    "policy": {
        **{
            f"{usual}{short}": f"-p {own}-{short}"
            for usual, own in (("", "sp"), ("sp", "sp"), ("ksp", "ksp"), ("sap", "ksp"))
            for short in _ASSIGNMENTS.keys() - {"randomfit"}
        },
        **{name + fit: "-p llp-ff" for name in _LEAST_LOADED for fit in ("", "ff")},
        **dict.fromkeys(("sp", "shortestpath", "completesharing"), "-p cs"),
        "ksp": "-p ksp-ff",
        "ffksp": "-p ff-ksp",
        **dict.fromkeys(("mscl", "kspmscl", "rcl", "maxsum"), "-p capacity-loss"),
        **dict.fromkeys(("multithreshold", "threshold", "trunkreservation"), "-p mt"),
        "completepartitioning": "-p cp",
        "dynamicpartitioning": "-p dp",
        **dict.fromkeys(("shadowprice", "shadowprices"), "-p price"),
    },
    "assignment": {short: f"--assignment {name}" for short, name in _ASSIGNMENTS.items()},
    "routing": {
        **dict.fromkeys(("sp", "ksp", "shortest", "shortestpath", "fixed"), "--routing first"),
        **dict.fromkeys(_LEAST_LOADED, "--paths 5 --routing least-loaded"),
        "ffksp": "--paths 5 --routing lowest-slot",
    },
    "metric": {
        **dict.fromkeys(("bp", "sbp", "blockingprobability", "serviceblocking"), "-m blocking"),
        **dict.fromkeys(("bbp", "bbr", "bitrateblocking"), "-m bandwidth_blocking"),
    },
    "option": {usual: name for name, names in _OPTIONS.items() for usual in names},
}
_USUAL["key"] = _USUAL["option"]


def instead_of(kind: str, name: str) -> str | None:
    """What to write for a policy, an option or the like that others call by this name."""
    return _USUAL.get(kind, {}).get(re.sub(r"[\W_]", "", name.lower()))
