"""Road maps from edge lists, GraphML and TSPLIB files, told apart by their content."""

import itertools
import math
import re
from xml.parsers import expat

from ... import limits
from ...errors import ProblemError, shown
from ...readers.dimacs import integer, natural
from ...readers.source import FilePath, Reading, Source, open_source
from ..edgelist import read_pairs
from .roads import RoadMap

_TSPLIB = re.compile(r"\s*(NAME|TYPE|COMMENT|DIMENSION|EDGE_DATA_FORMAT)\s*:", re.IGNORECASE)
_AXES = {"x": 0, "lon": 0, "longitude": 0, "y": 1, "lat": 1, "latitude": 1}


def read_roads(
    path: FilePath, *, directed: bool | None = None, strict: bool = False, encoding: str | None = None
) -> RoadMap:
    """Unless `directed` says otherwise, GraphML is as directed as it declares, and the others are undirected."""
    with open_source(path, Reading(strict=strict, encoding=encoding)) as source, source.located():
        opening = list(itertools.islice(filter(str.strip, source.lines("#%")), 5))
        if opening and re.match(r"\s*<(\?xml|graphml|!)", opening[0], re.IGNORECASE):
            roads = _GraphMl(source).roads(directed)
        elif sum(bool(_TSPLIB.match(line)) for line in opening) > 1:
            roads = _tsplib(source, bool(directed))
        else:
            roads = RoadMap.of(read_pairs(source), directed=bool(directed))
        if not roads.arcs:
            raise ProblemError("expected at least one road between two nodes")
        return roads


def _tsplib(source: Source, directed: bool) -> RoadMap:
    lines, header = source.lines(), {}
    for line in lines:
        key, _, value = (part.strip().upper() for part in line.partition(":"))
        if key == "EDGE_DATA_SECTION":
            break
        header[key] = value
    else:
        raise ProblemError("expected EDGE_DATA_SECTION, found the end of the file")
    size = natural(header.get("DIMENSION", ""), "a DIMENSION above this line", limits.GRAPH_NODES)
    adjacency = header.get("EDGE_DATA_FORMAT") == "ADJ_LIST"
    edges, tail = [], None
    for word in itertools.takewhile(lambda word: word.upper() != "EOF", (w for line in lines for w in line.split())):
        node = integer(word, "a node")
        if not -1 <= node <= size:
            raise ProblemError(f"expected a node up to the DIMENSION, {size}, found {shown(word)}")
        if node == -1:
            if tail is None or not adjacency:
                break
            tail = None
        elif tail is None:
            tail = node
        else:
            edges.append((tail, node))
            tail = tail if adjacency else None
    if tail is not None:
        raise ProblemError(f"expected a second node for the edge from {tail}")
    return RoadMap.of(edges, directed=directed, nodes=range(1, size + all(map(all, edges))))


class _GraphMl:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._axes: dict[str, int] = {}
        self._nodes: dict[str, list[str]] = {}
        self._edges: list[tuple[str, str, bool]] = []
        self._default = False
        self._node: list[str] | None = None
        self._axis: int | None = None

    def roads(self, directed: bool | None) -> RoadMap:
        parser = expat.ParserCreate("utf-8")  # the source has decoded it, whatever it declares
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._text, self._refuse_entity
        try:
            for line in itertools.dropwhile(lambda line: not line, map(str.strip, self._source.lines())):
                parser.Parse(line + "\n")
            parser.Parse("", True)
        except expat.ExpatError as error:
            raise ProblemError(f"expected GraphML: {expat.ErrorString(error.code)}") from None
        edges = [(a, b) for a, b, _ in self._edges]
        if directed is None and (directed := any(one_way for _, _, one_way in self._edges)):
            edges += [(b, a) for a, b, one_way in self._edges if not one_way]
        places = {label: place for label, texts in self._nodes.items() if (place := _place(texts))}
        return RoadMap.of(edges, directed=bool(directed), nodes=self._nodes, coordinates=places)

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        def required(name: str) -> str:
            if name not in attributes:
                raise ProblemError(f"expected the attribute {name!r} on <{tag}>")
            return attributes[name]

        if tag == "key" and (name := attributes.get("attr.name", "").lower()) in _AXES:
            self._axes[required("id")] = _AXES[name]
        elif tag == "graph":
            self._default = attributes.get("edgedefault", "").lower() == "directed"
        elif tag == "node":
            self._node = self._nodes[required("id")] = ["", ""]
        elif tag == "edge":
            one_way = attributes.get("directed", str(self._default)).lower() in ("true", "1")
            self._edges.append((required("source"), required("target"), one_way))
        elif tag == "data" and self._node is not None:
            self._axis = self._axes.get(attributes.get("key", ""))
            if self._axis is not None:
                self._node[self._axis] = ""

    def _close(self, tag: str) -> None:
        self._axis = None
        if tag == "node":
            self._node = None

    def _text(self, text: str) -> None:
        if self._node is not None and self._axis is not None:
            self._node[self._axis] += text

    def _refuse_entity(self, *declaration: object) -> None:
        raise ProblemError("expected GraphML without entity declarations")


def _place(texts: list[str]) -> tuple[float, float] | None:
    try:
        x, y = map(float, texts)
    except ValueError:
        return None
    return (x, y) if math.isfinite(x + y) else None
