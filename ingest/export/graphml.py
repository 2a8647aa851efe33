"""The similarity graph, for Cytoscape or Gephi."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import networkx as nx

from speclib.similarity.index import Hits

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_graphml(path: Path, nodes: Sequence[Mapping[str, Any]], edges: Hits) -> None:
    """`edges` count positions in `nodes`. Of two opposite edges, the stronger stays."""
    graph = nx.Graph()
    ids = [node["spectrum_id"] for node in nodes]
    for node in sorted(nodes, key=lambda node: node["spectrum_id"]):
        known = {name: value for name, value in node.items() if value is not None}
        texts = {name: _NOT_XML.sub("\ufffd", x) for name, x in known.items() if isinstance(x, str)}
        graph.add_node(node["spectrum_id"], **known | texts)
    weakest_first = edges.take(edges.score.argsort(kind="stable"))
    for a, b, score, matches in zip(*(column.tolist() for column in weakest_first), strict=True):
        graph.add_edge(ids[a], ids[b], weight=score, matched_peaks=matches)
    nx.write_graphml(graph, path)
