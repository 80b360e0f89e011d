"""The Layout of a scenario and a table: what the kernels know of them."""

from __future__ import annotations

from typing import Any

import numpy as np

from wdmcore._kernels.core.layout import Layout
from wdmcore._model.checks import Bools
from wdmcore._model.path_table import PathTable
from wdmcore._model.routes import link_ends
from wdmcore._model.rules import TableRule
from wdmcore._model.scenario import Scenario


def layout_of(paths: PathTable, table: TableRule) -> Layout:
    scenario = paths.scenario
    routes, sizes, wide = scenario.paths, scenario.call_sizes, scenario.sizes is not None
    classes = scenario.request_classes[routes.path_pair, : None if routes.class_by == "size" else 1]
    return Layout(
        paths.exact_columns(),
        first_path=routes.first_path,
        services=routes.pair_service[routes.path_pair],
        classes=classes.T,
        groups=scenario.request_classes[:, 0] - 1,
        rates=np.array(sizes.values) * sizes.are_rates,
        installed=_bit_sets(installed_slots(scenario), wide),
        slots=scenario.slots,
        switching=scenario._switches,
        links_per_hop=scenario.network.links_per_hop,
        wide=wide,
        padded=not scenario.converters,
        rows=np.atleast_2d(table.rows.T),
        chance=table.chance,
        allowed=_bit_sets(table.allowed[:, : scenario.slots], wide),
        assignment=scenario.assignment,
        highest_from=scenario.assignment.first_highest(sizes.values),
        routing=scenario.routing,
        bands=max(1, len(scenario.bands)),
        neighbours=scenario._medium.neighbours,
        ends=link_ends(scenario.network),
    )


def installed_slots(scenario: Scenario) -> Bools:
    """By link, fibre and slot."""
    widths = np.array(scenario.fibre_wavelengths)
    if scenario.network.duplex and widths.shape[1] > 1:  # so a call takes one fibre both ways
        for edge in scenario.network.edges:
            widths[list(edge.links)] = widths[list(edge.links)].min(axis=0)
    return np.arange(scenario.slots) < widths[:, :, None]


def _bit_sets(members: Bools, wide: bool) -> Any:
    """Along the last axis. The loops for wide calls take two words or more."""
    count = members.shape[-1]
    padding = [(0, 0)] * (members.ndim - 1) + [(0, max(-count % 64, 128 - count if wide else 0))]
    packed = np.packbits(np.pad(members, padding), axis=-1, bitorder="little")
    return np.ascontiguousarray(packed).view("<u8")
