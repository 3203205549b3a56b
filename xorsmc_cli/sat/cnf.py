"""A growing CNF with native XORs, and unit propagation on clauses."""

import itertools
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ..model.problem import Clause
from ..runtime import meter
from .gates import Gates


class Cnf(Gates):
    """Gates are defined in both directions, so every auxiliary variable is a function of the inputs."""

    def __init__(self, inputs: int) -> None:
        super().__init__(inputs)
        self.clauses: list[Clause] = [(self.true,)]
        self.xors: list[Clause] = []

    def add(self, literals: Iterable[int]) -> None:
        clause = dict.fromkeys(literals)
        if self.true not in clause and not any(-literal in clause for literal in clause):
            clause.pop(-self.true, None)
            self.clauses.append(tuple(clause))

    def parity(self, literals: Sequence[int]) -> int:
        """A literal that is true when an odd number of `literals` is, as a chain of small gates."""
        result, rest = (literals[0], literals[1:]) if literals else (-self.true, ())
        for start in range(0, len(rest), 2):
            operands, result = (result, *rest[start : start + 2]), self.variable()
            self.add_parity((*operands, -result))
        return result

    def add_parity(self, literals: Sequence[int]) -> None:
        """Require an odd number of true literals, by clauses alone."""
        if len(literals) > 4:
            literals = (self.parity(literals[:-3]), *literals[-3:])
        for signs in itertools.product((1, -1), repeat=len(literals)):
            if signs.count(-1) % 2 == 0:
                self.add(sign * literal for sign, literal in zip(signs, literals, strict=True))

    def copy(self) -> "Cnf":
        twin = Cnf(self.true - 1)
        twin.top, twin.gates, twin.clauses, twin.xors = self.top, dict(self.gates), list(self.clauses), list(self.xors)
        return twin

    def drain(self) -> tuple[list[Clause], list[Clause]]:
        """Hand over the clauses and XORs added since the last call."""
        fresh = self.clauses, self.xors
        self.clauses, self.xors = [], []
        return fresh

    def _define(self, gate: int, operands: Clause) -> None:
        self.clauses += [(-gate, literal) for literal in operands]
        self.clauses.append((gate, *[-literal for literal in operands]))


class Propagator:
    """Simplifies one set of clauses under many assignments."""

    def __init__(self, clauses: Sequence[Clause]) -> None:
        self.clauses = clauses
        self.occurrences: dict[int, list[Clause]] = defaultdict(list)
        for clause in clauses:
            for literal in clause:
                self.occurrences[literal].append(clause)
        self._units = [clause[0] for clause in clauses if len(clause) == 1]
        self._refuted = not all(clauses)
        self._size = sum(map(len, clauses))

    def simplify(self, literals: Iterable[int]) -> tuple[list[Clause], set[int]] | None:
        """The clauses that are left and the literals that are true, or None after a conflict."""
        meter.charge(literals=self._size)
        trail = [*literals, *self._units]
        true, false = set(trail), {-literal for literal in trail}
        if self._refuted or not true.isdisjoint(false):
            return None
        for literal in trail:
            for clause in self.occurrences.get(-literal, ()):
                if true.isdisjoint(clause):
                    left = [other for other in clause if other not in false]
                    if not left:
                        return None
                    if len(left) == 1:
                        true.add(left[0])
                        false.add(-left[0])
                        trail.append(left[0])
        return [
            clause if false.isdisjoint(clause) else tuple([other for other in clause if other not in false])
            for clause in self.clauses
            if true.isdisjoint(clause)
        ], true


def flattened(clauses: Iterable[Sequence[int]]) -> "array[int]":
    """All literals in one array, with a 0 after each clause, as kernels and CryptoMiniSat take them."""
    literals = array("i")
    for clause in clauses:
        literals.extend(clause)
        literals.append(0)
    return literals


def variables_of(clauses: Iterable[Clause]) -> set[int]:
    return set(map(abs, set(itertools.chain.from_iterable(clauses))))
