"""One idea in two forms: hold one-hop calls back, so that longer ones find room.

wdmcore compare ring:4 --link-load 30 --plugin reserve.py -p reserve:spare=3 -p every-link
"""

from dataclasses import dataclass

import wdmcore


@dataclass
class Reserve(wdmcore.TablePolicy):
    """Keep the last few wavelengths for calls of more than one hop."""

    spare: int = 2

    def admit(self, path, free):  # asked once for each path and free count
        return path.hops > 1 or free > self.spare


class EveryLink(wdmcore.CallbackPolicy):
    """Refuse one-hop calls unless each link has seven wavelengths idle."""

    def admit(self, path, state):  # asked at each arrival that the path could carry
        return path.hops > 1 or min(state.idle(link) for link in path.links) > 6


@wdmcore.hookimpl
def wdmcore_policies():
    return {"reserve": Reserve, "every-link": EveryLink}
