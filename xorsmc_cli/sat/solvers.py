"""The SAT solvers, each fed from a growing `Cnf`, stopped by conflicts, and charged to the meter.

CryptoMiniSat takes every formula with XORs. Plain CNF goes to python-sat, whose solvers start a
call far more cheaply and report how much work it took.
"""

from array import array
from collections.abc import Iterable, Sequence
from typing import Literal

from ..runtime import meter
from .cnf import Cnf

_CALL_LITERALS = 40
"""What a call costs beyond its search, as so many literals."""
_FIRST_STEP = 100
"""CryptoMiniSat reports no statistics, so its work is taken from the limit that it needed: this, times a power of 4."""
_XOR_CONFLICT = 3
"""A conflict under Gauss-Jordan elimination costs this many plain ones, and more in a large formula."""


class Sat:
    """CaDiCaL for hard calls; Glucose for many easy ones."""

    def __init__(self, cnf: Cnf, solver: Literal["cadical195", "glucose4"] = "cadical195") -> None:
        from pysat.solvers import Solver

        self.cnf = cnf
        self.literals = 0
        self._solver = Solver(name=solver)
        self._propagations = 0
        self._conflicts = 0

    def solve(self, assumptions: Sequence[int] = (), conflicts: int = 10_000) -> bool | None:
        """None if `conflicts` were not enough. The XORs of the CNF must be there as clauses too."""
        clauses, _ = self.cnf.drain()
        for clause in clauses:
            self._solver.add_clause(clause)
        added = sum(map(len, clauses))
        self.literals += added
        distinct = list(dict.fromkeys(assumptions))  # Glucose crashes on more assumptions than it has variables
        self._solver.conf_budget(conflicts)
        verdict: bool | None = self._solver.solve_limited(distinct)
        stats = self._solver.accum_stats()
        meter.charge(
            literals=_CALL_LITERALS + (added + len(assumptions)) / 2,
            propagations=stats["propagations"] - self._propagations,
            conflicts=stats["conflicts"] - self._conflicts,
        )
        self._propagations, self._conflicts = stats["propagations"], stats["conflicts"]
        return verdict

    def model(self, variables: int) -> tuple[int, ...]:
        """The last model's literals for the first variables. Those that no clause has are false."""
        model = self._solver.get_model()
        return (*model[:variables], *range(-len(model) - 1, -variables - 1, -1))

    def core(self) -> list[int]:
        return list(self._solver.get_core() or ())


class XorSat:
    """CryptoMiniSat, with Gauss-Jordan elimination on every XOR system, however small."""

    def __init__(self, cnf: Cnf, seed: int) -> None:
        from pycryptosat import Solver

        self.cnf = cnf
        self.literals = 0
        self._solver = Solver(
            options={
                "seed": str(seed % 2**32),
                "minmatrixrows": "1",
                "maxnummatrices": "1000000",
                "maxmatrixrows": "10000",
                "maxmatrixcols": "20000",
                "autodisablegauss": "0",
            }
        )
        self._model: Sequence[bool | None] = ()
        self._top = 0

    def solve(self, assumptions: Sequence[int] = (), conflicts: int | None = None) -> bool | None:
        """None if `conflicts` were not enough."""
        self._load()
        if conflicts is None:
            verdict, self._model = self._solver.solve(list(assumptions))
            return None if verdict is None else bool(verdict)
        step = _FIRST_STEP
        while conflicts > 0:
            verdict, self._model = self._solver.solve(list(assumptions), confl_limit=step)
            used = step if verdict is None else step / 4
            meter.charge(conflicts=_XOR_CONFLICT * used, propagations=self.literals * (1 + used / 50) / 2)
            if verdict is not None:
                return bool(verdict)
            conflicts -= step
            step = min(4 * step, max(conflicts, _FIRST_STEP))
        return None

    def model(self, variables: int) -> tuple[int, ...]:
        return self.values(range(1, variables + 1))

    def values(self, variables: Iterable[int]) -> tuple[int, ...]:
        return tuple(variable if self._model[variable] else -variable for variable in variables)

    def _load(self) -> None:
        clauses, xors = self.cnf.drain()
        if self.cnf.top > self._top:  # the model ends at the highest variable that a clause has named
            self._top = self.cnf.top
            self._solver.add_clause([self._top, -self._top])
        flat = array("i")
        for clause in clauses:
            flat.extend(clause or (-self.cnf.true,))  # an empty clause would be skipped
            flat.append(0)
        if flat:
            self._solver.add_clauses(flat)
        for xor in xors:
            self._solver.add_xor_clause(list(map(abs, xor)), sum(literal < 0 for literal in xor) % 2 == 0)
        self.literals += len(flat) + sum(map(len, xors))
