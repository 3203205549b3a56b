"""The `.smc` format. formats/smc.md is its specification."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .. import limits
from ..errors import ProblemError, shown
from ..model.problem import COMPARISONS, KINDS, RELATIONS, Block, Formula, Linear, Problem, Threshold
from .dimacs import Scanner, Weights, integer, natural
from .source import Source


@dataclass
class _Draft:
    """A block as read. Which of its variables are local is known only at the end of the file."""

    block: Block
    weights: Weights
    counted: dict[int, int] | None = None
    """Each variable of the `y` lines, with its line."""


class SmcScanner(Scanner):
    header = "'p smc VARIABLES CONSTRAINTS BLOCKS'"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._promised_blocks = 0
        self._decisions: set[int] = set()
        self._names: dict[int, str] = {}
        self._drafts: list[_Draft] = []
        self._formulas: list[tuple[Formula, set[int]]] = []

    def problem(self) -> Problem:
        self.scan()
        (formula, mentioned), *bodies = *self._formulas, self.take_formula()
        if len(bodies) != self._promised_blocks:
            cause = f"expected {self._promised_blocks} blocks as the header says, found {len(bodies)}"
            raise self.source.error(cause, self.header_line)
        decisions = self._decisions | mentioned
        blocks = tuple(self._finish(draft, *body, decisions) for draft, body in zip(self._drafts, bodies, strict=True))
        self.check_total()
        return Problem(self.variables, formula, tuple(sorted(decisions)), blocks, self._names)

    def header_rest(self, words: Sequence[str]) -> None:
        self._promised_blocks = natural(words[0], "a number of blocks", limits.BLOCKS)

    def keyword(self, key: str, words: Sequence[str]) -> None:
        if key == "l":
            self._linear(words)
        elif key == "d":
            self._decisions.update(map(self.variable, self.closed(words)))
        elif key == "n":
            if len(words) < 2:
                raise ProblemError("expected a variable and its name, such as n 1 north_gate")
            self._names[self.variable(words[0])] = " ".join(words[1:])
        elif key == "b":
            self._open_block([word.lower() for word in words])
        elif key not in ("y", "w"):
            raise ProblemError(f"expected a clause or a c, x, l, d, n, b, y or w line, found {shown(key)}")
        elif not self._drafts:
            raise ProblemError(f"expected a b line before the first {key} line")
        elif key == "w":
            self.weight(words, self._drafts[-1].weights)
        else:
            draft = self._drafts[-1]
            draft.counted = draft.counted or {}
            draft.counted.update(dict.fromkeys(map(self.variable, self.closed(words)), self.source.line))

    def _linear(self, words: Sequence[str]) -> None:
        if len(words) < 2 or (relation := words[-2]) not in RELATIONS:
            raise ProblemError("expected terms, then <=, >= or =, then an integer, such as l 3*1 -2 <= 3")
        terms = []
        for word in words[:-2]:
            coefficient, star, literal = word.rpartition("*")
            terms.append((integer(coefficient, "an integer coefficient") if star else 1, self.literal(literal)))
        self.linears.append(Linear(tuple(terms), relation, integer(words[-1], "an integer bound")))

    def _open_block(self, words: Sequence[str]) -> None:
        if len(words) < 2 or (kind := words[1]) not in KINDS:
            raise ProblemError(f"expected a guard and then one of {', '.join(KINDS)}")
        guard = 0 if words[0] == "0" else self.literal(words[0])
        rest, threshold = list(words[2:]), None
        if kind in COMPARISONS:
            if not rest:
                raise ProblemError(f"expected a threshold after {kind}")
            threshold = Threshold.parse(rest.pop(0))
            if threshold.block is not None and not 0 <= threshold.block < self._promised_blocks:
                raise ProblemError(f"expected a block from @1 to @{self._promised_blocks}, found {words[2]}")
        if rest and (rest != ["iff"] or threshold is None):
            expected = "iff or the end of the line" if threshold else "the end of the line"
            raise ProblemError(f"expected {expected}, found {shown(' '.join(rest))}")
        if len(self._drafts) == self._promised_blocks:
            raise ProblemError(f"expected {self._promised_blocks} blocks as the header says, found more")
        if guard:
            self._decisions.add(abs(guard))
        self._formulas.append(self.take_formula())
        self._drafts.append(_Draft(Block(kind, Formula(), (), guard, threshold, bool(rest)), Weights(self.source)))

    def _finish(self, draft: _Draft, formula: Formula, mentioned: set[int], decisions: set[int]) -> Block:
        for variable, line in (draft.counted or {}).items():
            if variable in decisions:
                raise self.source.error(f"expected a local variable to count, but {variable} is a decision", line)
        counted = (mentioned.union(draft.weights.lines) if draft.counted is None else set(draft.counted)) - decisions
        for variable, line in draft.weights.lines.items():
            if variable not in counted:
                raise self.source.error(f"expected a weight on a counted variable, but {variable} is not one", line)
        weights = draft.weights.pairs(counted)
        return replace(draft.block, formula=formula, counted=tuple(sorted(counted)), weights=weights)
