"""Each policy may have its own paths, routing and assignment."""

import pytest

import wdmcore
from support.helpers import value

MESH = {"topology": "nsfnet", "wavelengths": 16, "widths": "1,3", "load": 70, "calls": 5e3}


def numbers(results, policy):
    return [(x["metric"], x["class"], x["value"]) for x in results.rows if x["policy"] == policy]


@pytest.mark.parametrize(
    ("spec", "policy", "options"),
    [
        ("sp-ff", "cs", {}),
        ("ksp-ff", "cs", {"paths": 5}),
        ("ksp-lf:3", "cs", {"paths": 3, "assignment": "last-fit"}),
        ("ff-ksp:2", "cs", {"paths": 2, "routing": "lowest-slot"}),
        ("llp-mu:3", "cs", {"paths": 3, "routing": "least-loaded", "assignment": "most-used"}),
        ("sp-rf", "cs", {"assignment": "random"}),
        (
            "mt:1,0,0,0,0:paths=3:assignment=best-fit",
            "mt:1,0,0,0,0",
            {"paths": 3, "assignment": "best-fit"},
        ),
        ("capacity-loss:paths=2", "capacity-loss", {"paths": 2}),
    ],
)
def test_a_policy_gives_the_rows_that_it_would_under_those_options(spec, policy, options):
    together = wdmcore.compare(**MESH, policies=["cs", spec])
    assert numbers(together, spec) == numbers(
        wdmcore.compare(**MESH, **options, policies=policy), policy
    )
    assert numbers(together, "cs") == numbers(wdmcore.compare(**MESH), "cs")


def test_k_is_the_commands_paths_if_those_are_given():
    results = wdmcore.compare(**MESH, paths=2, policies=["cs", "ksp-ff", "ksp-ff:3", "sp-ff"])
    assert numbers(results, "ksp-ff") == numbers(results, "cs")
    assert len({value(results, policy=x) for x in ("cs", "ksp-ff:3", "sp-ff")}) == 3


def test_the_bound_is_for_the_most_paths():
    options = {"topology": "nsfnet", "wavelengths": 4, "load": 60, "calls": 2e3, "bound": True}
    own = wdmcore.compare(**options, policies=["sp-ff", "ksp-ff:3"])
    assert numbers(own, "bound") == numbers(wdmcore.compare(**options, paths=3), "bound")
    assert numbers(own, "bound") != numbers(wdmcore.compare(**options), "bound")
