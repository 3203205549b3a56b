"""Road maps in the formats that people have them in, told apart by their content."""

import itertools
import re
from collections.abc import Sequence

from ....errors import ProblemError
from ....readers.source import FilePath, Reading, Source, open_source, plain_name
from ...edgelist import read_edges
from ..roads import RoadMap
from . import adjacency, dimacs, graphml, tntp, tsplib

_OPENING_LINES = 8
_FOREIGN = {
    r"\*(vertices|network)\b": "a Pajek file",
    r"(creator .*\s)?graph\s*\[": "GML",
    r"(strict\s+)?(di)?graph\b[^,;\t\n]*\s*\{\s": "a Graphviz file",
    r"[\[{]\s*[\[{\"]": "JSON or GeoJSON",
    r"%%matrixmarket matrix array": "a dense Matrix Market file",
    r"@nodes\b": "a LEMON file",
    r"nodedef>": "a GDF file",
    r"dl\s+n\s*=": "a UCINET file",
    r"\"?(multi)?linestring\b": "well-known text",
    r">>(graph|sparse)6<<": "graph6",
}
_FOREIGN_NAMES = {".metis": "a METIS file", ".multiline_adjlist": "a multi-line adjacency list", ".lgl": "an LGL file"}


def read_roads(
    path: FilePath,
    *,
    directed: bool | None = None,
    columns: Sequence[str | int] | None = None,
    strict: bool = False,
    encoding: str | None = None,
) -> RoadMap:
    """Unless `directed` says otherwise, a map is as directed as its format declares, and a table is undirected.

    `columns` are a table's two node columns, by their headings or by their places from 1.
    """
    with open_source(path, Reading(strict=strict, encoding=encoding)) as source, source.located():
        roads = None if columns else _by_format(source, directed)
        roads = roads or _from_table(source, directed, columns)
        if not roads.arcs:
            raise ProblemError("expected at least one road between two nodes")
        return roads


def _by_format(source: Source, directed: bool | None) -> RoadMap | None:
    opening = [line.strip() for line in itertools.islice(filter(str.strip, source.lines("#%")), _OPENING_LINES)]
    suffix = plain_name(source.name).suffix.lower()
    foreign = (name for pattern, name in _FOREIGN.items() if re.match(pattern, "\n".join(opening), re.IGNORECASE))
    if name := next(foreign, _FOREIGN_NAMES.get(suffix)):
        raise source.error(f"expected a table of roads or GraphML, found {name}: export it as one of those", 1)
    if tntp.opens(opening):
        return tntp.read(source, directed)
    if graphml.opens(opening):
        return graphml.read(source, directed)
    if tsplib.opens(opening):
        return tsplib.read(source, bool(directed))
    if dimacs.opens(source):
        return dimacs.read(source, directed)
    if suffix in (".adjlist", ".adj") or adjacency.opens(opening):
        return adjacency.read(source, bool(directed))
    return None


def _from_table(source: Source, directed: bool | None, columns: Sequence[str | int] | None) -> RoadMap:
    edges = read_edges(source, columns)
    if directed is None and edges.direction_line:
        cause = "all roads are read as two-way, though this line speaks of direction: give --directed or --undirected"
        source.warn(cause, edges.direction_line)
    return RoadMap.of(edges.pairs, directed=bool(directed), edge_fields=edges.fields)
