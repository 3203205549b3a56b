"""The parameters of the techniques that prove bounds."""

from fractions import Fraction

# Nogoods and bounds at the root

SHRINKING_SECONDS = 0.1
"""Making one nogood shorter gets so much work. It drops long runs of literals first, so more work gains ever less."""
BLIND_WAIT, FEW_DECISIONS = 0.1, 8
"""Without a block's clauses, a SAT solver's plans are guesses. So it waits, unless it can soon try them all."""
TINY_VARIABLES, TINY_LINES, TINY_HEAD_START = 20, 200, 0.015
"""A block of that size is a truth table. Nogoods then get this work first, a fifth of what importing NumPy takes."""
ROOT_BUDGET = 100.0
"""A whole block's bound gets no larger budget. At that technique's priority, its turn takes half an hour to come."""
ABSORBING_SECONDS = 0.15
"""Turning cheap conditions into clauses gets so much work before all else. A run takes about as long to start."""
SPARSITY_PROBES = 8
"""So many random plans are tried for one under which a block has a model, since a count of 0 is always easy."""
ABSORBED_PARTS, ABSORBED_DECISIONS = 5000, 24
"""A condition is not split into more parts, or on more decisions, as its clauses would slow every SAT solver."""
POLICY_SECONDS = 4.0
"""Beyond this, a finer grid for a policy's table gains far less than adapting does."""
POLICY_BUDGETS = 4
"""So many of the budgets with the most terms get a policy, as each takes a table of its own."""
COMPONENT_BUDGET_TERMS = 100
"""The component search waits where budgets have more terms. Those are slow to turn into clauses, and no sign of an easy
problem."""

# Branch and bound on evaluators' trees

FIRST_BATCH, LARGEST_BATCH = 64, 4096
"""So many children are bounded at once. The first dive is narrow, so that it soon ends in a plan. Later batches hide
the cost of calling NumPy, and gain nothing beyond the second number."""
TREE_TRIAL = 1 / 12
"""An evaluator's tree gets twice this share of a budget before its progress is judged."""
TREE_PATIENCE = 2.0
"""It goes on while the work that it seems still to need, times half of what it has had, is less than this times the
square of the budget. So a tree that is nearly done is finished, and a hopeless one soon makes way for a tighter one."""
LENT_TREE_COST = 8
"""Another demand's tree prunes too, unless its nodes cost more than this many of the tree that is searched."""
LISTING_DIVES, LISTING_SECONDS = 16, 60.0
"""Plans are listed if so many random dives suggest that all would take no longer. That guess mostly errs low."""
PROPAGATED_CONSTRAINTS = 200
"""So many constraints are propagated at one depth, as each costs calls of NumPy. Any more are left to the SAT solver at
the leaves."""

# Branch and cut

LP_ROWS = 200_000
"""With more constraints in φ, one solve takes longer than most runs."""
LP_SECONDS, LP_PAUSES = 0.4, 200
"""A solve gives way after so much work, which is long beside taking it up again. After so many pauses it is taken to
have stalled. Its multipliers are then poorer, and still sound."""
LP_ENTRIES, LP_CUTS, CUT_AGE = 100_000, 200, 50
"""Each time that the program has grown by so many entries or rows, the cuts go that had no multiplier in the last
number of solves. That bounds the memory, and keeps pivots quick."""
LP_RESOLUTION = Fraction(1, 10**6)
"""HiGHS's tolerances are 1e-7. A node whose bound is nearer to the cutoff than this, as a share of the program's range
of merits, gets a program with a narrower range."""
INTEGRALITY = 1e-6
"""A value within this of 0 or 1 counts as whole, which is ten times HiGHS's tolerance."""
ROOT_ROUNDS, NODE_ROUNDS = 400, 3
"""A node gets so many rounds of cuts before it is split. The root's cuts serve all nodes, and so do those against whole
plans."""
CUT_TOLERANCE = 1e-3
"""A formulation's rows are added at a fractional point if they move its count by this share of what is at stake."""
LEAST_GUARD = 0.01
"""A formulation whose guard has a lower value in the program is not asked for rows, as they would hardly bind."""
STRONG_BRANCHINGS = 4
"""At a node, both children are solved for so many variables whose pseudocosts are not known yet."""
LEAST_PSEUDOCOST = 1e-3
"""This share of the mean is added to each, so that a product of two does not forget one because the other is 0."""
PLUNGE_GAP = Fraction(3, 10)
"""The search stays with a child unless it is this share of the gap behind the best node, as its program is warm."""
LP_DIVE_SHARE, LP_DIVE_FIRST_PARTS = 0.5, 8
"""Dives get this share of the work that solves get for the bound's sake. Each begins by rounding one in so many of the
fractional decisions."""
LP_DIVE_THRESHOLDS, LP_DIVE_LOSSES = (0.0, 0.3, 0.5), (0.01, 0.03, 0.1)
"""No one choice suits all programs, so each dive draws the value above which it rounds a helpful literal up, and the
share of the gap that it may lose by rounding in bulk."""
RESTART_GAP = Fraction(1, 2)
"""The program is made anew once better plans have left this share of the gap, since its rows are tighter for them."""
DOMINANCE_COMPARISONS = 10**9
"""The search for dominated decisions is skipped where it would take more, which is about a second."""
LIKE_ITEMS_ENTRIES, LIKE_ITEMS_GROUP = 10**6, 500
"""Like items are not sought where decisions times demands are more, as few are then alike. Nor are they in a larger
group, as all of its pairs are compared."""

# Branch and cut on samples

FIRST_MARGIN, FEWEST_DRAWS, FIRST_DRAWS, MOST_DRAWS = 0.05, 2**13, 2**19, 2**23
"""The first sample is sized for this margin of error, as a share of the count, between the first two numbers of draws.
A small sample lets the tree grow far. The last number fills the memory that is set aside."""
SAMPLE_BUDGET, MARGIN_SHARE = 0.15, 0.4
"""A sample is judged after so much work, and again each time that has doubled. It makes way for one of four times the
size, and half the margin, once the margin is this share of the gap. Much work lowers the share."""
RARE_DELAY = 5.0
"""Where samples would say little of a rare event, each waits for about so much work."""
CERTAIN_FIRST = 0.4
"""Where counts are exact, samples wait for so much work, as their proof would end the run with less confidence."""
IN_OUT_STEP = 0.3
"""The root's cuts are taken at a point that moves this far towards each solution, which damps their zigzag (Ben-Ameur
and Neto, 2007)."""
LEAST_VIOLATION = 2e-4
"""A sampled cut must take this share off the count to be worth a row. The margin of a sample is seldom less."""

# Bounds that take budgets whole

CEILING_ROUNDS, FLOW_ROUNDS = (2**9, 2**11, 2**13, 2**15), (2**7, 2**9, 2**11, 2**13, 2**15)
"""The rounds have so many scenarios, in words of 64. Each halves the margin. Those of a flow cost far more."""
FIRST_PLAN_WORDS = 2**8
"""These scenarios rank one gate's baskets to a few parts in a thousand."""
MOST_BASKETS = 2048
"""No more affordable sets are listed for one gate or one side of a node. That allows any of 11 items."""
CEILING_DEPTH, CEILING_BITS = 2, 2**31
"""Baskets are tried for so many levels of gates below a reward, as a third loses little more. The second bounds the
memory."""
CEILING_CACHE = 256
"""So many answers are kept. Where few things can fail, many rewards ask about the same gate in the same scenarios."""
SPLIT_NODE_ENTRIES, SPLIT_NODES = 2**15, 200
"""A node is not split if its table would take longer than a scenario's flow, nor any of a network with more nodes."""
PLAY_TURNS, PLAY_TURN_WORDS, PLAY_MIXING = 64, 16, 0.15
"""A round of fictitious play has at least so many turns, of at most so many words. Each moves the mixture this far
towards its answer."""
UNBOUGHT_SHARE = 1e-3
"""An arc that no mixture buys is given this share, so that its middle takes a side for a reason."""
LEAST_BASKET_WEIGHT = 0.004
"""A basket with less weight gets no copy of its node, which keeps the network small."""
LEVEL_CUTS = 32
"""So many cuts are tried for the largest flow that budgets allow. Layered networks have fewer layers."""
PRICING_ROUNDS = 30
"""Columns are added so often before a bound is claimed, which is mostly until none helps."""
PRICING_TOLERANCE = 1e-5
"""A column must promise this share of the largest entry to be worth another solve."""
IDLE_COLUMNS = 4
"""Past so many columns for each row, the program starts afresh with those that are in use, which keeps pivots quick."""

# Copies of a block for single scenarios

MAXSAT_LITERALS = 12_000_000
"""All copies together may have so many literals, which take about 2 GB."""
MAXSAT_DRAWS, MAXSAT_SOLVED_DRAWS = 1024, 32
"""Each plan is tried on so many scenarios. Where each takes a SAT call, it may stop after the second number."""
MAXSAT_GROWTH = 4
"""Each round adds one copy, and one more for each so many that there are, so that the rounds stay few."""
CORE_CONFLICTS = 3000
"""The search for a core gives way after so many, which take about a twentieth of a second."""
CORE_SHRINKING_CONFLICTS = 300
"""A literal whose removal from a core takes longer than this to confirm stays in it."""
DOMINANCE_LITERALS = 8_000_000
"""The copies for all scenarios may have so many literals before simplification, which bounds the memory."""

# Hashing. These change how soon a proof comes, and never its confidence.

VOTE_WEIGHT_ERROR = Fraction(1, 4)
"""Weights may be rounded so far for a vote, in which a factor of 2 is the finest distinction."""
VOTE_LITERALS = 4_000_000
"""The copies of one round have at most so many literals, which keeps the solver's memory bounded."""
SCOUTING_COPIES, PROVING_COPIES = (1, 2, 3, 5, 8), (2, 4, 8, 16, 32)
"""The stages of a round have so many copies. They grow geometrically, since most rounds end on few."""
VOTE_DEPTHS = (3, 8, 5)
"""Proving rounds take these in turn: a shallow one refutes close calls, and a deep one needs few copies."""
VOTE_CONFLICTS, PROOF_EVERY = 4000, 3
"""Rounds get this many conflicts times 1, 2, 1, 4, 1, 2, 1, 8 and so on, as their run times have heavy tails. One in so
many tries a proof, which takes more copies than looking for a plan."""
VOTE_PROPOSALS, LAST_VOTE_PROPOSALS = 2, 8
"""A stage proposes so many plans that fail before it is given more copies. The last has none to wait for."""
LOWEST_REACH, RENEWED_REACH = -1, 2
"""Scouting aims at powers of two above the incumbent: lower after each failure, and from the lowest high again."""
ESTIMATE_MARGIN, ESTIMATE_ERROR = 5.0, 4
"""An unproved nogood's estimate lies so many bits below the threshold, and one more after each failed proof. Cells are
the second number of bits finer than the estimate, which errs low, so that most are empty."""
CELL_DEPTHS = 0, 2
"""Cells are coarser than the threshold by between so many bits. Coarse ones say more, and take longer."""
CELL_STAKE, LOST_EVIDENCE = 0.75, -5.0
"""This share of the evidence is bet on each cell being empty, so that a rare full one does not end the proof. It is
given up at this logarithm of the evidence, which takes three full cells."""
