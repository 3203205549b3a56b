"""The parameters of the evaluators, but for those of tables."""

from fractions import Fraction

# What all counts share

COUNT_SECONDS, EFFORT_GROWTH = 0.5, 4
"""A count at effort 0 may take about half a second, and each further unit of effort allows four times the work. So does
each unit of the fineness of gains."""
MOST_EFFORT = 9
"""No count is tried at a higher effort, as this one is already allowed more than a day."""
SPARSE_ODDS = 2**20
"""Samples all but miss a count that is 1 in this many of the scenarios."""
RAREST_SAMPLED = 2**24
"""Samples cannot tell on which side of a share below 1 in this a count lies, unless it is far above."""
NEARLY_ALL = Fraction(999, 1000)
"""Above this share, a double has few digits of what a count misses. So that is counted instead, or whole weights are
used."""
FLAT_FLIP_CHANCE = 0.02
"""Where a count is flat, each decision is taken to be flipped with this chance. A reward that needs one flip less is
then far likelier, and the plan still matters more than the doubt does."""
EXACT_GAINS_SECONDS = 0.005
"""Where a diagram or an enumeration takes longer than this for the gains at fineness 0, samples steer the search."""
SAMPLED_GAINS_SECONDS = 0.004
"""At fineness 0, a sample for the gains is sized to take about so long, since local search needs many steps."""
INTERVAL_SHARE = 0.1
"""An evaluator of intervals takes this share of a count's time. The exact ones have had the rest."""

# The portfolio

FEW_TABLE_ENTRIES, LOWERED_TABLE_ENTRIES = 200, 30_000
"""Tables become clauses too if their entries are few beside the block's literals, or up to the second number if nothing
else would take them."""
RULE_LITERALS = 200_000
"""Rules that would take more literals as clauses are left to their graph's evaluators, if they have any."""
CLAUSES_BESIDE_SUMS = 20_000
"""A block with sums and more clauses than this is taken as clauses first, as lowering it at once would delay the first
plan."""
CIRCUIT_SECONDS = 0.125
"""Clauses are searched for a circuit at once if that takes no longer, and otherwise when a question allows the time."""
CLAUSAL_EFFORT_LAG = 3
"""Where a graph's evaluators suffice for rules, those of clauses are far slower, and lag by so many units of effort."""
ALIKE_SIZES = 1.25
"""Blocks whose sizes differ by less than this factor are taken to be as hard as each other."""
CACHED_COUNTS = 100_000
"""A block forgets its plans' counts once it has so many, which bounds the memory."""
MOST_CREDIT = 4
"""An evaluator earns credit by success, up to this much, and is not asked a question for which it has none left."""
DOMINANT_PART = 0.8
"""A factor that is more than this share of the graph is only sampled, as exact attempts would repeat those on the
whole."""

# Truth tables and enumeration

TRUTH_TABLE_VARIABLES, TRUTH_TABLE_WEIGHTED = 20, 10
"""A table of 2^20 bits takes microseconds for each literal, and one of 2^10 a millisecond to weigh."""
TRUTH_TABLE_WORDS = 2**24
"""Building the table may handle so many words, which takes about 10 ms."""
ENUMERATION_TREE_DECISIONS, ENUMERATION_NODE_SECONDS = 64, 4e-3
"""Past either of these, branch and bound on enumerated scenarios has never come to an end."""
LISTED_FIRST_SECONDS = 0.6
"""A search waits for a list of scenarios that seems to take no longer. Unlike a diagram's time, that is known early."""
LISTED_GROWTH, LISTED_SLACK = 6, 100
"""A list gets no formulation if it is so many times larger than its graph, and the second number more. It then spells
out independent coins, which cut sets bound far better."""

# The component search

COMPONENT_FIRST_SECONDS, COMPONENT_FIRST_TICKS = 1e-3, 200
"""A count is said to cost at least a millisecond, and so many ticks for each literal, which pay for some tens of
branches."""
COMPONENT_PATIENCE = 2
"""An attempt may take so many times that cost, since counts differ from plan to plan."""
COMPONENT_QUICK_SECONDS = 0.01
"""It goes first up to this cost, as all those attempts take a third as long as NumPy does to load."""
COMPONENT_CIRCUIT_HANDICAP = 16
"""A circuit's graph has evaluators that are mostly better, so the cost is overstated by this factor there."""
COMPONENT_EXACT_BITS = 100
"""Whole weights whose product is no longer than this cost little, and give a small problem its count as a fraction."""
COMPONENT_CACHE_BYTES = 2**26
"""This holds some hundreds of thousands of components, which take the search a few seconds to fill."""
COMPONENT_NODE_PATIENCE = 8
"""A node whose count takes so many times as long as the root's was allowed gets no bound, so that none stalls the
tree."""

# Decision diagrams

DIAGRAM_WAIT = 0.25
"""A search waits so long for a diagram before it starts, as one spares it all sampling."""
SMALL_DIAGRAM_SECONDS, SMALL_DIAGRAM_NODES = 0.01, 10_000
"""A diagram that is built so soon, with no more nodes, gives gains in less time than Python takes to ask for them."""
DIAGRAM_HANDICAP = 8
"""Where there are plans to search, the tree search goes on building too, so a count spends only about 2 parts in so
many."""
DIAGRAM_CACHED_BOUNDS = 200_000
"""A diagram's tree forgets its bounds once it has so many, which bounds the memory."""
DIAGRAM_CUT_NODES = 2**19
"""A larger diagram gives no local cuts, as those take 72 bytes for each node."""
DIAGRAM_FIRST_BUDGET = 0.002
"""The budget starts here and doubles, so that a small diagram costs little."""
DIAGRAM_ORDERS = 20
"""The orders past those that race vary them at random, and are tried where many passes will repay a smaller diagram."""
RACE_SHARES = (0.4, 0.2, 0.15, 0.15, 0.1)
"""The racing orders get these shares of a budget, from the one with the fewest gates left. The last gates are the
hardest, so a lead says little."""
SWEEP_RACE_SHARES = (0.8, 0.05, 0.05, 0.05, 0.05)
"""These hold instead where a cycle is all that is left, from the narrowest sweep. Its width says more than any race
would."""
FORWARD_BUDGETS, FORWARD_STATE_TICKS = 4, 3000
"""A forward pass goes on while it is on course to end within so many budgets, with one state for each so many ticks of
a budget. Where states multiply, it thus stops after about a tenth of a budget."""
WINNER_BUDGET_SHARE = 1 / 16
"""About this share of the budget at which an order won a race builds its diagram alone."""
DIAGRAM_NODES = 2**25
"""All racing orders together may have so many nodes, which take about a gigabyte."""
DIAGRAM_KEPT_NODES = 2**22
"""A search drops larger unfinished work between attempts, as it needs the memory and most is never finished."""
SMALLER_DIAGRAM = 0.8
"""A tree search starts again on a new diagram, so that must have at most this share of the nodes."""
PLAN_DIAGRAM_TICKS = 300
"""A forward pass under one plan first gets so many for each node and operand, which is enough for a few states at
each."""
PLAN_DIAGRAM_GROWTH = 8
"""A plan that needs more multiplies that budget by this, and so the cost that the portfolio is told."""
PLAN_DIAGRAM_GAINS_SECONDS = 0.001
"""Samples compare plans sooner than a pass that takes longer does, at fineness 0."""

# Convolution

CONVOLUTION_LEVEL = 2**24
"""A sum with a higher level takes a coarser grid, as two arrays of so many doubles take 256 MB."""
CONVOLUTION_GAINS_SECONDS = 3e-4
"""At fineness 0, the gains use a grid on which a count takes about this long, since local search needs many steps."""
CONVOLUTION_CUT_SECONDS = 0.005
"""Rows and bounds use a grid on which a count takes no longer, as each needs several counts."""
POLICY_ROW_SECONDS = 0.5
"""With more time, a formulation's row from the best policy hardly tightens."""
POLICY_ERROR, POLICY_LEAST_CHANCE = 0.01, 1e-20
"""A bound within a budget gives away up to this share of the chance that matters, taken to be at least the second
number. That keeps the rows of its table short."""

# Sampling a graph

FEW_COINS = 40
"""With up to so many coins, sampling does not stand in for a block, as the evaluators of clauses can mostly count it
exactly."""
NOISY_SAMPLE = 0.02
"""A sample misses too much of an event if its error, or half its interval, is more than this share of it."""
WALK_PILOT_DRAWS, WALK_RELAXED_SHARE = 1024, 0.01
"""A pilot sample has so many walks. They are used if no more than this share gave a clause that is too easy."""
WALK_SECONDS, WALK_DRAWS, WALK_DRAWS_PER_DECISION = 0.55, 2**17, 32
"""At fineness 0 there are so many walks, or so many for each decision if that is more, unless they take longer. All
plans share them, so they are paid for once."""
WALK_LITERALS, WALK_LITERALS_PER_OPERAND = 2**22, 16
"""The walks' clauses have up to so many literals, which bounds the memory: more on a large graph, and fewer where many
blocks have a sample each."""
GAINS_BATCHES = 32
"""At fineness 0 the gains take up to so many batches. More would tell plans apart more finely than a first search
needs."""
FEWER_BATCHES = 8
"""Plans that are valued without their gains get so many times fewer, as far more of them are asked about."""
ALL_FLIPS_SECONDS, FIRST_FLIPS = 0.1, 64
"""Where all flips would take longer at fineness 0, some are left out. So many are tried to see how long they take."""
PIECE_SECONDS, SAMPLE_PIECES = 0.04, 2048
"""Where other workers may help, a sample is drawn in pieces that are long beside a message, and few enough to list."""
EAGER_EXPLANATIONS, EXPLANATION_BOOST = 12, 4
"""Explaining why plans lose draws gets as much work as the cuts themselves. For the first so many plans, when there are
few clauses, it gets so many times that."""
STALE_CUTS, STALE_SHARE = 16, 0.005
"""A cut is stale, and calls for new clauses, if one of so many before it is within this share of the draws that are
won, or lost, at its point."""
FRESH_CLAUSES_SHARE = 0.2
"""This share of the cuts that are not stale get new clauses all the same."""

# Rare events, by a cover of cases

RARE_EVENT = 0.2
"""Past this share, plain samples do as well as a cover."""
COVER_NOISE_FOR_SEVERAL = 5
"""Several rewards have many more cases, and are steered by a cover only at so many times the error of
`NOISY_SAMPLE`."""
COVER_SUM_RARITY = 1e-4
"""A cover of a wide sum is so large that it pays only for an event this much rarer."""
COVER_CASES, COVER_GAINS_CASES = 2**21, 2**18
"""So many cases take 64 MB. Weighing the second number takes as long as a plain sample for the gains does, at fineness
0."""
COVER_OPEN, COVER_OPEN_FOR_GAINS, COVER_OPEN_FOR_BOUNDS = 0.5, 0.01, 0.001
"""The open cases may weigh these shares of the hits: for any use, for gains, and for bounds. Most open cases are not in
the event, so even the first leaves the hits within a few percent of it."""
COVER_FIRST_SPLITS, COVER_STEP_SECONDS = 4, 0.004
"""Progress is judged only after so many splits for each tree, and after steps of at least this long."""
COVER_POLISH_SECONDS = 0.001
"""Each step of a search may spend only so much on a cover that is good enough already."""
COVER_STALLED = 40
"""Once much work has not halved the open cases' weight, splitting goes on only for a caller with so many times that
work."""
COVER_VACUOUS_SECONDS = 0.3
"""It has stalled too if the open cases, which may overlap, still weigh more than 1 after this long."""
CORRECTING_BATCHES, CORRECTING_PAUSE = 64, 8
"""The hits overlap and miss a little, by a factor that changes slowly with the plan. A sample of this size measures it
to a few thousandths, and is taken again after so many times its work."""
COVER_FLIP_CHANCES = (0.02, 0.3)
"""Cases are also split as if each decision were flipped with a chance, so that they serve other plans: the first for
the gains, and both for bounds."""
COVER_SECONDS_FOR_SEVERAL = 0.03
"""Several rewards that take much longer have too many cut sets to bound by."""
CUT_SETS_EXPLAIN = 0.8
"""Cut sets are offered for several rewards if they show this share of what the anchor misses, and that is rare or comes
from few sets."""

# Flows

FLOW_CASES_SHARE = 1 / 16
"""Splitting cases gets this share of a count's time, as it mostly ends at once or never."""
FLOW_BOUND_SHARE = 1 / 64
"""It gets this share of a bound's time, as a search asks for many, and the first cases take most of the doubt away."""
FLOW_PARTS, FLOW_PARTS_SIZE = 128, 2**20
"""A network is divided into up to so many parts. Each may need the whole graph, whose copies may have the second size
together."""
FLOW_GAINS_WORDS = 32
"""At fineness 0 the gains take up to so many words of scenarios. More would tell plans apart needlessly finely."""
FLOW_CALL_WORDS = 2**20
"""All arcs together have at most so many words in one call, which bounds the memory."""
FLOW_DRAW_TICKS = 100
"""A scenario of a flow costs far more than other draws, so a bound's sample has as many as take this long for each draw
that was asked for."""
FLOW_CUT_INWARDS = 1e-3
"""A point is moved so far towards the middle. Of the cuts that tie, that picks one with small slopes."""

# Services

SERVICE_RULES = 4000
"""With more rules, a service's copies of its network are too many for a diagram, and slower to sample than the one."""
SERVICE_CALL_WORDS = 2**19
"""The links, or the pairs, have at most so many words in one call of a count, which bounds its memory."""
SURVEY_WORDS, MOST_SURVEY_WORDS = 2**20, 2**24
"""All pairs of a client and a site together have so many words of scenarios: at fineness 0, for speed, and at any, for
memory."""
SURVEY_PAIRS = 5_000_000
"""Past so many pairs, only some of the clients steer the search. A bound's sample has no more than twice as many
literals."""
SERVICE_DRAW_LITERALS, SERVICE_DRAW_LINKS = 48, 2**14
"""A draw of a bound's sample may cost so much. Where it costs more, there are fewer in proportion."""
WORST_CLIENT_SOFTNESS = 0.02
"""Clients whose chances are this close to the worst count as nearly the worst, so that helping them is a gain too."""
WORST_CLIENTS_PER_SITE = 8
"""The least chance is at most the mean of any clients'. A bound takes so many of the worst for each open site."""

# Scenarios that a SAT solver decides

LISTED_COINS = 12
"""All scenarios are listed for up to so many coins, as each takes a call of the solver or a copy of the block."""
LISTED_CONFLICTS = 2000
"""Each call gets so many. Under a whole plan and a whole scenario, propagation nearly always decides."""
SAT_SAMPLING_SHARE, SAT_SAMPLING_DRAWS = 0.2, 64
"""Sampling takes this share of a count's time, as exact evaluators have had the rest, but draws at least so many."""
SAT_SAMPLING_CONFLICTS = 1000
"""Each drawn scenario gets so many. One that needs more only widens the interval."""
COMPLEMENT_FAILURES, COMPLEMENT_TRIALS = 32, 2048
"""Up to so many failing scenarios are listed, each by a call. A plan that fails on any of so many random ones has too
many."""
IMPLICANT_CONFLICTS = 5000
"""The search for one model gets so many at effort 0, and twice as many for each further unit."""
PARTICLES, PARTICLE_RUNS, PARTICLE_AIMED_RUNS = 8, 24, 100
"""These hold at effort 0, and each unit of effort doubles them. There are more runs with an aim, as those stop once
they have passed it."""
PARTICLE_CONFLICTS = 300
"""A block in which a scenario takes more conflicts to complete is too slow for particles."""
PARTICLE_SHARE = 0.4
"""Particles take this share of a count's time where there is no aim to stop at."""
PARTICLE_HOPELESS_BITS = 2
"""Runs stop once their estimates lie this far below the aim, as they can give only a lower bound."""
INDEPENDENCE_RESTARTS, INDEPENDENCE_SECONDS, INDEPENDENCE_PROPOSALS = 100, 0.1, 4
"""Hill climbing on independent clauses is only a guess. So it stops at either limit, and proposes so many of its best
plans."""

# Ganak and hashing

GANAK_LEAST_SECONDS = 0.2
"""The wall clock is too noisy for a shorter limit."""
CELL_STRAY_CHANCE = 0.3
"""One cell may stray with this chance, which sets how many are listed. Near this value the bounds are tightest for the
work."""
CELL_MODELS, CELL_GROWTH = 16, 3
"""A listed cell has about so many models at effort 0, and so many times more for each unit, which narrows the
interval."""
CELL_OVERFULL = 8
"""A cell that holds this many times its aim is not listed further, and gives no upper bound."""
HASHING_PATIENCE = 3
"""Hashing is the last resort, so it gets this many times a count's usual time."""
HASHED_WEIGHTS = 3000
"""Each weighted variable adds bits to every XOR, and past this many no call ever ends."""

# Formulations

MOST_CUT_SETS = 10_000
"""So many of the likeliest under the anchor and the worst plan are kept. Each is a column, and takes a few rows."""
CUT_SET_NEGLIGIBLE = 1e-7
"""A set is dropped if under no plan it has this share of what may be missed. HiGHS would not see it."""
CUT_SET_LEAST_DISCOUNT = 0.3
"""A set that would count for less is left out of a sum, as it would take more from later sets than it adds."""
CUT_SET_HEAVY = 1e-3
"""Sets that may have this share of what is at stake are also bounded together, by convex hulls."""
HULL_DECISIONS, HULL_FEWEST_TERMS = 8, 3
"""A hull has a column for each setting of its decisions, so it takes up to so many, and must serve so many terms."""
HULL_COLUMNS = 4000
"""All hulls together have up to so many columns. With more, pivots would slow by more than the tree shrinks."""
PART_DECISIONS = 16
"""A part of a product may have so many. Each row that is sought for it then takes a few passes over half a megabyte."""
PART_ENTRIES, PART_GRAPH_SIZE = 2**22, 2**15
"""All parts' lists together may be so long, and a graph that is searched for parts so large, which bounds the
set-up."""
PART_NODES, PART_TICKS = 2**11, 2 * 10**6
"""A part's diagram is passed over once for each setting, so it must be small."""
PART_COLUMNS = 30
"""One point may add so many to a part's program. Stopping early gives a weaker row, which is as true."""
PART_HAZARD_CAP = 3.0
"""Hazards are measured in the most that a wanted plan has, and cut off at this. Above 1 they rule a setting out."""
CAPACITY_ROUNDS = 6
"""Listed flows have their capacities cut down so often to what neighbours can use, which crosses as many tiers."""
SCENARIO_FLOOR_SECONDS = 0.5
"""The big-M coefficients of listed sums are tightened at once if that takes no longer, as the program is of little use
without it."""
SCENARIO_ARRAY_ENTRIES = 4 * 10**6
"""For that, sums are held against each other in arrays of about this size, which bounds the memory."""
SCENARIO_BISECTIONS = 12
"""A multiplier is sought in a range of 2^24 by so many. Any gives a true bound, and this is within half a percent of
the best."""
SUM_CURVE_STRIDE, SUM_CURVE_STRIDES = 1.05, 200
"""A policy's curve is read at so many distances that grow by this factor, which loosens a cut's slope by as much."""
SUM_SETTLED = (1e-6, 0.25, 0.5)
"""A sum's rows are tried with the terms settled whose decisions are within each of these of 0 or 1."""
