"""The benchmark of traffic that only grows."""

import wdmcore

_SOURCE = "Nevin et al., JOCN 14(9), 2022, and Doherty and Beghelli, ONDM 2025 (arXiv:2502.14741)"
_READ_OFF = {
    "KSP-FF by length": 6709,
    "FF-KSP by length": 6823,
    "KSP-FF by hops": 7086,
    "FF-KSP by hops": 6852,
    "XLRON agent": 7171,
}


def nevin() -> wdmcore.Benchmark:
    """100 wavelengths, and 10,000 demands that share them and never leave."""
    published = [
        wdmcore.Published(method=name, carried=x, source=_SOURCE, obtained="read off a figure")
        for name, x in _READ_OFF.items()
    ]
    options = {"wavelengths": 100, "paths": 5, "path_metric": "hops", "rates": 100, "guard": 0}
    return wdmcore.Benchmark(
        topology="wdmcore.mesh:nsfnet-nevin:duplex=true",
        options=options | {"modulations": "nevin", "grooming": True},
        published=[
            *published,
            wdmcore.Published(method="Nevin agent", carried=7002, source=_SOURCE),
        ],
        demands=10_000,
    )
