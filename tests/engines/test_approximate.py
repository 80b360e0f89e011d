import pytest
from scipy.optimize import brentq

import wdmcore
from support.helpers import RING, AdmitAll, class_rows, erlang, value


def test_one_link_is_exact_with_a_threshold_too():
    results = wdmcore.compare(
        "tandem:1", wavelengths=12, load=9, policies="mt:2", method="approximate"
    )
    assert value(results, method="approximate") == pytest.approx(erlang(9, 10), rel=1e-8)


def test_complete_sharing_is_the_classic_fixed_point():
    # On this ring each link is offered 10 Erlangs by calls of each of 1, 2 and 3 hops.
    link = brentq(lambda b: wdmcore.erlang_b(10 * (1 + (1 - b) + (1 - b) ** 2), 36) - b, 0, 1)
    options = {"wavelengths": 36, "converters": "all", "link_load": 30}
    results = wdmcore.compare(**RING, **options, method="approximate")
    assert [row["value"] for row in class_rows(results)] == pytest.approx(
        [1 - (1 - link) ** hops for hops in (1, 2, 3)], rel=1e-7
    )


@pytest.mark.parametrize("policy", ["cs", "mt:2,1.5,0.5,0,0"])
@pytest.mark.parametrize("topology", ["mesh:nsfnet", "mesh:nsfnet:duplex=true"])
def test_it_is_close_to_simulation_on_a_mesh(topology, policy):
    options = {"converters": "all", "link_load": 45, "policies": policy}
    rough = wdmcore.compare(topology, **options, method="approximate")
    simulated = wdmcore.compare(topology, **options, calls=2e6)
    assert value(rough) == pytest.approx(value(simulated, method="simulate"), rel=0.1)


@pytest.mark.parametrize("link_load", [1e-3, 30, 1e4])
def test_it_settles_on_long_paths_at_any_load(link_load):
    results = wdmcore.compare(
        "ring:30", converters="all", link_load=link_load, method="approximate"
    )
    blocking = [row["value"] for row in class_rows(results)]
    assert blocking == sorted(blocking)
    assert 0 < blocking[0] < blocking[-1] <= 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"converters": "none"}, "converter"),
        ({"paths": 2}, "one path"),
        ({"policies": "cp"}, "every wavelength"),
        ({"policies": AdmitAll()}, "table"),
    ],
)
def test_it_refuses_where_it_does_not_apply(options, message):
    with pytest.raises(wdmcore.NotApplicableError, match=message):
        wdmcore.compare(
            "mesh:nsfnet", load=300, method="approximate", **{"converters": "all"} | options
        )
