"""The parameters of the engines, which run a search or a count in workers."""

from fractions import Fraction

# Lost workers

STRIKES = 2
"""A technique seen to take down this many workers is not run again. One loss may have been another's fault."""
MOST_LOST_WORKERS = 3
"""A count or a frontier ends once it has lost so many workers, as the next would most likely be lost too."""
PARENT_ENTRIES = 10_000
"""The total of larger tables is left to a worker, so that the parent stays free to watch the clock."""

# Counting

SETTLED_EFFORT = 3
"""With no time limit, an interval is accepted at this effort: Ganak has then had about half a minute."""
FEWEST_JOINT_QUERIES = 4
"""Fewer queries are not counted together, as they gain too little to repay an attempt that fails."""
JOINT_QUERY_EFFORTS = (-1, 0)
"""What is not counted at these efforts goes on block by block, where samples come in too."""

# Observations

CONDITIONAL_SHARE, POSTERIOR_SHARE = 0.4, 0.1
"""Weighing the observations first gets this share of a time limit, or the second for a posterior, which is only an
addition to the answer."""
POSTERIOR_SECONDS = 3.0
"""A posterior gets at most so long before the answer. Afterwards it may take this long again, or as long as the answer
took."""
POSTERIOR_EFFORT = 1
"""It is counted with no more effort, unless the answer took longer than the next would. A model that is too wide for
this is mostly far too wide, and would only keep a quick answer waiting."""
POSTERIOR_RETRY = 1.5
"""A second try starts from nothing, so it must have this many times as long as the first."""

# Several aims

AIM_TIME_SHARE = 0.75
"""Each aim but the last gets this share of the time that is left, as it matters more than all later ones."""
PROBE_BUDGET, PROBE_TRIES = 0.2, 12
"""A corner's first probe gets enough work for a good plan. Each later one gets `BUDGET_GROWTH` times more, up to
hours."""
PROBE_REPORTS = 0.25
"""A probe's first plans are mostly overtaken at once, so they are passed on only after each so much work."""
WIDE_GAP, NARROW_GAP = Fraction(1, 16), Fraction(1, 256)
"""A gap of more than the first share of an aim's range is halved first, which spreads the early points. None counts as
narrower than the second, so that each gets its turn."""
LEADING_WEIGHT = 6
"""A gap in the leading aim counts so many times, as a poor point matters most where that aim still climbs steeply."""
CORNER_MERITS = 2000
"""The corners among which a probe is chosen hold about so many merits in all, which keeps the choice quick."""

# The paper's algorithm

XOR_WEIGHT_ERROR = Fraction(1, 8)
"""Weights may be rounded so far, which is little beside the factor of the guarantee, and saves bits in every XOR."""
XOR_COUNTING_SHARE = 0.1
"""This share of eta pays for counting witnesses. The votes get the rest, as each halving of theirs takes more
copies."""
