"""Split calls: a call that finds no block wide enough takes several narrower ones.

wdmcore compare nsfnet -w 64 --widths 2,5,9 --load 60 --plugin split_calls.py -p cs -p split
"""

from dataclasses import dataclass

import wdmcore


@dataclass
class Split(wdmcore.CallbackPolicy):
    """First-fit; and if no path has room, the widest blocks of one path.

    parts: the most lightpaths that a call may have.
    """

    parts: int = 4

    def check_scenario(self, scenario):
        if scenario.call_sizes.are_rates or scenario.features & {"converters", "fibres"}:
            raise wdmcore.NotApplicableError("split needs --widths, one fibre and no converters")

    def route(self, request, state):
        for path in state.paths:
            if whole := state.lightpath(path):
                return whole
        for path in state.paths:
            if parts := self.parts_on(path, request.size, state):
                state.record("parts", len(parts))
                return parts
        return None

    def parts_on(self, path, size, state):
        guard = state.width(path) - size  # which each part needs for itself
        widest = sorted(state.blocks(path), key=lambda block: -block[1])
        parts = []
        for start, length in widest[: self.parts]:
            share = min(length - guard, size)
            if share > 0 and (part := state.lightpath(path, start, size=share)):
                parts.append(part)
                size -= share
        return parts if size == 0 else None


@wdmcore.hookimpl
def wdmcore_policies():
    return {"split": Split}
