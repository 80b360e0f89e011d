"""Wavelength assignment rules."""

from wdmcore import Assignment


def first_fit() -> Assignment:
    """The lowest available wavelength."""
    return Assignment(order="lowest")


def last_fit() -> Assignment:
    """The highest available wavelength."""
    return Assignment(order="highest")


def random() -> Assignment:
    """Any available wavelength, with equal chances."""
    return Assignment(order="random")


def most_used() -> Assignment:
    """The one that is busy on the most links of the network; of those, the lowest."""
    return Assignment(usage="most")


def least_used() -> Assignment:
    """The one that is busy on the fewest links of the network; of those, the lowest."""
    return Assignment(usage="least")
