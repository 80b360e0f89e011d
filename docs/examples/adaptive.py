"""Thresholds that adapt while the network runs, with no knowledge of the load.

wdmcore compare ring:4 --traffic inverse-hops --link-load 30 --plugin adaptive.py -p adaptive
"""

from dataclasses import dataclass

import wdmcore


@dataclass
class Adaptive(wdmcore.CallbackPolicy):
    """Each lost call lowers its class's threshold, until all classes block equally.

    step: how far one lost call moves it. Larger learns sooner, and then wanders more.
    """

    step: float = 0.02
    learning_calls: int = 100_000  # which lengthens the warm-up, so that learning is not measured

    def start(self, scenario):
        # A class that calls seldom takes longer steps, so that its blocking counts, not its size.
        rates = scenario.sum_by_class(scenario.arrival_rates)
        self.steps = {at: self.step * rates.mean() / x for at, x in enumerate(rates, 1) if x}
        self.thresholds = dict.fromkeys(self.steps, 0.0)

    def admit(self, path, state):
        room = state.free(path) - self.thresholds[path.traffic_class]
        return room >= 1 or state.random.random() < room

    def blocked(self, path, state):
        self.thresholds[path.traffic_class] -= self.steps[path.traffic_class]
        least = min(self.thresholds.values())  # one class is never held back
        self.thresholds = {at: x - least for at, x in self.thresholds.items()}


@wdmcore.hookimpl
def wdmcore_policies():
    return {"adaptive": Adaptive}
