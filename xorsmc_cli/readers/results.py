"""A saved result, as text or JSON, read back for `check`."""

import json
import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from ..errors import ProblemError, shown
from ..model.numbers import amount
from ..model.result import Count, Guarantee, Objective, Result, Status, Stop
from .dimacs import integer
from .source import FilePath, Reading, Source, open_source

_BLOCK = re.compile(r"c block (\d{1,6}): (?:not counted|(\S+)(?: in \[(\S+), (\S+)\])? \((\w+).*\))")
_FIELDS = re.compile(r"c (objective|guarantee|run|seconds): ([^(]*)")


def read_result(path: FilePath, *, encoding: str | None = None) -> Result:
    with open_source(path, Reading(encoding=encoding)) as source:
        lines = list(source.lines("c"))
        if "".join(lines[:50]).lstrip().startswith("{"):
            document = parse_json(source, lines)
        else:
            with source.located():
                document = _from_text(source.lines("c"))
        with source.located(1):
            return _result(document)


def parse_json(source: Source, lines: Iterable[str]) -> Any:
    try:
        return json.loads("\n".join(lines))
    except json.JSONDecodeError as error:
        raise source.error(f"expected JSON: {error.msg} at column {error.colno}", error.lineno) from None
    except (RecursionError, ValueError):
        raise source.error("expected JSON of ordinary depth, with long numbers as strings", 1) from None


def _from_text(lines: Iterable[str]) -> dict[str, Any]:
    """The same keys as the JSON has. A bare `o` line, as other solvers print, is a claim about the value."""
    document: dict[str, Any] = {}
    blocks: dict[int, dict[str, str] | None] = {}
    last = None
    for line in map(" ".join, map(str.split, lines)):
        key, _, rest = line.partition(" ")
        if key == "s":
            document["status"] = rest.removesuffix(" FOUND")
        elif key == "v" or line.startswith("c assumed:"):
            literals = (integer(word, "a literal") for word in rest.removeprefix("assumed:").split())
            document.setdefault("witness" if key == "v" else "assumed", []).extend(filter(None, literals))
        elif key == "o":
            document["objective"] = {"value": (last := rest)}
        elif match := _BLOCK.fullmatch(line):
            number, count, lower, upper, method = match.groups()
            entry = {"count": count, "lower": lower or count, "upper": upper or count, "method": method}
            blocks[int(number)] = entry if count else None
        elif match := _FIELDS.match(line):
            pairs = (part.strip().partition(" ") for part in match[2].split(","))
            fields = {name: None if value == "none" else value for name, _, value in pairs}
            if match[1] == "objective" and last not in (None, *fields.values()):
                raise ProblemError(f"expected the value of the last o line, {shown(last)}, among these")
            document |= fields if match[1] == "run" else {match[1]: fields}
        elif line.startswith("c threshold: "):
            document["threshold"] = line.split()[-1]
        elif line and not line.startswith("c"):
            raise ProblemError(f"expected a c, o, s or v line, found {shown(line)}")
    return document | {"blocks": [blocks.get(number + 1) for number in range(max(blocks, default=0))]}


def _result(document: dict[str, Any]) -> Result:
    counting = "assumed" in document
    if document.get("format", 1) != 1:
        raise ProblemError(f"expected result format 1, found {shown(document['format'])}: upgrade xorsmc")
    if not counting and document.get("status") not in list(Status):
        raise ProblemError(f"expected a status among {', '.join(Status)}")
    witness = _typed(document, "assumed" if counting else "witness", list)
    if witness is not None and not all(type(literal) is int and literal for literal in witness):
        raise ProblemError("expected the witness to be a list of literals")
    objective, guarantee = _typed(document, "objective", dict), _typed(document, "guarantee", dict) or {}
    confidence, factor = (
        Fraction(1) if (x := _number(guarantee, key)) is None else x for key in ("confidence", "factor")
    )
    if confidence > 1 or factor < 1:
        raise ProblemError("expected a confidence of at most 1 and a factor of at least 1")
    total = _number(_typed(document, "seconds", dict) or {}, "total") or Fraction(0)
    return Result(
        status=Status.UNKNOWN if counting else Status(document["status"]),
        counting=counting,
        witness=None if witness is None else tuple(witness),
        blocks=tuple(map(_count, _typed(document, "blocks", list) or ())),
        objective=None
        if objective is None
        else Objective(*(_number(objective, key) for key in ("value", "lower", "upper"))),
        guarantee=Guarantee(float(confidence), float(factor) if factor < 10**6 else math.ceil(factor)),
        stopped=Stop(document["stopped"]) if document.get("stopped") in list(Stop) else Stop.DONE,
        seed=integer(str(document.get("seed", 1)), "a seed"),
        seconds={"total": float(min(total, Fraction(10**9)))},
        engine=str(document.get("engine", "auto" if factor == 1 else "xor")),
        threshold=_number(document, "threshold"),
        assignment=_assignment(_typed(document, "assignment", dict)),
    )


def _typed(document: dict[str, Any], key: str, kind: type) -> Any:
    if (value := document.get(key)) is not None and not isinstance(value, kind):
        raise ProblemError(f"expected {key!r} to be {'a list' if kind is list else 'an object'} or null")
    return value


def _number(document: dict[str, Any], key: str) -> Fraction | None:
    return None if document.get(key) is None else amount(str(document[key]), f"a {key}")


def _count(entry: object) -> Count | None:
    if entry is None:
        return None
    if isinstance(entry, dict):
        count, lower, upper = (_number(entry, key) for key in ("count", "lower", "upper"))
        if count is not None and lower is not None and upper is not None:
            return Count(count, lower, upper, str(entry.get("method")), str(entry.get("counter") or ""))
    raise ProblemError("expected each block to be null or to have count, lower and upper")


def _assignment(entries: dict[str, Any] | None) -> dict[int, int] | None:
    if entries is None:
        return None
    return {integer(variable, "a variable"): integer(str(value), "a value") for variable, value in entries.items()}
