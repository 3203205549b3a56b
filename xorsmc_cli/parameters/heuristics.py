"""The parameters of local search. Where a tuple lists choices, no one suits all problems, so one is drawn each time."""

# The merit of a plan

MOST_FINENESS = 3
"""No finer gains are asked for, as these samples fill the memory that is set aside for them."""
FLIP_COUNTING_SECONDS, FEWEST_COUNTED_FLIPS = 0.02, 6
"""Where no evaluator has gains, flips are counted one by one for about one step of the scheduler, but at least so
many."""
LEAST_PENALTY, FIXED_PENALTY = 0.25, 4.0
"""A shortfall costs at least so much, against as much of the objective, and more while a walk falls short. A search
that does not adapt the penalty takes the second."""
PENALTY_RAISE, PENALTY_EASE, MOST_PENALTY = 1.5, 1.2, 1e9
"""Penalty and caution rise faster than they ease, as a plan that falls short is worth nothing."""
FIRST_CAUTION, LEAST_CAUTION, MOST_CAUTION, CAUTION_KEPT = 1.0, 0.25, 8.0, 0.9
"""A sampled count should clear its threshold by so many standard errors. Each plan that then fails raises that number,
and each that holds keeps this share of it."""
MEAN_TIE_BREAK = 0.002
"""The mean has this weight beside the worst, which parts plans whose worst sum is the same."""
LEAST_FLIP_RATIO = 1e-3
"""A flip is taken to leave at least this share of a count, since a rough gain may leave less than nothing."""
BONUS_NEAR, BONUS_WIDTH = 0.6, 1.5
"""A condition that is all but met earns this share of its price, and e times less for so much margin that it lacks.
That draws the search towards it."""
BONUS_TIE_BREAK = 0.3
"""Plans are ranked with only this share of what they earn by coming near, as they are not really paid that."""

# Iterated local search

FIRST_DESCENT_SECONDS = 1.5
"""The first descent is the main source of plans, so it gives way to other techniques only after so long."""
WALK_FIRST_SECONDS, WALK_LONGEST_SECONDS = 0.2, 1.2
"""A walk on one block takes so long at first, for an early plan. Each round has twice as long, up to the second."""
EXPLORING_SECONDS = 0.008
"""A walk explores on the finest gains that take less than this, as it gets nowhere without many steps."""
WALK_PATIENCE = 12
"""A walk ends after so many steps without a record for each decision that the plan has taken."""
FAILING_PATIENCE = 2
"""Penalties are reweighed after `WALK_PATIENCE` steps, or after so many while the walk's best plan fails a
condition."""
CLEAR_GAIN = 0.03
"""A sampled plan is counted in mid-walk only if it seems better by about this share. Less may be the sample's luck."""
FRUITLESS_ROUNDS = 2
"""The search ends after so many rounds without a better plan for each plan that there is, so only on a tiny problem."""
KICKED_FLIPS = (1, 1, 1, 1, 2, 2, 3, 5)
"""A step forces so many flips. Mostly they are few, which keeps most of a good plan."""
SOFTNESSES = (0.03, 0.15, 0.6, 2.0)
"""A step looks so far past the worst block, relative to the largest gain, as helping that alone may harm the next
worst."""
WALK_HEAT = 0.1
"""A step that loses this share of a typical flip's gain is kept about every third time, so a walk can leave an
optimum."""
BULK_FLIPS = 8
"""One flip in so many is made on the same gains, which saves passes: of those that would mend the constraints, or of
separate budgets with slack."""
SPARE_FLIPS = 8
"""Where twice so many decisions are spare, so many are at first given up at once. Fewer would not repay a failure."""
GRAIN_MEMORY = 8
"""A typical flip's gain is a running mean over about so many, which follows the gains as they fall."""
UNHINTED_STARTS = 3
"""One fresh start in so many ignores the relaxation, which may mislead."""
HINT_GENEROSITY = 1.5
"""A relaxation's values are multiplied by this, as it is better to round up and then give up what gains least."""
WALK_SIDE_SHARE = 0.25
"""Only this share of the work may go on rounding a relaxation's points, and as much on dives, as those cost many steps
each."""
REPACKING_SHARE, REPACKED_BUDGETS, GAIN_BLURS = 0.7, (0, 0, 0, 0.1, 0.3), (0, 0, 0.1, 0.4)
"""With separate budgets, this share of the steps spend some afresh: so large a share of them, but at least one, on
gains with so much noise in their logarithms."""
FIRST_REPACKINGS = (1, 1, 0.5, 0.5, 0.3, 0.3)
"""The first plan spends these shares of the separate budgets afresh in turn. They fall, as the gains hold only near a
plan."""
REPACKING_TIE = 1e-3
"""Every decision is worth this share of a typical gain more, so that a knapsack leaves no room unused."""
START_OVERSPENDING = 6
"""A fresh start may overspend a budget so many times, as a chain of decisions may help only as a whole."""
DIVE_PIVOTS = 20_000
"""One solve of a dive is cut short after so many, to let other techniques have a turn."""
DIVE_SOLVES = 200
"""A dive fixes up to so many decisions and then rounds the rest, as each takes a solve."""

# Compound moves

MOVE_SEEDS, MOVE_TRIALS = 48, 2
"""Compound moves are sought from so many flips that gain. A descent ends once so many have failed, as each trial takes
a pass."""
MOVE_BEAM, MENDING_BEAM = 6, 24
"""The search for a move keeps so many sets of flips: as one of many, and alone where a plan must be mended."""
CACHED_SLACKS = 4
"""The slacks of so many plans are kept, as a step asks about the same few many times."""

# Beam search on several flips, for the worst of several blocks

BEAM_SHARE, BEAM_DEPTHS = 0.25, (4, 6, 8)
"""This share of the steps combine up to so many flips, as no one exchange may help all blocks."""
BEAM_SHORTLIST = 3
"""Such a step takes one of so many best combinations, so that a walk does not try the same again."""
BEAM_GIVEN_UP, BEAM_TAKEN = 48, 72
"""So many decisions are candidates to give up, and so many to take by each of three rankings. Each is tried on every
set."""
BEAM_WIDTH, BEAM_REPEATS = 160, 4
"""So many sets go on at each depth. So many times more are looked at, as flips in another order give the same set."""
BEAM_CONSTRAINTS = 32
"""It declines if the flips could break more constraints, as each is one more row for every set."""
BEAM_TOLLS, BEAM_SOFTNESS = (0.5, 1.5), (0.02, 0.3)
"""Each search draws from these ranges, so that it finds other sets: a multiple of the going rate, and a softness."""

# Simulated annealing

ANNEALING_FIRST_SECONDS, ANNEALING_LONGEST_SECONDS = 0.15, 5.0
"""A run takes so long at first, for an early plan. Each later one has twice as long, and so cools more slowly."""
ANNEALING_HEATS, ANNEALING_COOLING = (0.03, 0.3, 0.1), 50
"""Runs start at these shares of a typical move's loss in turn, and end so many times colder."""
ANNEALING_BATCH = 32
"""Up to so many moves are valued together, which hides Python's overhead. A batch has about as many as it takes for one
to be accepted."""
SECOND_FLIP_SHARE, SECOND_FLIP_DISTANCE = 0.3, 8
"""This share of the batches start each move with a second flip within so many places, as the digits of a number
need."""
ANNEALING_EVALUATIONS = 20_000
"""A run takes a finer sample only if it then still has time to value so many plans."""
INCREMENTAL_KEPT_SHARES, INCREMENTAL_COOLING, INCREMENTAL_STEPS = (0.002, 0.03, 0.007), 100, 8
"""In the kernel, runs begin by keeping these shares of the losing moves in turn. They end by keeping so many times
fewer, after at least so many steps."""
INCREMENTAL_NODES, INCREMENTAL_ENTRIES = 3000, 2**23
"""Where the mean flip bears on more nodes, whole passes over four plans at once are as quick. The second number bounds
the memory for all flips."""

# Linearised chance constraints

LINEARISED_FIRST_SECONDS, LINEARISED_LONGEST_SECONDS = 0.002, 0.3
"""One call of the kernel takes so long. That doubles each time that all scales have failed for want of it."""
LINEARISED_TRIALS = 30
"""A run ends after so many plans in a row that meet only the linear stand-ins, as its scale then does not suit."""
LINEARISED_KEPT = 12
"""A condition keeps so many stand-ins. Older ones go, as they may rule out good plans too."""
LINEARISED_REACH = 14.0
"""Odds that are further from their level than this, in their logarithm, are taken to be no further."""
LINEARISED_STRIDE = 0.25
"""From so far below, gains show only the way. A stand-in then asks for this share of all that flips would gain."""
