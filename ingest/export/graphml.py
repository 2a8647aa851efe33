"""The similarity graph, for Cytoscape or Gephi."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import IO, Any

import networkx as nx

from speclib.similarity.index import Hits

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_graphml(file: IO[bytes], nodes: Sequence[Mapping[str, Any]], edges: Hits) -> None:
    """Write an undirected graph. An edge's two ends are positions in `nodes`.

    Of two opposite edges, the stronger stays.
    """
    graph = nx.Graph()
    ids = [node["spectrum_id"] for node in nodes]
    for node in sorted(nodes, key=lambda node: node["spectrum_id"]):
        attributes = {name: _xml_safe(value) for name, value in node.items() if value is not None}
        graph.add_node(node["spectrum_id"], **attributes)
    weakest_first = edges.take(edges.score.argsort(kind="stable"))
    columns = (column.tolist() for column in weakest_first)
    for query, entry, score, matches in zip(*columns, strict=True):
        graph.add_edge(ids[query], ids[entry], weight=score, matched_peaks=matches)
    content = io.BytesIO()  # lxml would hide a full disk behind an error of its own
    nx.write_graphml(graph, content)
    file.write(content.getbuffer())


def _xml_safe(value: Any) -> Any:
    return _NOT_XML.sub("\ufffd", value) if isinstance(value, str) else value
