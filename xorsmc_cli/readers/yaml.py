"""YAML as a tree of entries that know their line.

Nothing is constructed from tags, and scalars stay text until they are asked for as something else,
so a node called `no` or `007` keeps its name and `0.1` is read exactly.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction

import yaml

from .. import limits
from ..errors import InputError, shown
from ..model.numbers import amount
from .dimacs import natural
from .source import FilePath, Reading, Source, open_source

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = tuple(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map"))


@dataclass(frozen=True)
class Entry:
    source: Source
    node: yaml.Node
    path: str

    @property
    def line(self) -> int:
        return int(self.node.start_mark.line) + 1

    @property
    def is_scalar(self) -> bool:
        return isinstance(self.node, yaml.ScalarNode)

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    @property
    def is_empty(self) -> bool:
        return self.is_scalar and self.node.tag.endswith(":null")

    def error(self, cause: str) -> InputError:
        return self.source.error(f"{self.path}: {cause}" if self.path else cause, self.line)

    def text(self) -> str:
        if not self.is_scalar or not self.node.value.strip():
            raise self.error("expected a single value")
        return str(self.node.value).strip()

    def number(self) -> Fraction:
        with self.source.located(self.line, self.path):
            return amount(self.text(), "a number")

    def whole(self) -> int:
        with self.source.located(self.line, self.path):
            return natural(self.text(), "a whole number", 2**63)

    def flag(self) -> bool:
        return self.choice(("true", "yes", "on", "false", "no", "off")) in ("true", "yes", "on")

    def choice(self, choices: Collection[str]) -> str:
        for choice in choices:
            if choice.lower() == self.text().lower():
                return choice
        raise self.error(f"expected one of {', '.join(choices)}, found {shown(self.text())}")

    def items(self) -> list[Entry]:
        """A list's items. Anything else stands for a list of one, or of none if it is empty."""
        if not self.is_list:
            return [] if self.is_empty else [self]
        return [Entry(self.source, node, f"{self.path}[{place}]") for place, node in enumerate(self.node.value, 1)]

    def mapping(self) -> dict[str, Entry]:
        """A mapping whose keys are the user's names."""
        if self.is_empty:
            return {}
        if not isinstance(self.node, yaml.MappingNode):
            raise self.error("expected keys with values")
        merged, own = {}, {}
        for key_node, node in self.node.value:
            key = Entry(self.source, key_node, self.path)
            if key_node.tag.endswith(":merge"):
                for other in reversed(Entry(self.source, node, self.path).items()):
                    merged.update(other.mapping())
            elif (name := key.text()) in own:
                raise key.error(f"expected each key once, found {shown(name)} again")
            else:
                own[name] = Entry(self.source, node, f"{self.path}.{name}".removeprefix("."))
        return merged | own

    def fields(self, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Entry]:
        """A mapping whose keys are the format's own, in any letter case."""
        found = {}
        for key, entry in self.mapping().items():
            if key.lower() not in (*required, *optional) or key.lower() in found:
                cause = f"expected one each of {', '.join((*required, *optional))}, found {shown(key)}"
                raise Entry(self.source, entry.node, self.path).error(cause)
            found[key.lower()] = entry
        for key in required:
            if key not in found:
                raise self.error(f"expected the key {key!r}")
        if "format" in found and found["format"].text() != "1":
            raise found["format"].error("expected format 1: a later one needs a later xorsmc")
        return found


def read_yaml(path: FilePath, reading: Reading) -> Entry:
    with open_source(path, reading, limits.YAML_BYTES) as source:
        lines = list(source.lines("#"))
    text = "\n".join(lines) + "\n"
    try:
        _measure(source, text)
        node = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        line = min(error.problem_mark.line, len(lines) - 1) if error.problem_mark else 0
        tabs = "\t" in lines[line][: len(lines[line]) - len(lines[line].lstrip())]
        cause = "expected spaces, as YAML forbids tabs for indentation" if tabs else f"expected YAML: {error.problem}"
        raise source.error(cause, line + 1) from None
    except yaml.YAMLError:
        line = next((k for k, text in enumerate(lines, 1) if not text.replace("\t", "").isprintable()), 1)
        raise source.error("expected YAML, found a control character", line) from None
    if node is None:
        raise source.error("expected YAML, found the end of the file")
    return Entry(source, node, "")


def _measure(source: Source, text: str) -> None:
    """Refuse unusual tags, and a document that is too deep or too large once its aliases are expanded."""
    total = 0
    sizes: dict[str | None, tuple[int, int]] = {}
    opened: list[tuple[str | None, int]] = []
    deepest = [0]
    for event in yaml.parse(text, _LOADER):
        line = event.start_mark.line + 1 if event.start_mark else 1
        size, depth = 1, 0
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in sizes:
                raise source.error(f"expected the anchor {shown(event.anchor)} to be complete before its use", line)
            size, depth = sizes[event.anchor]
        elif (tag := getattr(event, "tag", None)) not in (None, "!", *_PLAIN_TAGS):
            raise source.error(f"expected plain data, found the tag {shown(tag)}", line)
        elif isinstance(event, yaml.ScalarEvent):
            sizes[event.anchor] = size, depth = 1 + len(event.value) // 100, 0
        elif isinstance(event, yaml.CollectionStartEvent):
            sizes.pop(event.anchor, None)
            opened.append((event.anchor, total))
            deepest.append(0)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            size, depth = 0, deepest.pop() + 1
            sizes[anchor] = total - before, depth
        total += size
        deepest[-1] = max(deepest[-1], depth)
        if total > limits.YAML_NODES:
            raise source.error(f"expected at most {limits.YAML_NODES:,} values, the limit with aliases expanded", line)
        if len(opened) + depth > limits.YAML_DEPTH:
            raise source.error(f"expected nesting within the limit of {limits.YAML_DEPTH} levels", line)
