"""Topology files, recognised by their content."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

from wdmcore._files import gml, sndlib
from wdmcore._files.edge_lists import read_edge_list
from wdmcore._files.json_formats import read_json
from wdmcore._files.tables import read_table, split_table
from wdmcore._files.text import decode, is_json, read_bytes
from wdmcore._files.xml_formats import read_xml
from wdmcore._model.builder import NetworkBuilder, located
from wdmcore._model.network import Network, check_size
from wdmcore._runtime.writing import FileName


def read_network(file: FileName, *, directed: bool | None = None) -> Network:
    """Read GML, GraphML, node-link JSON, SNDlib, an edge list, Flex Net Sim, GNPy or Net2Plan.

    `directed` says whether each edge is one link or two. By default the file decides, and the
    network's `notes` tell how.
    """
    builder = NetworkBuilder(Path(file).stem)
    with located(os.fspath(file)):
        network = builder.build(_read(read_bytes(file), builder), directed)
    return replace(network, notes=[f"{Path(file).name}: {text}" for text in network.notes])


def _read(data: bytes, builder: NetworkBuilder) -> bool | None:
    """Returns whether the file calls itself directed; None if it does not say."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        read_edge_list(read_table(data, builder.notes), builder)
        return None
    text = decode(data, builder.notes)
    start = text.lstrip()[:2000]
    if is_json(text):
        return read_json(text, builder)
    if start.startswith(("<?", "<!", "<graphml", "<network", "<html")):
        return read_xml(text, builder)
    if sndlib.START.search(text):
        return sndlib.read_sndlib(text, builder)
    if gml.START.search(text):
        return gml.read_gml(text, builder)
    # Refuse before the slow splitting. A few of the lines may be a title, a header or counts.
    check_size(0, len(re.findall(r"^[ \t]*[^\s#,;]", text, re.MULTILINE)) - 20)
    read_edge_list(split_table(text), builder)
    return None
