"""TNTP, the format of the Transportation Networks for Research collection. Its links are one-way."""

import re
from collections.abc import Sequence

from ....errors import ProblemError
from ....readers.dimacs import natural
from ....readers.source import Source
from ..roads import RoadMap

_METADATA = re.compile(r"<(NUMBER OF \w+|FIRST THRU NODE|END OF METADATA)>", re.IGNORECASE)


def opens(lines: Sequence[str]) -> bool:
    return any(map(_METADATA.match, lines))


def read(source: Source, directed: bool | None) -> RoadMap:
    edges, fields, promised = [], [], None
    for line in map(str.strip, source.lines("~")):
        words = line.upper().replace(";", " ").split()
        if line.upper().startswith("<FIRST THRU NODE>") and words[3:] not in (["0"], ["1"]):
            source.warn("routes may pass through every node, the zones below this one included")
        elif line.upper().startswith("<NUMBER OF LINKS>") and words[3:]:
            promised = natural(words[3], "a number of links"), source.line
        elif words and not line.startswith(("<", "~")):
            if len(words) < 2 or words[0] == "ORIGIN":
                raise ProblemError("expected a link's two nodes, as in a TNTP network file")
            edges.append((natural(words[0], "a node"), natural(words[1], "a node")))
            fields.append(dict(zip(("capacity", "length", "free_flow_time"), words[2:], strict=False)))
    if promised and promised[0] != len(edges):
        source.warn(f"expected {promised[0]} links as this line says, found {len(edges)}", promised[1])
    return RoadMap.of(edges, directed=directed is not False, edge_fields=fields)
