"""Known holding times: calls that end together lie together, and so leave wide blocks behind.

wdmcore compare nsfnet --widths 2,5 --load 70 --plugin known_ends.py --arrivals announced -p ends
"""

import numpy as np

import wdmcore


class Together(wdmcore.CallbackPolicy):
    """The first path with room, and there the start whose neighbours stay as long as the call."""

    def check_scenario(self, scenario):
        if "arrivals" not in scenario.features:
            raise wdmcore.NotApplicableError("ends needs --arrivals announced")
        if scenario.features & {"converters", "fibres"}:
            raise wdmcore.NotApplicableError("ends needs one fibre and no converters")

    def start(self, scenario):
        # By link and slot: when its last call ends. The ends of the band count as busy for ever.
        self.ends = np.zeros((len(scenario.network.links), scenario.slots + 2))
        self.ends[:, [0, -1]] = np.inf

    def admitted(self, call, state):
        first = 1 + call.wavelengths[0]
        self.ends[list(call.path.links), first : first + call.width] = call.end

    def place(self, paths, state):
        path, holding = paths[0], state.request.holding
        starts = np.array(state.starts(path))
        # For how much of the call's time each slot will stay busy.
        shared = (self.ends[list(path.links)] - state.now).clip(0, holding).sum(axis=0)
        company = shared[starts] + shared[starts + state.width(path) + 1]
        return path, int(starts[company.argmax()])


@wdmcore.hookimpl
def wdmcore_policies():
    return {"ends": Together}
