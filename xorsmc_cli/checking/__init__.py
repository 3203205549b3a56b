"""Re-checking a saved result from the problem alone.

Nothing in the result is believed: it only says which claims to test. `claims` holds each against
the evidence, and `evidence` gathers that by one of two routes. The plain one, in `plain`, shares
only the readers and the model with the solver. Where it would take too long, the solver runs again.
"""

import threading

from ..model.numbers import Number
from ..model.options import Options
from ..model.pareto import Frontier
from ..model.problem import Problem
from ..model.result import Result
from .claims import Claims
from .evidence import Evidence
from .frontier import frontier_findings
from .verdict import Finding, Verdict

__all__ = ["Finding", "Verdict", "check"]


def check(
    problem: Problem,
    result: Result | Frontier,
    options: Options | None = None,
    *,
    threshold: Number | None = None,
    cancel: threading.Event | None = None,
) -> Verdict:
    """Test every claim of a result, with other random numbers than it used. It stops at the first that fails.

    Without a timeout in `options`, each proof gets time in proportion to what the result took.
    """
    evidence, findings = Evidence(result, options or Options(), cancel), []
    if isinstance(result, Frontier):
        tested = frontier_findings(problem, result, evidence)
    else:
        tested = Claims(problem, result, threshold, evidence).findings()
    for finding in tested:
        findings.append(finding)
        if finding.outcome == "fails":
            break
    return Verdict(tuple(findings), evidence.confidence)
