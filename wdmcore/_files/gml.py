"""GML.

networkx's reader refuses the repeated labels and edges of most Topology Zoo files, and any text
outside ASCII, and it forgets the line and the direction in which each edge was listed.
"""

from __future__ import annotations

import html
import re
from dataclasses import dataclass, field
from typing import Any

from wdmcore._errors import InputError
from wdmcore._files.text import check_listed
from wdmcore._model.builder import NetworkBuilder

START = re.compile(r"(?:^|\s)graph\s*\[", re.IGNORECASE)
_SINGLE = ("id", "source", "target")  # keys that a node or an edge may have only once
_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"\n]|[^\s\[\]"]+')


@dataclass
class _Block:
    line: int
    values: dict[str, Any] = field(default_factory=dict)
    blocks: list[tuple[str, _Block]] = field(default_factory=list)

    def named(self, key: str) -> list[_Block]:
        return [block for name, block in self.blocks if name == key]

    def need(self, key: str) -> str:
        if key not in self.values:
            raise InputError(f"line {self.line}: this entry has no {key}")
        return str(self.values[key])


def read_gml(text: str, builder: NetworkBuilder) -> None:
    check_listed(text, r"(?i)\bnode\s*\[", r"(?i)\bedge\s*\[")
    builder.declared = re.search(r"(?i)\bdirected\s+1", text) is not None
    builder.check_room(re.findall(r"\bsource\s+(\d+)\s+target\s+(\d+)", text))
    graphs = _parse(text).named("graph")
    if len(graphs) != 1:
        raise InputError(f"expected one graph, and found {len(graphs)}")
    builder.declared = graphs[0].values.get("directed") == "1"
    builder.add_graph_attributes(graphs[0].values)
    for node in graphs[0].named("node"):
        drawn = {
            k: v for g in node.named("graphics") for k, v in g.values.items() if k in ("x", "y")
        }
        builder.add_node(node.need("id"), drawn | node.values, f"line {node.line}")
    for edge in graphs[0].named("edge"):
        builder.add_edge(edge.need("source"), edge.need("target"), edge.values, f"line {edge.line}")


def _parse(text: str) -> _Block:
    open_blocks, key, line = [_Block(1)], None, 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == '"':
            raise InputError(f"line {line}: a quotation mark is not closed")
        if token[0] in "#\n":
            pass
        elif key is None and token == "]" and len(open_blocks) > 1:
            open_blocks.pop()
        elif key is None and re.fullmatch(r"[^\W\d][\w.-]*", token):
            key = token.lower()
        elif key is None or token == "]":
            raise InputError(f"line {line}: unexpected {token[:30]} in GML")
        elif token == "[":
            block = _Block(line)
            open_blocks[-1].blocks.append((key, block))
            open_blocks.append(block)
            key = None
        elif key in _SINGLE and key in open_blocks[-1].values and len(open_blocks) > 2:
            raise InputError(f"line {line}: this entry has two values for {key}")
        else:
            open_blocks[-1].values[key] = html.unescape(token.strip('"'))
            key = None
        line += token.count("\n")
    if len(open_blocks) > 1 or key is not None:
        raise InputError(f"line {open_blocks[-1].line}: this entry is never closed")
    return open_blocks[0]
