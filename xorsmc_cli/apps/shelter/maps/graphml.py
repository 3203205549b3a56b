"""GraphML, as OSMnx, NetworkX, igraph and yEd write it, and its near relative GEXF."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from xml.parsers import expat

from ....errors import ProblemError, shown
from ....readers.source import Source
from ..roads import RoadMap

_SYNONYMS = {"lon": "x", "longitude": "x", "lat": "y", "latitude": "y"}


def opens(lines: Sequence[str]) -> bool:
    return bool(lines) and bool(re.match(r"<(\?xml|!|(\w+:)?(graphml|gexf|osm|kml)\b)", lines[0], re.IGNORECASE))


def read(source: Source, directed: bool | None) -> RoadMap:
    document = _Document(source)
    edges = [(a, b, fields) for a, b, _, fields in document.edges]
    if directed is None and (directed := any(one_way for _, _, one_way, _ in document.edges)):
        edges += [(b, a, fields) for a, b, one_way, fields in document.edges if not one_way]
    for kind, listed in (("node", list(document.nodes.values())), ("edge", [fields for _, _, fields in edges])):
        for fields in listed if document.defaults[kind] else ():
            fields.update(document.defaults[kind] | fields)
    places = {label: place for label, fields in document.nodes.items() if (place := _place(fields))}
    names = {label: fields.get("name") or fields.get("label", "") for label, fields in document.nodes.items()}
    return RoadMap.of(
        [(a, b) for a, b, _ in edges],
        directed=bool(directed),
        nodes=document.nodes,
        coordinates=places,
        names=names,
        edge_fields=[fields for _, _, fields in edges],
        node_fields=document.nodes,
    )


@dataclass
class _Element:
    """An open element, with what it inherits from those around it."""

    one_way: bool = False
    """The default of the innermost graph."""
    fields: dict[str, str] | None = None
    """Those of the node or the edge that this element describes."""
    holds: str | None = None
    """Which of them its text is."""
    text: list[str] = field(default_factory=list)


class _Document:
    def __init__(self, source: Source) -> None:
        self.nodes: dict[str, dict[str, str]] = {}
        self.edges: list[tuple[str, str, bool, dict[str, str]]] = []
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._source = source
        self._keys: dict[str, str] = {}
        self._open: list[_Element] = []
        self._graphs, self._latest_key = 0, ""
        parser = expat.ParserCreate("utf-8")  # the source has decoded it, whatever it declares
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._text, self._refuse_entity
        try:
            for line in itertools.dropwhile(lambda line: not line, map(str.strip, source.lines())):
                parser.Parse(line + "\n")
            parser.Parse("", True)
        except expat.ExpatError as error:
            raise ProblemError(f"expected GraphML: {expat.ErrorString(error.code)}") from None

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        def required(name: str) -> str:
            if name not in attributes:
                raise ProblemError(f"expected the attribute {name!r} on <{tag}>")
            return attributes[name]

        tag = qualified.rpartition(":")[2]
        if not self._open and tag.lower() not in ("graphml", "gexf"):
            raise ProblemError(f"expected GraphML, found XML of the kind {shown(tag)}: export it as GraphML or CSV")
        outer = self._open[-1] if self._open else _Element()
        self._open.append(element := _Element(outer.one_way, outer.fields))
        if tag == "key" and (name := attributes.get("attr.name", "").casefold()):
            self._keys[required("id")] = self._latest_key = _SYNONYMS.get(name, name)
            element.fields = self.defaults.get(attributes.get("for", ""))
        elif tag == "default":
            element.holds = self._latest_key
        elif tag == "graph":
            element.fields = None
            element.one_way = attributes.get("edgedefault", attributes.get("defaultedgetype", "")).lower() == "directed"
            self._graphs += len(self._open) == 2
            if self._graphs == 2 and len(self._open) == 2:
                self._source.warn("the file's graphs are read as one map")
        elif tag == "node":
            element.fields = self.nodes[required("id")] = {"label": attributes.get("label", "")}
        elif tag == "edge":
            stated = attributes.get("directed", attributes.get("type"))
            one_way = outer.one_way if stated is None else stated.lower() in ("true", "1", "directed")
            element.fields = {"weight": attributes["weight"]} if "weight" in attributes else {}
            self.edges.append((required("source"), required("target"), one_way, element.fields))
        elif tag == "hyperedge":
            raise ProblemError("expected roads between two nodes, found a hyperedge")
        elif tag == "data":
            element.holds = self._keys.get(attributes.get("key", ""))
        elif tag == "NodeLabel":
            element.holds = "label"

    def _end(self, qualified: str) -> None:
        element = self._open.pop()
        text = "".join(element.text).strip()
        if element.fields is not None and element.holds and text and not element.fields.get(element.holds):
            element.fields[element.holds] = text

    def _text(self, text: str) -> None:
        if self._open and self._open[-1].holds:
            self._open[-1].text.append(text)

    def _refuse_entity(self, *declaration: object) -> None:
        raise ProblemError("expected GraphML without entity declarations")


def _place(fields: dict[str, str]) -> tuple[float, float] | None:
    try:
        x, y = float(fields["x"]), float(fields["y"])
    except (KeyError, ValueError):
        return None
    return (x, y) if math.isfinite(x + y) else None
