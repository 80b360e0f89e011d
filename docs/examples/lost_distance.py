"""A metric. The framework gives it its interval, whatever it computes.

wdmcore compare ring:4 --link-load 30 --plugin lost_distance.py -p cs -p mt:6,1,0 -m lost-distance
"""

import wdmcore


@wdmcore.better("lower")
def lost_distance(tally, power: float = 1.0):
    """The share of offered call-hops that is lost: blocking, with long calls counting more."""
    paths = tally.scenario.paths
    worth = paths.hops[paths.first_path[:-1]] ** power  # by pair, from its first path
    return (worth * tally.blocked).sum() / (worth * tally.offered).sum()


@wdmcore.hookimpl
def wdmcore_metrics():
    return {"lost-distance": lost_distance}
