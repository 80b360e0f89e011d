"""Booking ahead: a request says when its call is to begin, and is answered at once.

wdmcore compare nsfnet -w 16 --load 100 --plugin booking.py --arrivals ahead:2 -p calendar
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import wdmcore


@dataclass
class Ahead(wdmcore.Arrivals):
    """The usual traffic, of which each call is booked for a later time.

    lead: the mean time from a request to the beginning of its call.
    spread: by how much of that a call's own lead may differ, from 0 to 1.
    """

    lead: float = 1.0
    spread: float = 1.0

    def requests(self, scenario, random):
        for usual in super().requests(scenario, random):
            lead = self.lead * (1 + self.spread * random.uniform(-1, 1))
            yield replace(usual, extra=usual.time + lead)


class Calendar(wdmcore.CallbackPolicy):
    """Book the first path and the lowest wavelength that are free for all of the call's time."""

    def check_scenario(self, scenario):
        if "arrivals" not in scenario.features or "sizes" in scenario.features:
            raise wdmcore.NotApplicableError("calendar needs --arrivals ahead, and narrow calls")

    def start(self, scenario):
        self.calendar = defaultdict(
            list
        )  # by link and wavelength: when each booking begins and ends
        self.booked = {}  # by request that waits

    def route(self, request, state):
        if id(request) in self.booked:  # so its time has come
            return state.lightpath(*self.booked.pop(id(request)))
        begin = state.now if request.extra is None else request.extra
        end = begin + request.holding
        for path in state.paths:
            for wavelength in range(state.scenario.slots):
                pages = [self.calendar[link, wavelength] for link in path.links]
                if all(last <= begin or end <= first for page in pages for first, last in page):
                    for page in pages:
                        page[:] = [each for each in page if each[1] > state.now] + [(begin, end)]
                    self.booked[id(request)] = path, wavelength
                    return wdmcore.Wait(begin)
        return None


@wdmcore.hookimpl
def wdmcore_arrivals():
    return {"ahead": Ahead}


@wdmcore.hookimpl
def wdmcore_policies():
    return {"calendar": Calendar}
