"""Topology files, recognised by their content."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from wdmcore._errors import InputError, located
from wdmcore._files import gml, gnpy, sndlib
from wdmcore._files.edge_layouts import OPTIONAL
from wdmcore._files.edge_lists import NETWORKX_LINE, networkx_table, read_edge_list
from wdmcore._files.headers import best_header, find_header
from wdmcore._files.json_formats import read_json
from wdmcore._files.matrices import read_matrix
from wdmcore._files.source import Source
from wdmcore._files.tables import RowLimit, Table, split_table
from wdmcore._files.text import has_more, is_json
from wdmcore._files.workbooks import Sheet, read_sheet, sheets_of
from wdmcore._files.xml_formats import read_xml
from wdmcore._model.builder import NetworkBuilder, Parallel
from wdmcore._model.checks import MAX_LINKS
from wdmcore._model.links import plain_name
from wdmcore._model.network import Network
from wdmcore._model.roles import Role
from wdmcore._runtime.guard import FileName
from wdmcore._runtime.memory import collection_paused
from wdmcore._runtime.notes import reworded

_LIMIT = RowLimit(MAX_LINKS, "links")
_LINK_SHEETS = r"link|edge|fib(re|er)|span|adjacen|distance"
_NODE_SHEETS = r"^\W*(node|site|cit(y|ie))s?\W*$"
_SITE_ROLES = {
    "name": Role("city name node site label id", is_label=True),
    "longitude": Role("longitude lon long lng"),
    "latitude": Role("latitude lat"),
    "type": Role("type"),
}


def read_network(
    file: FileName,
    *,
    directed: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    parallel: Parallel = None,
) -> Network:
    """Read an edge list, a matrix, GML, GraphML, node-link JSON, SNDlib, GNPy or Net2Plan.

    The network's `notes` tell of each choice that was made in reading it.

    Args:
        file: Its path.
        directed: Whether each edge is one link or two. By default the file decides.
        sheet: Of a workbook. By default the one that is named for links, or else holds them.
        encoding: Of text that is not Unicode, such as cp1250.
        parallel: Whether entries of one length between two nodes are "edges" or "fibres" of one.
    """
    source = Source.of(file, sheet, encoding)
    with located(source.path), collection_paused():
        builder = NetworkBuilder(Path(source.path).stem, directed, parallel)
        if source.is_workbook:
            builder = _read_workbook(source, builder)
        elif not read_structured(source.text, builder):
            _read_table(_table_of(source.text), builder, {})
        network = builder.build(Network)
    if builder.is_gnpys:  # which gives each call its slots in both directions
        contents = source.data if source.is_workbook else source.text.encode()
        network = replace(network, duplex=network.symmetric, gnpy_file=contents)
    source.notes += network.notes
    of_noise = [f"{Path(source.path).name}: {text}" for text in dict.fromkeys(network.noise_notes)]
    return replace(network, notes=source.named_notes(), noise_notes=of_noise)


def read_structured(text: str, builder: NetworkBuilder) -> bool:
    """Read any format but a table. Returns whether the text is in one."""
    start = text[: 2**18].lstrip()
    if is_json(text):
        read_json(text, builder)
    elif start.startswith(("<?", "<!", "<graphml", "<network", "<html")):
        read_xml(text, builder)
    elif sndlib.START.search(start):
        sndlib.read_sndlib(text, builder)
    elif gml.START.search(start):
        gml.read_gml(text, builder)
    else:
        return False
    return True


def _table_of(text: str) -> Table:
    if NETWORKX_LINE.search(text[:4000]) and not text.lstrip().startswith("["):
        if has_more(text, r"\}", MAX_LINKS):
            raise _LIMIT.error()
        return networkx_table(text)
    return split_table(text, _LIMIT)


def _read_table(table: Table, builder: NetworkBuilder, sites: dict[str, dict[str, Any]]) -> None:
    if not read_matrix(table, builder):
        read_edge_list(table, builder, sites)


def _read_workbook(source: Source, blank: NetworkBuilder) -> NetworkBuilder:
    sheets = sheets_of(source, _LIMIT)
    of_nodes = next((x for x in sheets if x.visible and re.match(_NODE_SHEETS, x.name, re.I)), None)
    sites = _sites(of_nodes, source.notes) if of_nodes and len(sheets) > 1 else {}

    def read(table: Table, _: list[str]) -> NetworkBuilder:
        builder = NetworkBuilder(blank.name, blank.directed, blank.parallel)
        header = find_header(table, OPTIONAL) if sites else None
        if header and gnpy.is_gnpys_sheet(header, sites):
            gnpy.read_gnpy_sheets(table, header, sites, builder)
        else:
            _read_table(table, builder, sites)
        return builder

    if sites and source.sheet is None:
        sheets = [sheet for sheet in sheets if sheet is not of_nodes]
    return read_sheet(source, sheets, read, _LINK_SHEETS)


def _sites(sheet: Sheet, notes: list[str]) -> dict[str, dict[str, Any]]:
    """Each node's coordinates and type, if a sheet of nodes has such columns."""
    try:
        header = best_header(sheet.table, _SITE_ROLES)
    except InputError:
        return {}
    if header is None or "name" not in header.columns:
        return {}
    own_notes: list[str] = []
    header.settle(header.columns, own_notes)
    notes += [reworded(text, f"sheet {sheet.name}: {text}") for text in own_notes]
    sites: dict[str, dict[str, Any]] = {}
    for row, *cells in zip(header.body, *map(header.cells, header.columns), strict=True):
        site = dict(zip(header.columns, cells, strict=True))
        name = plain_name(site.pop("name"))
        if name in sites:
            raise InputError(f"sheet {sheet.name}: {row.place}: '{name}' is listed twice")
        if name:
            sites[name] = site
    return sites
