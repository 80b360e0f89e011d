"""Defragmenting on a timer: now and then, each call moves down to the lowest block that it fits.

wdmcore compare nsfnet --widths 2,5 --load 70 --plugin tidy.py -p cs -p tidy -m blocking -m moves
"""

from dataclasses import dataclass

import wdmcore


@dataclass
class Tidy(wdmcore.CallbackPolicy):
    """First-fit, with the spectrum packed again at regular times.

    every: the time between two packings, in mean holding times.
    """

    every: float = 0.2

    def check_scenario(self, scenario):
        if "converters" in scenario.features:
            raise wdmcore.NotApplicableError("tidy needs a network with no converters")

    def tick(self, state):
        # The lowest go first, so that the others can follow them down.
        for call in sorted(state.calls(), key=lambda call: call.wavelengths[0]):
            for start, length in state.blocks(call.path):
                if start > call.wavelengths[0]:
                    break
                if length >= call.width and state.move(call, call.path, start):
                    break


@wdmcore.hookimpl
def wdmcore_policies():
    return {"tidy": Tidy}
