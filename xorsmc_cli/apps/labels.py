"""Node labels as people type them."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from ..errors import ProblemError, shown

_LISTED = 20


def clean(label: object) -> str:
    return unicodedata.normalize("NFC", " ".join(str(label).split()))


def find_nodes(
    labels: Sequence[str], asked: Iterable[object], role: str, names: Mapping[int, str] | None = None
) -> list[int]:
    """The nodes with these labels or else these `names`, each once.

    Letter case, and a space after a comma, matter only where they tell two nodes apart.
    """
    return index_nodes(labels, names)(asked, role)


def index_nodes(labels: Sequence[str], names: Mapping[int, str] | None) -> Callable[[Iterable[object], str], list[int]]:
    """`find_nodes`, for many questions."""
    forms: tuple[Callable[[str], str], ...] = (str, _loose)
    indices = [(form, _index(known, form)) for form in forms for known in (dict(enumerate(labels)), names or {})]

    def find(asked: Iterable[object], role: str) -> list[int]:
        found = {}
        for label in map(clean, asked):
            found[label] = next((index[form(label)] for form, index in indices if form(label) in index), [])
            if len(found[label]) > 1:
                twins = listed([labels[node] for node in found[label]])
                raise ProblemError(f"expected {role} among the nodes, but {shown(label)} could be any of {twins}")
        if unknown := [label for label, nodes in found.items() if not nodes]:
            raise ProblemError(f"expected {role} among the nodes, but there is no {listed(unknown)}")
        return list(dict.fromkeys(nodes[0] for nodes in found.values()))

    return find


def listed(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - _LISTED} more" if len(labels) > _LISTED else ""
    return ", ".join(map(shown, labels[:_LISTED])) + more


def _loose(label: str) -> str:
    return label.casefold().replace(", ", ",")


def _index(known: Mapping[int, str], form: Callable[[str], str]) -> dict[str, list[int]]:
    nodes = defaultdict(list)
    for node, label in known.items():
        nodes[form(label)].append(node)
    return nodes
