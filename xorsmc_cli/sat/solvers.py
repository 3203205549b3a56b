"""CryptoMiniSat, fed from a growing `Cnf`, stopped by conflicts, and charged to the meter.

It reports no statistics, and a clock would keep a seed from repeating. So a question is asked with growing limits on
its conflicts, and its work is estimated from the limit that it needed and from the formula's size.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence

from ..runtime import meter
from .cnf import Cnf, flattened

_EASY = {"schedsimp": "0", "xor": "0", "sls": "0", "lucky": "0", "rephase": "0", "stabilize": "0", "branchstr": "vsids"}
"""It does no inprocessing or local search, and keeps to one phase and one branching rule. None of those would pay
within a question's few conflicts."""
_GAUSS = {
    "minmatrixrows": "1",
    "maxnummatrices": "1000000",
    "maxmatrixrows": "10000",
    "maxmatrixcols": "20000",
    "autodisablegauss": "0",
}
"""By default it leaves out systems of fewer than ten XORs, and large or numerous ones."""
_GROWTH = 4
"""Each limit is so many times the last."""
_CALL_LITERALS = 40
"""What a call costs beyond its search, as so many literals."""
_CONFLICT_VARIABLES, _CONFLICT_LITERALS = 60, 6000
"""A conflict also costs a propagation for each so many of the formula's variables, and for each so many literals."""
_XOR_CONFLICT = 3
"""A conflict under Gauss-Jordan elimination costs this many plain ones, and more in a large formula."""


class _Solver(ABC):
    _FIRST_LIMIT: int

    def __init__(self, cnf: Cnf, options: Mapping[str, str]) -> None:
        from pycryptosat import Solver

        self.cnf = cnf
        self.literals = 0
        self._solver = Solver(options=dict(options))
        self._model: Sequence[bool | None] = ()
        self._top = 0

    def model(self, variables: int) -> tuple[int, ...]:
        """The last model's literals for the first variables."""
        return self.values(range(1, variables + 1))

    def values(self, variables: Iterable[int]) -> tuple[int, ...]:
        model = self._model
        return tuple([variable if model[variable] else -variable for variable in variables])

    def _search(self, assumptions: Sequence[int], conflicts: int, limit: int) -> bool | None:
        """`limit` is that of the first call."""
        distinct = list(dict.fromkeys(assumptions))
        while conflicts > 0:
            verdict, self._model = self._solver.solve(distinct, confl_limit=limit)
            self._charge(limit, len(distinct), answered=verdict is not None)
            if verdict is not None:
                return bool(verdict)
            conflicts -= limit
            limit = min(_GROWTH * limit, max(conflicts, self._FIRST_LIMIT))
        return None

    @abstractmethod
    def _charge(self, limit: int, assumptions: int, *, answered: bool) -> None:
        """Charge one call, which had this limit on its conflicts."""

    def _load(self, clauses: Iterable[Sequence[int]]) -> int:
        """Returns their size, which is one more than its literals for each."""
        if self.cnf.top > self._top:  # the model ends at the highest variable that a clause has named
            self._top = self.cnf.top
            self._solver.add_clause([self._top, -self._top])
        if flat := flattened(clause or (-self.cnf.true,) for clause in clauses):  # an empty one would be skipped
            self._solver.add_clauses(flat)
        return len(flat)


class Sat(_Solver):
    """For plain clauses."""

    _FIRST_LIMIT = 16

    def __init__(self, cnf: Cnf, *, easy: bool = False) -> None:
        """`easy` is for a solver that will get many questions of few conflicts each."""
        super().__init__(cnf, _EASY if easy else {})
        self._open: list[int] | None = None
        """The assumptions of a question that is still open. Short calls would only disturb its search."""

    def solve(self, assumptions: Sequence[int] = (), conflicts: int = 10_000) -> bool | None:
        """None if `conflicts` were not enough. The XORs of the CNF must be there as clauses too."""
        clauses, _ = self.cnf.drain()
        self.literals += (added := self._load(clauses) - len(clauses))
        meter.charge(literals=added / 2)
        is_resumed = self._open == (question := list(assumptions))
        verdict = self._search(question, conflicts, conflicts if is_resumed else min(conflicts, self._FIRST_LIMIT))
        self._open = question if verdict is None else None
        return verdict

    def core(self) -> list[int]:
        """After an answer of False: assumptions that cannot hold together."""
        return [-literal for literal in self._solver.get_conflict()]

    def _charge(self, limit: int, assumptions: int, *, answered: bool) -> None:
        """Most questions that are answered within the first limit have no conflict at all."""
        conflicts = max(limit - self._FIRST_LIMIT, 0) / _GROWTH if answered else limit
        each = self._top / _CONFLICT_VARIABLES + self.literals / _CONFLICT_LITERALS
        literals = _CALL_LITERALS + assumptions / 2
        meter.charge(literals=literals, conflicts=conflicts, propagations=self._top / 2 + each * conflicts)


class XorSat(_Solver):
    """With Gauss-Jordan elimination on every XOR system, however small."""

    _FIRST_LIMIT = 100

    def __init__(self, cnf: Cnf, seed: int) -> None:
        super().__init__(cnf, {"seed": str(seed % 2**32), **_GAUSS})

    def solve(self, assumptions: Sequence[int] = (), conflicts: int | None = None) -> bool | None:
        """None if `conflicts` were not enough."""
        clauses, xors = self.cnf.drain()
        self.literals += self._load(clauses) + sum(map(len, xors))
        for xor in xors:
            self._solver.add_xor_clause(list(map(abs, xor)), sum(literal < 0 for literal in xor) % 2 == 0)
        if conflicts is not None:
            return self._search(assumptions, conflicts, self._FIRST_LIMIT)
        verdict, self._model = self._solver.solve(list(assumptions))
        return None if verdict is None else bool(verdict)

    def _charge(self, limit: int, assumptions: int, *, answered: bool) -> None:
        conflicts = limit / _GROWTH if answered else limit
        meter.charge(conflicts=_XOR_CONFLICT * conflicts, propagations=self.literals * (1 + conflicts / 50) / 2)
