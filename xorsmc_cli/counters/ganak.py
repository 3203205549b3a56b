"""Exact counting with Ganak, in a helper process, since it has no time limit of its own."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from ..logic.cnf import Cnf, variables_of
from ..logic.compiled import CompiledBlock, Residual, numbering
from ..logic.sat import Sat
from ..model.numbers import log2, product
from ..model.problem import Clause
from ..runtime import meter
from ..runtime.channel import Channel
from ..runtime.child import Child, Crash

_COUNTS_PER_HELPER = 200
_STEP = 900
"""Doubles span 2^-1022 to 2^1023, so scaling by 2^900 at a time cannot step over their range."""

Doubles = dict[int, tuple[float, float]]


class Ganak:
    def __init__(self) -> None:
        self._helper: Child | None = None
        self._served = 0
        self.was_cut_short = False

    def count(self, block: CompiledBlock, residual: Residual, seconds: float) -> Fraction | None:
        """The count, with any decisions that are left as existential, or None if it did not end in time."""
        if self._helper is None:
            self._helper, self._served = Child(f"{__name__}:serve", own_group=False), 0
            self._helper.channel.receive()  # its start is not part of the count's time
        weights = {k: block.weights[k] for v in residual.counted if v in block.weights for k in (v, -v)}
        self._helper.channel.post((residual.clauses, residual.counted, weights))
        reply = self._helper.channel.receive(seconds)
        self._served += 1
        failed = reply is None or isinstance(reply, Crash)
        if failed or self._served == _COUNTS_PER_HELPER:
            self._helper.kill()
            self._helper = None
        if failed:
            self.was_cut_short = True
            meter.charge(seconds)
            return None
        meter.charge(8e-3 + 6e-5 * len(residual.clauses))
        value: Fraction = residual.scale * reply
        return block.settle(value) if weights else value


def serve(channel: Channel) -> None:
    import pyganak  # noqa: F401

    channel.send("ready")
    while (request := channel.receive()) is not None:
        channel.send(count_here(*request))


def count_here(clauses: Sequence[Clause], counted: Sequence[int], weights: Mapping[int, Fraction]) -> Fraction:
    """Count in this process. Every counted variable must occur in the clauses."""
    number = numbering([*counted, *sorted(variables_of(clauses).difference(counted))])
    cnf = Cnf(len(number) // 2)
    cnf.clauses += [tuple([number[literal] for literal in clause]) for clause in clauses]
    if not weights:
        return Fraction(_run(cnf, range(1, len(counted) + 1), {}))
    doubles: Doubles = {}
    sums = {variable: weights[variable] + weights[-variable] for variable in counted if variable in weights}
    for variable in counted:
        true, false = (weights[k] / sums[variable] if k in weights else Fraction(1) for k in (variable, -variable))
        doubles[number[variable]] = (
            _double(cnf, number[variable], true, doubles),
            _double(cnf, -number[variable], false, doubles),
        )
    return product(sums.values()) * _in_range(cnf, doubles)


def _double(cnf: Cnf, literal: int, weight: Fraction, doubles: Doubles) -> float:
    """A literal's weight as a double. What is too small for one goes to new variables that equal the literal."""
    steps = int(-log2(weight)) // _STEP
    for _ in range(steps):
        doubles[twin := cnf.variable()] = (2.0**-_STEP, 1.0)
        cnf.clauses += [(-twin, literal), (twin, -literal)]
    return float(weight * (1 << _STEP * steps))


def _in_range(cnf: Cnf, doubles: Doubles) -> Fraction:
    """Ganak works in wide floats but returns a double, so search for a scale at which the result fits one."""
    steps, too_low, too_high = 0, None, None
    while True:
        scaled, extra = Cnf(cnf.top), Doubles()
        scaled.clauses += cnf.clauses
        for _ in range(abs(steps)):
            extra[fixed := scaled.variable()] = (2.0 ** (_STEP if steps > 0 else -_STEP), 1.0)
            scaled.add([fixed])
        value = _run(scaled, sorted(doubles | extra), doubles | extra)
        if 2.0**-1000 < value < math.inf:
            return Fraction(value) / Fraction(2) ** (_STEP * steps)
        if not steps and not value and not _satisfiable(cnf):
            return Fraction(0)
        too_low, too_high = (steps, too_high) if value < 1 else (too_low, steps)
        if too_low is None or too_high is None:
            steps = 2 * steps + (1 if value < 1 else -1)
        else:
            steps = (too_low + too_high) // 2


def _satisfiable(cnf: Cnf) -> bool:
    sat = Sat(Cnf(cnf.top))
    sat.cnf.clauses += cnf.clauses
    return bool(sat.solve((), 2**31 - 1))


def _run(cnf: Cnf, shown: Sequence[int], weights: Mapping[int, tuple[float, float]]) -> int | float:
    import pyganak

    counter = pyganak.WeightedCounter() if weights else pyganak.Counter()
    counter.new_vars(cnf.top)
    counter.add_clauses(cnf.clauses)
    counter.set_sampling_set(list(shown))
    for variable, (true, false) in weights.items():
        counter.set_lit_weight(variable, true)
        counter.set_lit_weight(-variable, false)
    value: int | float = counter.count()
    return value
