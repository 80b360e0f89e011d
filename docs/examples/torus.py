"""A topology. It may be a wdmcore.Network or, as here, a networkx graph.

wdmcore compare torus:4:columns=5 -w 16 --paths 2 --load 250 --plugin torus.py
"""

import networkx

import wdmcore


def torus(rows: int = 4, columns: int = 4):
    """A grid whose rows and columns wrap round."""
    if min(rows, columns) < 3:
        raise wdmcore.InputError("a torus needs at least 3 rows and 3 columns")
    graph = networkx.grid_2d_graph(rows, columns, periodic=True)
    graph.graph["name"] = f"{rows} by {columns} torus"
    for row, column in graph:
        graph.nodes[row, column].update(name=f"r{row}c{column}", pos=(column, -row))
    return graph


@wdmcore.hookimpl
def wdmcore_topologies():
    return {"torus": torus}
