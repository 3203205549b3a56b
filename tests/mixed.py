"""Seeded problems in which every feature may meet every other, with their true counts."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

from xorsmc_cli import Arc, Block, Discrete, Flow, Formula, Linear, Problem, Rule, Table, Threshold
from xorsmc_cli.model.numerals import Numerals
from xorsmc_cli.model.service import Service

from . import brute, problems

CHANCES = [Fraction(text) for text in ("1/2", "1/3", "0.1", "0.9", "0.25", "0.123456789", "0.99", "1e-6")]
EXTREMES = [Fraction(0), Fraction(1), Fraction("1e-300"), 1 - Fraction("1e-17"), Fraction("2e-10")]
EXTREMES += [Fraction("3e-160"), Fraction("7e-320")]
EXTREMES += [Fraction(1, 2) + k * brute.TIE for k in (Fraction(1, 10), Fraction(3, 4), 2)]
REWARDS = [Fraction(text) for text in ("0", "1", "1", "2", "5", "1", "3", "0.3", "1e17", "1e-20", "1e400")]
BESIDE = [0, 0, 0, *(sign * Fraction(k) for k in ("5e-10", "9.9e-10", "1.01e-9", "3e-9", "1e-3") for sign in (1, -1))]
"""How far a threshold lies from a true count, relatively."""
FIRST_LOCAL = 15


class Body:
    """What one block is made of. Each feature is added by chance, over whatever variables there are by then."""

    def __init__(self, rng, decisions, has_policy):
        self.rng, self.decisions, self.top = rng, list(decisions), FIRST_LOCAL
        self.is_weighted, self.is_extreme = rng.random() < 0.7, rng.random() < 0.4
        self.coins = self.fresh(rng.choice((0, 1, 2, 3, 3, 4, 4, 5)))
        self.hidden = self.fresh(rng.choice((0, 0, 0, 1, 2)) if len(self.coins) < 5 else 0)
        self.weights = {coin: self.pair() for coin in self.coins if self.is_weighted and rng.random() < 0.8}
        self.clauses, self.xors, self.linears, self.tables = [], [], [], []
        self.rules, self.atoms, self.rewards, self.flows = [], [], [], []
        self.service, self.private = None, []
        self.earns = rng.random() < 0.4
        for feature, chance in {
            self.add_conditional: 0.3 * self.is_weighted,
            self.add_action: 0.7 * has_policy * (0 < len(self.coins) < 5),
            self.add_factors: 0.25 * self.is_weighted,
            self.add_graph: 0.35,
            self.add_strata: 0.3,
            self.add_gate: 0.5,
            self.add_constraints: 0.4 if self.earns else 0.85,
            self.add_long_clause: 0.7 if len(decisions) > 5 else 0.1,
            self.add_rewards: 0.65 * self.earns,
            self.add_flow: 0.25 * self.earns,
            self.add_service: 0.25 * self.earns,
        }.items():
            if rng.random() < chance and (self.coins or self.decisions):
                feature()

    def fresh(self, number):
        self.top += number
        return list(range(self.top - number, self.top))

    def chance(self):
        return self.rng.choice(EXTREMES if self.is_extreme and self.rng.random() < 0.5 else CHANCES)

    def pair(self):
        return (true := self.chance()), 1 - true if self.rng.random() < 0.8 else self.rng.choice(problems.WEIGHTS)

    def known(self):
        """The variables that a reward may depend on."""
        return [*self.decisions, *self.coins, *self.coins, *self.atoms, *self.atoms]

    def add_conditional(self):
        """A child of two or three values, whose parents are decisions and coins."""
        rng, inputs = self.rng, [*self.decisions, *self.coins]
        parents = [Discrete((k,)) for k in rng.sample(inputs, min(len(inputs), rng.randint(0, 2)))]
        size = 3 if len(self.coins) < 4 and rng.random() < 0.3 else 2
        child, entries = Discrete(tuple(self.fresh(size - 1)), size), []
        for _ in range(2 ** len(parents)):
            first, share = self.chance(), self.chance() if size == 3 else 1
            entries += [first, (1 - first) * share, (1 - first) * (1 - share)][:size]
        self.tables.append(Table((*parents, child), Numerals.of(entries)))
        self.coins += child.bits

    def add_action(self):
        """A counted variable that the first two decisions force, under the plans that take just one of them.

        Where what it sees rests on an existential variable, it only seems to be forced.
        """
        rng, [action], (first, second) = self.rng, self.fresh(1), self.decisions[:2]
        seen = [problems.literal(rng, self.coins)] * rng.randint(0, 1)
        if seen and self.hidden and not self.earns:
            self.rules.append(Rule(atom := self.fresh(1)[0], (*seen, self.hidden[0])))
            seen = [atom]
        self.clauses += [(-first, *seen, action), (-second, *seen, -action), *((-k, action) for k in seen)]
        self.coins.append(action)

    def add_factors(self):
        """Some have a coin of their own, which nothing else mentions."""
        self.tables += problems.tables(self.rng, self.decisions[:4], self.coins)
        if len(self.coins) < 5 and self.rng.random() < 0.5:
            scope = Discrete((self.rng.choice([*self.decisions, *self.coins]),)), Discrete(tuple(self.fresh(1)))
            self.tables.append(Table(scope, Numerals.of(self.chance() for _ in range(4))))
            self.private += scope[1].bits

    def add_graph(self):
        self.add_rules(problems.graph_rules(self.rng, self.decisions, self.coins, atoms := self.fresh(4)), atoms)

    def add_strata(self):
        inputs = [*self.known(), *self.hidden * (not self.earns)]
        self.add_rules(problems.free_rules(self.rng, inputs, atoms := self.fresh(4)), atoms)

    def add_rules(self, rules, atoms):
        self.rules += [*rules, *(Rule(atom, (atom,)) for atom in atoms if all(rule.head != atom for rule in rules))]
        self.atoms += atoms
        if not self.earns:
            self.clauses.append(tuple(problems.literal(self.rng, atoms) for _ in range(self.rng.randint(1, 2))))

    def add_gate(self):
        for gate in self.hidden:
            a, b = (problems.literal(self.rng, self.known()) for _ in range(2))
            self.clauses += [(-gate, a), (-gate, b), (gate, -a, -b)][: self.rng.choice((2, 3, 3))]

    def add_constraints(self):
        made = problems.formula(self.rng, [*self.known(), *self.hidden], self.rng.randint(0, 3))
        self.clauses += made.clauses
        self.xors += made.xors
        self.linears += made.linears

    def add_long_clause(self):
        others = sorted(set(self.known()).difference(self.decisions))
        signed = (k * self.rng.choice((1, -1)) for k in self.rng.sample(others, self.rng.randint(0, len(others))))
        self.clauses.append((*self.decisions[self.rng.randint(0, 2) :], *signed))

    def add_rewards(self):
        amounts = REWARDS[: None if self.is_extreme else 7 + self.is_weighted]
        for _ in range(self.rng.randint(1, 4)):
            self.rewards.append((problems.literal(self.rng, self.known()), self.rng.choice(amounts)))

    def add_flow(self):
        rng, arcs = self.rng, []
        for tail, head in rng.choices([(0, 2), (0, 3), (2, 3), (3, 2), (2, 1), (3, 1), (0, 1), (1, 2)], k=5):
            capacity = rng.choice([*REWARDS[: 9 if self.is_extreme else 7], *[None] * (tail > 0)])
            needs = tuple(problems.literal(rng, self.known()) for _ in range(rng.randint(0, 2)))
            arcs.append(Arc(tail, head, capacity, needs))
        self.flows.append(Flow(tuple(arcs), rng.choice(REWARDS[1:8])))

    def add_service(self):
        rng = self.rng
        needs = (tuple(problems.literal(rng, self.coins or self.known()) for _ in range(k)) for k in (0, 1, 1, 1, 2))
        links = [(*rng.sample(range(4), 2), own) for own in needs]
        opening = rng.sample(pool := self.decisions or self.coins, min(len(pool), 3))
        lists = (rng.choice((None, tuple(rng.sample(opening, rng.randint(1, len(opening)))))) for _ in range(3))
        clients = [(rng.randrange(4), rng.choice(REWARDS[1 : 7 + 2 * self.is_extreme]), own) for own in lists]
        self.service = Service.named(links, [(rng.randrange(4), literal) for literal in opening], clients)

    def block(self):
        formula = Formula(tuple(self.clauses), tuple(self.xors), tuple(self.linears))
        parts = {"tables": self.tables, "rules": self.rules, "rewards": self.rewards, "flows": self.flows}
        return Block(
            "count",
            formula,
            (*self.coins, *self.private),
            weights=self.weights,
            service=self.service,
            **{k: tuple(v) for k, v in parts.items()},
        )

    def add_ballast(self):
        """An independent part with too many coins to list, whose count has a closed form. Returns that."""
        coins = self.fresh(self.rng.choice((12, 24, 40)))
        true, false = (Fraction(1, 10), Fraction(9, 10)) if self.weights else (1, 1)
        self.coins += coins
        self.weights = self.weights | dict.fromkeys(coins if self.weights else (), (true, false))
        if self.rng.random() < 0.5:
            self.linears.append(Linear(tuple((1, coin) for coin in coins), "<=", most := len(coins) // 3))
            return sum(math.comb(len(coins), k) * true**k * false ** (len(coins) - k) for k in range(most + 1))
        ends = true, false
        for pair in itertools.pairwise(coins):
            self.clauses.append((-pair[0], -pair[1]))
            ends = ends[1] * true, sum(ends) * false
        return sum(ends)


def constraints(rng, decisions, has_policy):
    """φ. Where there are many decisions, it leaves few plans. A policy mostly takes just one of the first two."""
    made = problems.formula(rng, decisions, rng.choice((0, 0, 1, 2)), 0.15)
    if has_policy:
        choice = [(decisions[0], decisions[1]), (-decisions[0], -decisions[1])]
        made = replace(made, clauses=(*made.clauses, *rng.sample(choice, rng.choice((1, 2, 2, 2)))))
    if len(decisions) > 5:
        return replace(made, linears=(*made.linears, Linear(tuple((1, k) for k in decisions), "<=", 1)))
    prices = tuple((rng.randint(1, 4), k) for k in decisions)
    budget = Linear(prices, "<=", sum(price for price, _ in prices) // 2)
    return replace(made, linears=(*made.linears, budget)) if decisions and rng.random() < 0.4 else made


def counted(rng, bare, plans, has_policy):
    """A block, and its count under each plan. Plans that agree on what it mentions are counted once."""
    body = Body(rng, bare.decisions, has_policy)
    core, known = body.block(), {}
    mentioned, factor = core.variables(), body.add_ballast() if rng.random() < 0.2 else 1
    keys = [tuple(k for k in plan if abs(k) in mentioned) for plan in plans]
    for key in dict.fromkeys(keys):
        known[key] = factor * brute.count(bare, core, key)
    return body.block(), [known[key] for key in keys]


def asked(rng, block, counts, decisions, kind, blocks):
    """The block with a guard, and with a threshold on or beside one of its true counts."""
    block = replace(block, kind=kind, guard=problems.literal(rng, decisions) if decisions and rng.random() < 0.3 else 0)
    if kind in ("max", "min", "count"):
        return block
    if rng.random() < 0.15:
        threshold = Threshold(rng.choice((Fraction(1), Fraction(3, 2), 1 + 2 * brute.TIE)), rng.randrange(blocks))
    else:
        threshold = Threshold(near(rng, rng.choice(counts)))
    return replace(block, threshold=threshold, iff=rng.random() < 0.15)


def near(rng, value):
    return value + abs(value) * rng.choice(BESIDE)


def problem(rng, objective=None, aims=0, floors_only=False):
    """A problem, and every block's count under each plan that satisfies φ, and under one that need not.

    `objective` is the kind of its first block or the sense of its first aim. With `floors_only` it has only what the
    paper's algorithm can express.
    """
    decisions = tuple(sorted(rng.sample(range(1, FIRST_LOCAL), rng.choice((0, 1, 2, 2, 3, 3, 3, 4, 4, 4, 5, 9)))))
    has_policy = len(decisions) > 1 and rng.random() < 0.2
    bare = Problem(FIRST_LOCAL + 70, constraints(rng, list(decisions), has_policy), decisions)
    plans = [plan for plan in brute.settings(decisions) if brute.holds(bare.formula, set(plan))]
    plans.append(tuple(k * rng.choice((1, -1)) for k in decisions))
    made = [counted(rng, bare, plans, has_policy) for _ in range(rng.choice((1, 1, 1, 2, 2, 3)))]
    if made[1:] and rng.random() < 0.1:
        made[1] = made[0]
    blocks = []
    for place, (block, counts) in enumerate(made):
        kinds = (">=", ">", "count") if floors_only else (">=", ">", "<=", "<", ">=", "count", *["count"] * 2 * aims)
        kind = objective if objective and not aims and (not place or rng.random() < 0.4) else rng.choice(kinds)
        block = asked(rng, block, counts, decisions, kind, len(made))
        if floors_only and block.threshold:
            block = replace(
                block, iff=False, threshold=Threshold(rng.choice(counts) * Fraction(4) ** rng.randint(-4, 4))
            )
        blocks.append(block)
    senses = [objective, *(rng.choice(("max", "min")) for _ in range(aims))][:aims]
    ranked = tuple(problems.aim(rng, sense, decisions, len(blocks)) for sense in senses)
    table = {plan: [counts[place] for _, counts in made] for place, plan in enumerate(plans)}
    return replace(bare, blocks=tuple(blocks), aims=ranked), table
