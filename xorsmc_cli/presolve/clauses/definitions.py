"""Turning a block into a circuit, by finding a function for each existential variable.

A clause *forces* a literal when all its other literals are false. We take variables one at a time
and set each to "forced by a clause over earlier variables". That loses no model in two cases:

- the formula implies it (the variable is *defined*), as with a Tseitin gate or a frame axiom;
- those clauses are all that hold the literal, so making it false otherwise can break nothing.

If every variable is taken, the block has a model at (x, y) exactly when these values are one.
"""

from collections import OrderedDict, defaultdict, deque
from collections.abc import Container, Iterable, Sequence
from functools import cache, reduce
from operator import and_, or_
from typing import NamedTuple

from ... import parameters
from ...model.problem import Clause
from ...runtime import meter
from ...sat.cnf import Cnf, variables_of
from ...sat.gates import Circuit, Gates
from ...sat.solvers import Sat

ANALYSIS_PASSES = 16
"""The analysis costs about as much as handling each literal this many times."""


class Definitions(NamedTuple):
    """What the analysis has found out about a block's existential variables."""

    circuit: Circuit | None
    """The block as a function of its inputs, if every existential variable has one."""
    undefined: frozenset[int]
    """The existential variables that may take both values in models with the same inputs."""


def define(clauses: Sequence[Clause], inputs: int) -> Definitions:
    """Variables up to `inputs` are decisions and counted variables."""
    extraction = Extraction(clauses, inputs)
    circuit = extraction.circuit()
    if circuit is None:
        shorter, left = resolved_away(clauses, extraction.open)
        if 3 * left <= 2 * len(extraction.open):
            circuit = Extraction(shorter, inputs).circuit()
    return Definitions(circuit, frozenset(extraction.undefined))


def horn_sign(clauses: Iterable[Clause], variables: Container[int]) -> int:
    """A sign in which no clause has two of these variables, or 0. The clauses then have a least model over them."""
    signs = {1, -1}
    for clause in clauses:
        own = [literal > 0 for literal in clause if abs(literal) in variables]
        signs -= {sign for sign in signs if own.count(sign > 0) > 1}
        if not signs:
            break
    return max(signs, default=0)


def resolved_away(clauses: Sequence[Clause], stuck: set[int]) -> tuple[list[Clause], int]:
    """Eliminate variables by resolution while that adds few clauses. Returns the clauses, and how many are left."""
    live = dict.fromkeys(clauses)
    holding: dict[int, list[Clause]] = defaultdict(list)
    for clause in live:
        for literal in clause:
            holding[literal].append(clause)
    gone, spare = 0, parameters.RESOLVENTS * (len(stuck) <= parameters.RESOLVED_VARIABLES)
    for variable in sorted(stuck, key=lambda v: (len(holding[v]) * len(holding[-v]), v)):
        true, false = ([c for c in dict.fromkeys(holding[k]) if c in live] for k in (variable, -variable))
        if len(true) * len(false) > 2 * (len(true) + len(false)) + spare:
            continue
        unions = ({*a, *b} - {variable, -variable} for a in true for b in false)
        resolvents = [tuple(sorted(union)) for union in unions if not any(-k in union for k in union)]
        if (growth := len(resolvents) - len(true) - len(false)) <= spare:
            gone, spare = gone + 1, spare - max(growth, 0)
            for clause in (*true, *false):
                del live[clause]
            for clause in resolvents:
                live[clause] = None
                for literal in clause:
                    holding[literal].append(clause)
    return list(live), len(stuck) - gone


class Extraction:
    """Finds a function for one open variable at a time. `image` has each known literal as a literal of `graph`."""

    def __init__(self, clauses: Sequence[Clause], inputs: int) -> None:
        self.clauses = clauses
        self.graph = Gates(inputs)
        self.image = {k: k for v in range(1, inputs + 1) for k in (v, -v)}
        self.holding: dict[int, list[int]] = defaultdict(list)
        self.ready: dict[int, list[int]] = defaultdict(list)
        """For a literal, the clauses whose other variables are all taken."""
        self.unknown = [0] * len(clauses)
        self.satisfied: set[int] = set()
        for index, clause in enumerate(clauses):
            for literal in clause:
                if abs(literal) > inputs:
                    self.holding[literal].append(index)
                    self.unknown[index] += 1
        self.open = set(map(abs, self.holding))
        self.undefined = set(self.open)
        self.changed: OrderedDict[int, None] = OrderedDict()
        self.unclear: OrderedDict[int, None] = OrderedDict()
        self.undetermined = dict.fromkeys(sorted(self.open))
        """The variables that wait for the quick test, for the solver's, and for a best value. The solver takes
        the oldest first, as a test that comes before the variable's inputs are taken fails, and is the slow kind."""
        self.sat: Sat | None = None
        self.models: deque[set[int]] = deque(maxlen=parameters.DEFINITION_MODELS)
        for index in range(len(clauses)):
            self._offer(index)
        work = meter.price(literals=ANALYSIS_PASSES * sum(map(len, clauses)))
        self.deadline = meter.now() + parameters.DEFINITION_SECONDS + work

    def circuit(self) -> Circuit | None:
        self.take_all()
        if self.open:
            return None
        return Circuit.of(self.graph, [self.graph.any_of([self.image[k] for k in clause]) for clause in self.checks()])

    def checks(self) -> list[Clause]:
        """The clauses that the functions found so far may not satisfy."""
        return [clause for index, clause in enumerate(self.clauses) if index not in self.satisfied]

    def take_all(self) -> None:
        while self.open and (self.changed or self.unclear or self.undetermined):
            if self.changed:
                if (variable := self.changed.popitem(last=False)[0]) in self.open:
                    if _contradictory([*self._rests(variable), *self._rests(-variable)]):
                        self._take(variable, defined=True)
                    else:
                        self.unclear[variable] = self.undetermined[variable] = None
            elif self.unclear:
                if (variable := self.unclear.popitem(last=False)[0]) in self.open:
                    self._take_first(filter(self._implied, (variable, -variable)), defined=True)
            elif (variable := self.undetermined.popitem()[0]) in self.open:
                self._take_first(filter(self._all_ready, (variable, -variable)), defined=False)

    def settle(self, literal: int, image: int, defined: bool) -> None:
        """Give a literal its function. It is `defined` if every model agrees with that."""
        self.image[literal], self.image[-literal] = image, -image
        self.open.discard(abs(literal))
        if defined:
            self.undefined.discard(abs(literal))
        for index in (*self.holding[literal], *self.holding[-literal]):
            self.unknown[index] -= 1
            self._offer(index)

    def _offer(self, index: int) -> None:
        if self.unknown[index] == 1:
            literal = next(k for k in self.clauses[index] if k not in self.image)
            self.ready[literal].append(index)
            self.changed[abs(literal)] = None

    def _rests(self, literal: int) -> list[Clause]:
        return [tuple([k for k in self.clauses[index] if k != literal]) for index in self.ready[literal]]

    def _all_ready(self, literal: int) -> bool:
        return len(self.ready[literal]) == len(self.holding[literal])

    def _implied(self, literal: int) -> bool:
        """Whether the literal is never true in a model without being forced."""
        if not self.ready[literal] or meter.now() > self.deadline:
            return False
        rests = self._rests(literal)
        if any(literal in model and not any(map(model.isdisjoint, rests)) for model in self.models):
            return False
        if self.sat is None:
            self.sat = Sat(Cnf(max(variables_of(self.clauses))), easy=True)
            self.sat.cnf.clauses += self.clauses
        unforced = self.sat.cnf.variable()
        self.sat.cnf.clauses += [(-unforced, *rest) for rest in rests]
        verdict = self.sat.solve([unforced, literal], parameters.DEFINITION_CONFLICTS)
        self.sat.cnf.add([-unforced])
        if verdict:
            self.models.append(set(self.sat.model(self.sat.cnf.true)))
        return verdict is False

    def _take_first(self, literals: Iterable[int], defined: bool) -> None:
        if literal := next(iter(literals), 0):
            self._take(literal, defined)

    def _take(self, literal: int, defined: bool) -> None:
        graph, forcing, opposing = self.graph, self._rests(literal), self._rests(-literal)
        self.satisfied.update(self.ready[literal])
        if len(forcing) * len(opposing) < parameters.DEFINITION_CLAUSE_PAIRS:
            for index, rest in zip(self.ready[-literal], opposing, strict=True):
                negated = {-k for k in rest}
                if not any(map(negated.isdisjoint, forcing)):  # it never fails together with a forcing rest
                    self.satisfied.add(index)
        forced = graph.any_of([graph.all_of([-self.image[k] for k in rest]) for rest in forcing])
        self.settle(literal, forced, defined and self.undefined.isdisjoint(variables_of(forcing)))


def _contradictory(clauses: Sequence[Clause]) -> bool:
    """A quick test that no assignment satisfies all the clauses. False may also mean "not sure"."""
    false = {-clause[0] for clause in clauses if len(clause) == 1}
    if any(map(false.issuperset, clauses)):
        return True
    variables = variables_of(clauses)
    if len(clauses) < 4 or len(variables) > parameters.DEFINITION_TABLE_VARIABLES:
        return False
    column = dict(zip(variables, _truth_table(len(variables)), strict=True))
    satisfying = (reduce(or_, (column[k] if k > 0 else ~column[-k] for k in clause)) for clause in clauses)
    return not reduce(and_, satisfying, (1 << 2 ** len(variables)) - 1)


@cache
def _truth_table(variables: int) -> list[int]:
    rows = range(1 << variables)
    return [sum(1 << row for row in rows if row >> place & 1) for place in range(variables)]
