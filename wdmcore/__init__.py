"""Wavelength allocation and fairness control in optical WDM networks.

Whatever is listed in `__all__` is public, and keeps working from release to release.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING

from wdmcore._version import __version__

if TYPE_CHECKING:
    from wdmcore._engines.closed_forms import erlang_b
    from wdmcore._engines.evaluation import exact_tally
    from wdmcore._engines.mdp.admission import AdmissionProcess
    from wdmcore._engines.mdp.partition import PartitionProcess
    from wdmcore._engines.mdp.process import Controller, DecisionProcess
    from wdmcore._engines.mdp.saved import load_policy, save_policy
    from wdmcore._engines.mdp.solving import (
        OptimizingPolicy,
        Solution,
        SolverOptions,
        solve_process,
    )
    from wdmcore._errors import (
        ConvergenceError,
        InputError,
        NotApplicableError,
        PluginError,
        StorageError,
        TooFewWavelengthsError,
        TooLargeError,
        WdmError,
    )
    from wdmcore._files.topology import read_network
    from wdmcore._files.traffic import read_traffic
    from wdmcore._hooks.include import get_include
    from wdmcore._hooks.registry import list_plugins
    from wdmcore._kernels.hooks import State
    from wdmcore._model.assignment import Assignment
    from wdmcore._model.network import Link, Network
    from wdmcore._model.policies import Call, CallbackPolicy, CompiledPolicy, Policy, TablePolicy
    from wdmcore._model.routes import Path, Routes
    from wdmcore._model.rules import Rule, TableRule
    from wdmcore._model.scenario import Scenario
    from wdmcore._model.tally import Largest, Proportion, Tally, better, within
    from wdmcore._model.traffic import HoldingLaw, Traffic, TrafficMatrix
    from wdmcore._reports.records import Summary, check_output
    from wdmcore._reports.results import Results
    from wdmcore._reports.switching import SwitchingCurves
    from wdmcore._runtime.notes import note
    from wdmcore._studies.compare import compare
    from wdmcore._studies.describe import describe
    from wdmcore._studies.dimension import dimension
    from wdmcore._studies.report import write_report
    from wdmcore._studies.scenarios import make_scenario
    from wdmcore._studies.solve import solve
    from wdmcore._studies.study import load_results, plan_study, run_study
    from wdmcore._studies.tuning import Tuning, tune
    from wdmcore.hookspecs import hookimpl

__all__ = [
    "AdmissionProcess",
    "Assignment",
    "Call",
    "CallbackPolicy",
    "CompiledPolicy",
    "Controller",
    "ConvergenceError",
    "DecisionProcess",
    "HoldingLaw",
    "InputError",
    "Largest",
    "Link",
    "Network",
    "NotApplicableError",
    "OptimizingPolicy",
    "PartitionProcess",
    "Path",
    "PluginError",
    "Policy",
    "Proportion",
    "Results",
    "Routes",
    "Rule",
    "Scenario",
    "Solution",
    "SolverOptions",
    "State",
    "StorageError",
    "Summary",
    "SwitchingCurves",
    "TablePolicy",
    "TableRule",
    "Tally",
    "TooFewWavelengthsError",
    "TooLargeError",
    "Traffic",
    "TrafficMatrix",
    "Tuning",
    "WdmError",
    "__version__",
    "better",
    "check_output",
    "compare",
    "describe",
    "dimension",
    "erlang_b",
    "exact_tally",
    "get_include",
    "hookimpl",
    "list_plugins",
    "load_policy",
    "load_results",
    "make_scenario",
    "note",
    "plan_study",
    "read_network",
    "read_traffic",
    "run_study",
    "save_policy",
    "solve",
    "solve_process",
    "tune",
    "within",
    "write_report",
]

# Each name is imported when it is first used, so that `wdmcore --help` need not wait for NumPy.
_MODULES = {
    "_engines.closed_forms": ("erlang_b",),
    "_engines.evaluation": ("exact_tally",),
    "_engines.mdp.admission": ("AdmissionProcess",),
    "_engines.mdp.partition": ("PartitionProcess",),
    "_engines.mdp.process": ("Controller", "DecisionProcess"),
    "_engines.mdp.saved": ("load_policy", "save_policy"),
    "_engines.mdp.solving": ("OptimizingPolicy", "Solution", "SolverOptions", "solve_process"),
    "_errors": (
        "ConvergenceError",
        "InputError",
        "NotApplicableError",
        "PluginError",
        "StorageError",
        "TooFewWavelengthsError",
        "TooLargeError",
        "WdmError",
    ),
    "_files.topology": ("read_network",),
    "_files.traffic": ("read_traffic",),
    "_hooks.include": ("get_include",),
    "_hooks.registry": ("list_plugins",),
    "_kernels.hooks": ("State",),
    "_model.assignment": ("Assignment",),
    "_model.network": ("Link", "Network"),
    "_model.policies": ("Call", "CallbackPolicy", "CompiledPolicy", "Policy", "TablePolicy"),
    "_model.routes": ("Path", "Routes"),
    "_model.rules": ("Rule", "TableRule"),
    "_model.scenario": ("Scenario",),
    "_model.tally": ("Largest", "Proportion", "Tally", "better", "within"),
    "_model.traffic": ("HoldingLaw", "Traffic", "TrafficMatrix"),
    "_reports.records": ("Summary", "check_output"),
    "_reports.results": ("Results",),
    "_reports.switching": ("SwitchingCurves",),
    "_runtime.notes": ("note",),
    "_studies.compare": ("compare",),
    "_studies.describe": ("describe",),
    "_studies.dimension": ("dimension",),
    "_studies.report": ("write_report",),
    "_studies.scenarios": ("make_scenario",),
    "_studies.solve": ("solve",),
    "_studies.study": ("load_results", "plan_study", "run_study"),
    "_studies.tuning": ("Tuning", "tune"),
    "hookspecs": ("hookimpl",),
}

if importlib.util.find_spec("wdmcore._kernels.loop") is None:
    raise ImportError(
        f"wdmcore was imported from its uncompiled source in {__path__[0]}: run Python from "
        "another folder, or build it in place with `pip install -e .`"
    )

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"wdmcore.{module}"), name)
                return globals()[name]
        if name in ("hookspecs", "testing"):
            return importlib.import_module(f"wdmcore.{name}")
        raise AttributeError(f"module 'wdmcore' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
