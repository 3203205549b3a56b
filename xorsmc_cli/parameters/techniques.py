"""The techniques of the default engine, with their priorities."""

from typing import NamedTuple


class Technique(NamedTuple):
    name: str
    """As `--strategies` and results call it."""
    tasks: str
    """The `module:function` that takes a `Search` and lists its tasks. It is imported when its turn first comes."""
    priority: float
    """While nothing succeeds, work is shared in proportion to this."""
    delay: float
    """The others get so much work first, for each unit of their priority, so that cheap ones answer small problems."""
    home: int | None
    """Its worker, counted round and round those that there are. With None, each runs it for itself."""
    helper: str = ""
    """If its trees can be shared, the `module:function` that lists the tasks with which other workers help."""
    divisible: bool = False
    """Whether other workers help just by running it too, with their own random numbers."""
    tiring: bool = False
    """Whether its work is lost unless it finds something, unlike that on a proof."""
    counting: bool = True
    """Whether it relies on counts."""
    clausal: bool = False
    """Whether it works on clauses alone."""


TECHNIQUES = (
    # Each condition that becomes clauses is one block less for all the others, so this goes first.
    Technique("bounds", "bounds.root:absorbing_tasks", priority=1.0, delay=-1.0, home=None),
    # A worker with no undecided plan of its own gives that share to the counts of the others.
    Technique("refine", "search.refine:errand_tasks", priority=1.5, delay=0.0, home=None),
    # It only looks whether an exact method has become ready, about ten times a second.
    Technique("refine", "search.refine:exact_tasks", priority=0.02, delay=0.0, home=None),
    # The meter does not see imports, which take longer than this does to settle a tiny problem.
    Technique("cuts", "bounds.tiny:tasks", priority=1.0, delay=-0.5, home=0),
    # Nothing is known of an undecided plan until it is counted again, whoever found it.
    Technique("refine", "search.refine:tasks", priority=1.5, delay=0.0, home=None),
    # It needs no library and ends at once on easy clauses, so it has the first turn.
    Technique("components", "bounds.components:tasks", priority=0.7, delay=-0.06, home=4, clausal=True),
    # These two need no set-up and settle small problems, but seldom a large one.
    Technique("cuts", "bounds.nogoods:tasks", priority=0.15, delay=0.0, home=0),
    Technique("bounds", "bounds.root:tasks", priority=0.2, delay=0.004, home=None),
    # Nothing else bounds a long sum under a budget, but this seldom ends in a proof.
    Technique("bounds", "bounds.policies:tasks", priority=0.8, delay=0.1, home=9),
    # Most proofs come from these. Each declines at once where it does not apply.
    Technique("branch", "bounds.branch:tasks", priority=2.0, delay=0.012, home=0, helper="bounds.branch:helper_tasks"),
    Technique("scenarios", "bounds.scenarios:tasks", priority=2.5, delay=0.012, home=3, clausal=True),
    Technique(
        "linear", "bounds.linear:exact_tasks", priority=2.5, delay=0.03, home=1, helper="bounds.linear:helper_tasks"
    ),
    Technique("samples", "bounds.linear:sampled_tasks", priority=1.5, delay=0.02, home=3),
    Technique("samples", "bounds.budgets:tasks", priority=6.0, delay=0.001, home=2),
    # It has no progress to show until its proof is whole, so it starts late with the share of one that succeeds.
    Technique("dominance", "bounds.dominance:tasks", priority=12.0, delay=0.12, home=2, clausal=True),
    # XOR cells tell plans apart only to a factor, so they pay only where counts and samples fail. The vote's formula
    # is many times larger than that of an unproved nogood. Its proof is not certain, so small problems end before it.
    Technique("hashing", "bounds.hashing:vote_tasks", priority=0.1, delay=0.2, home=6, counting=False, clausal=True),
    Technique(
        "hashing", "bounds.hashing:estimate_tasks", priority=1.0, delay=0.04, home=5, counting=False, clausal=True
    ),
    # Heuristics. Where the gains of all flips can be had, they give the best plans soonest.
    Technique("windows", "heuristics.windows:tasks", priority=1.5, delay=0.03, home=7, divisible=True, tiring=True),
    Technique(
        "exchange", "heuristics.local:clause_tasks", priority=0.5, delay=0.04, home=5, divisible=True, tiring=True
    ),
    Technique("exchange", "heuristics.local:tasks", priority=2.0, delay=0.002, home=5, divisible=True, tiring=True),
    Technique("exchange", "heuristics.local.annealing:tasks", priority=1.0, delay=0.05, home=8, divisible=True),
    Technique(
        "exchange", "heuristics.local.annealing:arranging_tasks", priority=4.0, delay=0.1, home=8, divisible=True
    ),
    Technique(
        "exchange", "heuristics.local.linearised:tasks", priority=2.0, delay=0.02, home=9, divisible=True, tiring=True
    ),
    # On samples, each round sees finer differences than the last, and no proof will come up with a better plan.
    Technique("exchange", "heuristics.local:sampled_tasks", priority=2.5, delay=0.002, home=7, divisible=True),
)
