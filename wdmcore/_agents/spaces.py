"""Gymnasium's spaces of actions, made to take the environments' masks, which are booleans."""

from __future__ import annotations

from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space


class MaskedDiscrete(spaces.Discrete):
    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        return super().sample(_as_numbers(mask), probability)


class MaskedMultiDiscrete(spaces.MultiDiscrete):
    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        return super().sample(None if mask is None else tuple(map(_as_numbers, mask)), probability)


@batch_space.register(MaskedDiscrete)
def _batched(space: MaskedDiscrete, n: int = 1) -> MaskedMultiDiscrete:
    """Gymnasium's own vector environments get their space from here."""
    return MaskedMultiDiscrete(np.full(n, space.n), seed=deepcopy(space.np_random))


def _as_numbers(mask: Any) -> Any:
    return mask.astype(np.int8) if getattr(mask, "dtype", None) == np.bool_ else mask
