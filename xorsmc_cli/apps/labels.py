"""Node labels as people type them."""

import unicodedata
from collections.abc import Iterable, Sequence

from ..errors import ProblemError, shown


def clean(label: object) -> str:
    return unicodedata.normalize("NFC", " ".join(str(label).split()))


def find_nodes(labels: Sequence[str], asked: Iterable[object], role: str) -> list[int]:
    """The nodes with these labels, each once. Letter case matters only where it tells two nodes apart."""
    exact = {label: node for node, label in enumerate(labels)}
    loose: dict[str, int | None] = {}
    for label, node in exact.items():
        loose[label.casefold()] = None if label.casefold() in loose else node
    found = {label: exact.get(label, loose.get(label.casefold())) for label in map(clean, asked)}
    if unknown := [label for label, node in found.items() if node is None]:
        raise ProblemError(f"expected {role} among the nodes, but there is no {listed(unknown)}")
    return list(dict.fromkeys(node for node in found.values() if node is not None))


def listed(labels: Sequence[str]) -> str:
    return ", ".join(map(shown, labels[:20])) + (f" and {len(labels) - 20} more" if len(labels) > 20 else "")
