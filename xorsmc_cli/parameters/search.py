"""The parameters of the scheduler, and of what the techniques share."""

# The scheduler

STEP_SECONDS = 0.02
"""A step should take about this long: enough to hide Python's overhead, and little enough to take turns."""
STEP_CONFLICTS, XOR_CONFLICTS = 2000, 1000
"""A SAT solver gives way after so many conflicts, which take one or two times `STEP_SECONDS`. Those on XORs are
slower."""
LEAST_STEP = 2.5e-4
"""A step is charged at least this much, which is what changing techniques costs Python."""
FIRST_BUDGET, BUDGET_GROWTH, LAST_BUDGET = 0.04, 3, 1e4
"""What may not finish is tried again with so many times the work, so that all failures together cost half as much as
the attempt that succeeds. The first takes two steps, and the last takes hours."""
SUCCESS_WEIGHT = 25.0
"""Closing 1 part in this many of the open gap, or of the open tree, divides a task's fruitless work by e. It is the
square of `MOST_BOOST`, so that a task gets all of that if it is on course to end before its work doubles."""
PLAN_PROGRESS = 0.08
"""A better plan counts as closing at least this share of the gap, since a loose bound would hide what it is worth."""
MOST_BOOST = 5.0
"""Success multiplies a task's share by at most this. It then has most of the worker, and no other task starves."""
TIRING_SECONDS = 1.0
"""After so much fruitless work a heuristic's charge is doubled, and so on, as it has most likely found all it will."""
SPARSE_DELAY = 10.0
"""While there is no plan, and a block can be neither counted nor sampled, each count takes its whole budget and says
nothing. The techniques that rely on counts are then delayed by so much, and afterwards treated as away from home."""
GLANCE = -2
"""The effort for a count that only has to show a first plan or a plain failure. It takes a sixteenth of the usual work,
and does not look at a block that is slow to compile."""
REFINING_DELAY = 6
"""A loose bound delays a closer count of the incumbent by at most this factor, as the count is of use in itself."""

# The tree search

QUEUE_BYTES, STACK_BYTES = 2**24, 2**26
"""Open nodes may take so much memory: those that are searched best first, and those that are searched depth first."""

# Small knapsacks

KNAPSACK_ITEMS, KNAPSACK_STATES = 64, 300
"""A knapsack is solved for each cut or step, which beyond these sizes costs more than a solve of the linear program."""

# Several workers

SOLO_SECONDS = 0.15
"""On the clock, most small problems are over by then, and starting more workers would only slow them."""
BULLETIN_SECONDS = 0.1
"""So often workers hear of each other's bounds, nogoods and work. Each message costs a cluster about a millisecond."""
TURN_SECONDS = 0.015
"""Bulletins and loans are at least this far apart for each worker there is, so that messages never swamp the parent."""
AWAY_PRIORITY = 0.05
"""With several workers, a technique whose work cannot be divided keeps this part of its priority on those that are not
its home. So does one for clauses, where every block was stated in more than those."""
AWAY_DELAY = 0.5
"""Away from home it also starts so much later, as its first steps would only repeat those at home."""
HELPING_PRIORITY = 0.8
"""A technique whose work can be divided keeps this part. It is below 1 since a helper has to set up, which pays only if
the home cannot keep up alone."""
TEAM_HEURISTICS = 0.5
"""With several workers, heuristics keep this part of their priority. That is still as much work as they get from one
worker or more, and the rest goes to proofs, which unlike them gain in proportion."""
MOVABLE_SECONDS = 0.6
"""A technique that has had more work than this keeps its home when workers join, as it would have to start again."""
HANDOVER_LEAD = 0.15
"""The old home of one that moves gives it up once the new one has done this much more, as that has more to set up."""

# Work stealing

UNSHARED_SECONDS = 0.15
"""Most trees are closed or given up within this time, and a helper takes about as long to get ready."""
LOAN_SECONDS, SHORT_LOAN_SECONDS = 0.2, 0.04
"""Nodes are lent for so long, which is long beside a cluster's round trip, or for less while there are too few for
all."""
LOAN_BYTES = 2**22
"""A loan lasts a second for each so many bytes, so that sending them takes a small part of it."""
UNIT_BATCHES, UNIT_BYTES, LOAN_UNITS, LOAN_PIECES = 16, 2**18, 64, 3
"""A unit holds up to so many of a queue's batches or entries of paths. A loan has up to so many units, and is split
into up to so many more. Small units keep the order near to best first, and each costs a little to handle."""
HELPER_SLOWNESS = 1.2
"""A helper's nodes may take this many times as long as the owner's. A diagram that wins is smaller by more."""
LEDGER_BYTES = 2**26
"""One shared tree's nodes may take so much memory, after which it is searched depth first."""
