"""Values as text, and filling them in where a spec has {name}."""

from __future__ import annotations

import re
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

PLACEHOLDER = re.compile(r"\{(\w+)\}")


def filled(template: str, swept: Mapping[str, Any]) -> str:
    """With each {name} that has a swept value replaced by that."""
    return PLACEHOLDER.sub(
        lambda x: format_value(swept[x[1].lower()]) if x[1].lower() in swept else x[0], template
    )


def format_value(value: object) -> str:
    if isinstance(value, bool | types.NoneType):
        return str(value).lower()
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(map(format_value, value))
    return str(value)
