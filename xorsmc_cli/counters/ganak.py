"""Exact counting with Ganak, in a helper process, since it has no time limit of its own."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from ..logic.cnf import Cnf, variables_of
from ..logic.compiled import CompiledBlock, Residual, numbering
from ..logic.linear import number_at_most
from ..logic.sat import Sat
from ..model.numbers import product
from ..model.problem import Clause
from ..runtime import meter
from ..runtime.channel import Channel
from ..runtime.child import Child, Crash

_COUNTS_PER_HELPER = 200
_LIGHTEST = Fraction(1, 10**290)
_LIFT = 900
"""Doubles reach down to 2^-1022, so lifting a result by 2^900 at a time cannot step over their range."""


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
    shown = list(range(1, len(counted) + 1))
    if not weights:
        return Fraction(_run(cnf, shown, {}))
    pairs = {number[v]: (weights.get(v, Fraction(1)), weights.get(-v, Fraction(1))) for v in counted}
    if any(min(pair) < _LIGHTEST * sum(pair) for pair in pairs.values()):
        return _with_integer_weights(cnf, shown, pairs)
    chances = {v: (float(true / (true + false)), float(false / (true + false))) for v, (true, false) in pairs.items()}
    return product(true + false for true, false in pairs.values()) * _probability(cnf, shown, chances)


def _probability(cnf: Cnf, shown: list[int], chances: dict[int, tuple[float, float]]) -> Fraction:
    """Ganak works in wide floats but returns a double, so a tiny result is lifted by heavy fixed variables."""
    lifts = 0
    while (value := _run(cnf, shown, chances)) < 2.0**-1000:
        if not lifts and not _satisfiable(cnf):
            return Fraction(0)
        lifts += 1
        shown.append(heavy := cnf.variable())
        cnf.add([heavy])
        chances[heavy] = (2.0**_LIFT, 1.0)
    return Fraction(value) / 2 ** (_LIFT * lifts)


def _satisfiable(cnf: Cnf) -> bool:
    sat = Sat(Cnf(cnf.top))
    sat.cnf.clauses += cnf.clauses
    return bool(sat.solve((), 2**31 - 1))


def _with_integer_weights(cnf: Cnf, shown: list[int], pairs: Mapping[int, tuple[Fraction, Fraction]]) -> Fraction:
    """For weights that no double holds: a literal of integer weight a gets counted bits that spell less than a."""
    units = []
    for variable, pair in pairs.items():
        unit = Fraction(math.gcd(*(w.numerator for w in pair)), math.lcm(*(w.denominator for w in pair)))
        units.append(unit)
        bits = [cnf.variable() for _ in range((int(max(pair) / unit) - 1).bit_length())]
        shown += bits
        for literal, weight in zip((variable, -variable), pair, strict=True):
            cnf.add([-literal, number_at_most(cnf, bits, int(weight / unit) - 1)])
    return product(units) * int(_run(cnf, shown, {}))


def _run(cnf: Cnf, shown: Sequence[int], weights: Mapping[int, tuple[float, float]]) -> int | float:
    import pyganak

    counter = pyganak.WeightedCounter() if weights else pyganak.Counter()
    counter.new_vars(cnf.top)
    counter.add_clauses(cnf.clauses)
    counter.set_sampling_set(shown)
    for variable, (true, false) in weights.items():
        counter.set_lit_weight(variable, true)
        counter.set_lit_weight(-variable, false)
    value: int | float = counter.count()
    return value
