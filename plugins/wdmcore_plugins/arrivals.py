"""The built-in sources of requests."""

from collections.abc import Callable

import wdmcore


def poisson() -> None:
    """The scenario's own traffic, with holding times hidden from the policy. The default."""


@wdmcore.hookimpl
def wdmcore_arrivals() -> dict[str, Callable[..., wdmcore.Arrivals | None]]:
    return {"poisson": poisson, "announced": wdmcore.Arrivals}
