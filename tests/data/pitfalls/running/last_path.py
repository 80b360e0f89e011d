"""A routing that chooses in Python."""

import wdmcore


@wdmcore.hookimpl
def wdmcore_routings():
    return {"last": lambda: wdmcore.Routing(choose=lambda paths, state: paths[-1])}
