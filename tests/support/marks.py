import pytest


def slow(*values):
    """Values of a parameter that only `pytest -m slow` tries."""
    return [pytest.param(each, marks=pytest.mark.slow) for each in values]
