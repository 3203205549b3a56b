"""The parameters of presolve and of the SAT encodings."""

from fractions import Fraction

# Folding, sharing and splitting the graph

FOLDING_ROUNDS = 12
"""Each round folds one more level of gates. Stopping early leaves a larger graph, which is as true."""
WIDE_SUM = 500
"""A sum counts as wide once its operands times its level reach this, as it would then take many clauses."""
MOST_REQUIRED_SUMS = 200
"""So many of the sums that must all hold are also taken alone. Each costs a pass over the graph."""
COLOURING_ROUNDS = 40
"""Colour refinement looks this far around a node. Nodes that are still alike keep the order in which they were written,
which can only miss a match."""
SEPARATE_PARTS = 4
"""So many of the largest independent parts stand alone. The others stay together, as a diagram takes small ones
easily."""
NEGLIGIBLE_CHANCE = Fraction(1, 10**6)
"""A coin this rare may be fixed for a cut. A bound that is widened by a few times this still prunes nearly all that it
would have."""

# Forced variables and transposed walks

FORCING_CONFLICTS = 200
"""The SAT solver gets so many to show that a variable is forced. A choice of one among a few takes hardly any."""
FORCING_CONSTRAINTS = 20_000
"""Forced variables are not sought if φ and the block have more, as loading those would delay the first plan."""
TRANSPOSITION_REUSE = 3
"""Copies of a walk use the same coins again and again. With fewer rules than this for each input, none are looked
for."""
TRANSPOSITION_SHRINKING = 0.7
"""The walk back replaces the copies only if it has at most this share of their rules. Otherwise few have merged."""
TRANSPOSITION_ROUNDS = 200
"""Merging the copies is given up after so many rounds of refinement, as each is a pass over all of their rules."""

# Sums of independent terms

MOST_CAUSES = 6
"""A sum is split on up to so many shared causes. Each doubles the work of a count."""
TERM_COINS = 12
"""One term may have so many coins, as its distribution is found from all of their settings."""
TERM_WORTH_STEPS = 40
"""A term's worth is a whole number of about this size on average, which rounds it by about a percent."""

# Listed scenarios and products of chances

EXPANSION_FIRST_PASSES = 30
"""The first attempt to list the scenarios may simplify the graph about so many times, so a failure costs little."""
EXPANSION_SIZE, EXPANSION_CASES = 2**21, 2**13
"""Listing is given up past so many nodes, operands and settings of coins, or so many cases and more than
there are rewards. A sample is then as good and far quicker."""
EXPANSION_UNSEEN = 2.0**-10
"""An attempt that shows no progress may have stopped just short of a case, so it is taken to have done this share."""
EXPANSION_ARCS = 2**15
"""The listed copies of a flow's network have at most so many arcs. One solve of a larger program takes seconds."""
EXPANSION_FEW_COINS, EXPANSION_DELAY = 20, 10
"""More coins seldom make few cases, so a graph with more waits until it may have so many times the first attempt."""
POLYNOMIAL_SPLITS, POLYNOMIAL_LITERALS = 8000, 200_000
"""A polynomial may be so large. Each split takes a column and four rows of a linear program, which with more takes many
seconds to solve."""

# Recovering a circuit from clauses

CIRCUIT_CLAUSES = 300_000
"""A larger block is not searched for a circuit, which would take longer than most runs."""
DEFINITION_TABLE_VARIABLES = 10
"""A definition over up to this many variables is tested on a truth table, which spares a call of the SAT solver."""
DEFINITION_CONFLICTS, DEFINITION_SECONDS = 300, 0.3
"""The solver gets so many conflicts for each test. For all, it gets this long plus what the rest of the analysis takes.
A test that is cut short only misses a definition."""
DEFINITION_MODELS = 16
"""So many of the solver's latest models are kept, as each refutes many more guesses than the one that it was found
for."""
DEFINITION_CLAUSE_PAIRS = 10_000
"""Past this many pairs of clauses, a clause is simply checked in the circuit instead of shown to be redundant."""
RESOLVED_VARIABLES, RESOLVENTS = 64, 5000
"""If so few variables have no function, resolving them away may add so many clauses, as the block then gets its
circuit."""

# Clauses for the SAT solvers

ARRAY_CLAUSES, ARRAY_SPREAD = 100_000, 8
"""From so many clauses on, renumbering by a dictionary misses the cache. An array does better, unless it would be so
many times larger."""
GAUSS_OPERATIONS = 20_000_000
"""So many row operations take a few seconds. A larger system of XORs is left to the solvers."""
SUPPORT_SECONDS, SUPPORT_CONFLICTS = 0.5, 200
"""A smaller independent support only makes hashing quicker, so the search for one is cut short: in all, and for each
variable."""
SUPPORT_SIZE = 10**8
"""None is sought once the counted variables times the literals pass this, as each variable takes a call on two
copies."""
ENCODING_DIAGRAM_NODES = 30_000
"""A linear constraint with a larger diagram becomes adders, as that would take over a fifth of a second to build and
load."""

# Linear constraints beside tables

LINEAR_TABLE_VARIABLES, LINEAR_TABLE_GROWTH = 3, 4
"""A constraint becomes a table if it has so few variables, as a balance does, and if that table is at most so many
times the largest. On more variables, a chain of gates is the narrower."""
