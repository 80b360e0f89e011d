"""A constraint: each node has only so many add-drop ports.

wdmcore compare nsfnet --load 300 --plugin ports.py --ports 50 -m blocking_cause
"""

from collections import Counter
from dataclasses import dataclass

import wdmcore


@dataclass
class Ports(wdmcore.Feature):
    """Each node has so many add-drop ports, and a lightpath takes one at each end."""

    count: int

    def start(self, scenario):
        self.busy = Counter()

    def allows_path(self, path, state):
        return max(self.busy[path.source], self.busy[path.destination]) < self.count

    def taken(self, lightpath, state):
        self.busy.update([lightpath.path.source, lightpath.path.destination])

    def released(self, lightpath, state):
        self.busy.subtract([lightpath.path.source, lightpath.path.destination])


@wdmcore.hookimpl
def wdmcore_features():
    return {"ports": Ports}
