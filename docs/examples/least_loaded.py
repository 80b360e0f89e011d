"""Routing: of the candidate paths with room, take the one with the most.

wdmcore compare mesh:nsfnet --paths 3 --load 500 --plugin least_loaded.py -p cs -p least-loaded
"""

from dataclasses import dataclass

import wdmcore


@dataclass
class LeastLoaded(wdmcore.CallbackPolicy):
    """Take the path with the highest free count, discounted for its hops.

    penalty: the power of the hop count to divide by. At 0, long detours waste wavelengths.
    """

    penalty: float = 2.0

    def choose_path(self, paths, state):
        return max(paths, key=lambda path: state.free(path) / path.hops**self.penalty)


@wdmcore.hookimpl
def wdmcore_policies():
    return {"least-loaded": LeastLoaded}
