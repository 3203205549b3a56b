"""AND gates over numbered variables, with constants folded and equal gates shared."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import neg

from ..model.problem import Clause
from ..runtime import meter


class Gates:
    """Variables up to `inputs` are given. The next one is the constant true, and gates follow it."""

    def __init__(self, inputs: int) -> None:
        self.true = self.top = inputs + 1
        self.gates: dict[Clause, int] = {}

    def variable(self) -> int:
        self.top += 1
        return self.top

    def all_of(self, literals: Iterable[int]) -> int:
        operands = set(literals)
        operands.discard(self.true)
        if -self.true in operands or not operands.isdisjoint(map(neg, operands)):
            return -self.true
        if len(operands) < 2:
            return operands.pop() if operands else self.true
        key = tuple(sorted(operands))
        if (gate := self.gates.get(key)) is None:
            gate = self.gates[key] = self.variable()
            self._define(gate, key)
        return gate

    def any_of(self, literals: Iterable[int]) -> int:
        return -self.all_of([-literal for literal in literals])

    def _define(self, gate: int, operands: Clause) -> None:
        """Called once for each new gate."""


@dataclass(frozen=True)
class Circuit:
    """The conjunction of `outputs`. Each gate comes after its operands."""

    true: int
    gates: tuple[tuple[int, Clause], ...]
    outputs: Clause

    @classmethod
    def of(cls, graph: Gates, outputs: Iterable[int]) -> "Circuit":
        """Keep only the gates that the outputs need."""
        operands = {gate: key for key, gate in graph.gates.items()}
        conjuncts, pending = {graph.true}, list(outputs)
        while pending:
            if (literal := pending.pop()) not in conjuncts:
                conjuncts.add(literal)
                pending += operands.get(literal, ())
        roots = tuple(sorted(k for k in conjuncts if k not in operands and k != graph.true))
        needed, kept = set(map(abs, roots)), []
        for gate, key in reversed(operands.items()):
            if gate in needed:
                needed.update(map(abs, key))
                kept.append((gate, key))
        return cls(graph.true, tuple(reversed(kept)), roots)

    @cached_property
    def size(self) -> int:
        return sum(len(operands) for _, operands in self.gates) + len(self.outputs)

    def copy(self, target: Gates, inputs: Sequence[int]) -> list[int]:
        """Rebuild the circuit in `target` with `inputs[v - 1]` for input v, and return its outputs."""
        image = dict(enumerate([*inputs, target.true], 1))
        image.update([(-source, -literal) for source, literal in image.items()])
        look_up, false = image.__getitem__, -target.true
        for gate, operands in self.gates:
            mapped = list(map(look_up, operands))
            image[gate] = copy = false if false in mapped else target.all_of(mapped)
            image[-gate] = -copy
        meter.charge(literals=2 * self.size)
        return [image[literal] for literal in self.outputs]
