"""Seeded random problems, small enough for brute force."""

import math
import random
from dataclasses import replace
from fractions import Fraction

from xorsmc_cli import Aim, Block, Discrete, Formula, Linear, Problem, Rule, Table, Threshold
from xorsmc_cli.model.numerals import Numerals

from . import brute

WEIGHTS = [Fraction(text) for text in ("0", "1", "1/2", "1/3", "0.1", "0.9", "2", "7/5", "0.123456789", "1e-12")]


def literal(rng, variables):
    return rng.choice(variables) * rng.choice((1, -1))


def formula(rng, variables, clauses, extras=0.3):
    if not variables:
        return Formula()

    def some(most):
        return tuple(literal(rng, variables) for _ in range(rng.randint(1, most)))

    def linear():
        terms = tuple((rng.choice((1, 1, 2, 3, -2, 0, 7)), k) for k in some(5))
        relation = rng.choice(("<=", ">=", "<=", ">=", "="))
        return Linear(terms, relation, sum(weight for weight, _ in terms if rng.random() < 0.5))

    return Formula(
        tuple((*some(2), *some(2))[rng.random() < 0.1 :] for _ in range(clauses)),
        tuple(some(6) for _ in range(rng.random() < extras)),
        tuple(linear() for _ in range(rng.random() < extras)),
    )


def tables(rng, decisions, counted):
    """Over single bits and many-valued variables, one of which may share a bit with another."""
    variables = []
    for bits in (list(decisions), list(counted)):
        while bits:
            taken, bits = bits[: (width := rng.choice((1, 1, 2, 3)))], bits[width:]
            variables.append(Discrete(tuple(taken), rng.randint(2 ** (len(taken) - 1) + 1, 2 ** len(taken))))
    for _ in range(rng.randint(1, 5)):
        scope = rng.sample(variables, min(len(variables), rng.randint(0, 3)))
        scope = [Discrete(v.bits[:1]) if rng.random() < 0.1 else v for v in scope]
        entries = rng.choices(WEIGHTS, [0.3, *[1] * (len(WEIGHTS) - 1)], k=math.prod(v.size for v in scope))
        yield Table(tuple(scope), Numerals.of(entries))


def block(rng, kind, decisions, weighted, monotone=False, tabled=False):
    first = max(decisions, default=0) + 1
    counted = list(range(first, first + rng.randint(0, 5)))
    hidden = list(range(first + 5, first + 5 + rng.choice((0, 0, 1, 2))))
    body = formula(rng, [*decisions, *counted, *counted, *hidden], rng.randint(0, 7), 0 if monotone else 0.3)
    clauses = list(body.clauses)
    if hidden and counted and rng.random() < 0.5:  # a gate, so that some blocks are circuits
        a, b = literal(rng, counted), literal(rng, [*counted, *decisions] if not monotone else counted)
        clauses += [(-hidden[0], a), (-hidden[0], b), (hidden[0], -a, -b)]
    if monotone:
        clauses = [tuple(abs(k) if abs(k) in decisions else k for k in clause) for clause in clauses]
    weights = {}
    for variable in counted if weighted else ():
        true, false = rng.choice(WEIGHTS), rng.choice(WEIGHTS)
        if rng.random() < 0.7:
            weights[variable] = (true, 1 - true if true <= 1 and rng.random() < 0.6 else false)
    made = Block(kind, replace(body, clauses=tuple(clauses)), tuple(counted), weights=weights)
    return replace(made, tables=tuple(tables(rng, decisions, counted))) if tabled else made


def graph_rules(rng, decisions, counted, atoms):
    """Arcs, one way or both, on links that are coins, decisions or both. Coins may be shared or negated."""
    coins, rules = rng.sample(counted, len(counted)), [Rule(atoms[0], ())] * (rng.random() < 0.6)
    seeded = rng.random() < 0.4
    for _ in range(rng.randint(3, 8)):
        link = [coins.pop() if coins and rng.random() < 0.85 else literal(rng, counted)] if counted else []
        tail, head = rng.sample(atoms, 2)
        chosen = [literal(rng, decisions)] if decisions and rng.random() < 0.6 else []
        if chosen and (seeded or rng.random() < 0.2):
            rules.append(Rule(head, (abs(chosen[0]), *link[: rng.random() < 0.5])))
            continue
        ways = [[*link, *chosen]] if rng.random() < 0.6 or not coins else [link, [*chosen, coins.pop()]]
        arcs = [(tail, head), (head, tail)][: rng.choice((1, 2))]
        rules += [Rule(b, (a, *way)) for a, b in arcs for way in ways]
    return rules


def free_rules(rng, inputs, atoms):
    """Two strata, of which the second may negate the first."""
    rules = []
    for _ in range(rng.randint(2, 9)):
        head = rng.choice(atoms)
        body = [literal(rng, inputs) for _ in range(rng.randint(0, 2) if inputs else 0)]
        earlier = atoms[:2] if head in atoms[:2] else [*atoms, -atoms[0], -atoms[1]]
        rules.append(Rule(head, (*body, *rng.sample(earlier, rng.randint(0, 2)))))
    return rules


def ruled(rng, old, decisions):
    """The block with rules, and with rewards or constraints on what they derive."""
    counted, atoms = list(old.counted), list(range(16, 21))
    hidden = sorted(old.formula.variables() - {*decisions, *counted}) if rng.random() < 0.15 else []
    plain = rng.random() < 0.6
    rules = (
        graph_rules(rng, decisions, counted, atoms)
        if plain
        else free_rules(rng, [*decisions, *counted, *hidden], atoms)
    )
    heads = sorted({head for head, _ in rules})
    rules = [rule for rule in rules if all(abs(k) in heads or abs(k) not in atoms for k in rule.body)]
    rules += [Rule(head, (head,)) for head in heads if all(rule.head != head for rule in rules)]
    amounts = WEIGHTS if old.weights else [Fraction(k) for k in (0, 1, 1, 2, 5)]
    wished = [*heads, *heads, -heads[0], *counted[:1], *decisions[:1]][: rng.choice((len(heads), 99))]
    rewards = [(rng.choice(wished), rng.choice(amounts)) for _ in range(rng.randint(0, 4) * (not hidden))]
    body = Formula(((rng.choice(wished),),) * (not rewards))
    if rng.random() < (0.15 if plain else 0.5):
        more = formula(rng, [*heads, *heads, *counted], rng.randint(1, 2))
        body = replace(more, clauses=(*more.clauses, *old.formula.clauses[: rng.choice((0, 3))]))
    return replace(old, formula=body, rules=tuple(rules), rewards=tuple(rewards))


def aim(rng, sense, decisions, blocks):
    multiples = [Fraction(text) for text in ("1", "1", "2", "-1", "-3", "1/4", "-0.05", "0")]
    literals = [
        (rng.choice(multiples), literal(rng, decisions)) for _ in range(rng.choice((0, 2, 5)) if decisions else 0)
    ]
    counts = [(rng.choice(multiples), rng.randrange(blocks)) for _ in range(rng.randint(not literals, 2))]
    return Aim(sense, tuple(literals), tuple(counts))


def tied(rng, old, decisions):
    """The formula, with two decisions made equal or opposite."""
    a, b = (rng.choice((v, -v)) for v in rng.sample(decisions, 2))
    return replace(old, clauses=(*old.clauses, (a, b), (-a, -b)))


def problem(
    seed, *, full=True, objective=None, sole=False, monotone=False, tabled=False, twins=False, rules=False, aims=0
):
    """A problem and its table of counts. Thresholds sit on and beside true counts.

    Without `full`, only what the paper's algorithm has: no weights, and only >= and >.
    """
    rng = random.Random(seed)
    decisions = tuple(sorted(rng.sample(range(1, 9), rng.randint(0 if seed % 20 == 0 else 2, 5))))
    kinds = (">=", ">", "<=", "<", ">=", "count") if full and not sole else (">=", ">")
    chosen = [rng.choice(kinds) for _ in range(1 if sole else rng.randint(1, 3))]
    if objective and not aims:
        chosen = [objective if place == 0 or rng.random() < 0.4 else kind for place, kind in enumerate(chosen)]
    blocks = [block(rng, kind, decisions, full and rng.random() < 0.6, monotone, tabled) for kind in chosen]
    if rules:
        blocks = [ruled(rng, old, decisions) for old in blocks]
        if blocks[1:] and rng.random() < 0.3 and blocks[0].rewards:
            blocks[1] = replace(blocks[0], kind=blocks[1].kind, rewards=blocks[0].rewards[:1])
    phi = formula(rng, decisions, rng.randint(0, 2))
    if twins and len(decisions) > 1:
        phi, blocks[0] = tied(rng, phi, decisions), replace(blocks[0], formula=tied(rng, blocks[0].formula, decisions))
    made = Problem(20, phi, decisions, tuple(blocks))
    table = brute.counts(made)
    for index, old in enumerate(blocks):
        guard = literal(rng, decisions) if decisions and not sole and rng.random() < 0.4 else 0
        blocks[index] = replace(old, guard=guard)
        if old.kind in ("max", "min", "count"):
            continue
        seen = sorted(row[index] for row in table.values())
        near = rng.choice([seen[-1], seen[0], rng.choice(seen)])
        step = near / 1000 if old.weighted else rng.choice((1, Fraction(1, 2)))
        threshold = Threshold(max(Fraction(0), near + rng.choice((0, 0, 1, -1)) * step))
        if full and not sole and rng.random() < 0.25:
            threshold = Threshold(rng.choice((Fraction(1), Fraction(3, 2), Fraction(1, 2))), rng.randrange(len(blocks)))
        blocks[index] = replace(blocks[index], threshold=threshold, iff=full and not sole and rng.random() < 0.3)
    senses = [objective, *(rng.choice(("max", "min")) for _ in range(aims))][: aims if objective else 0]
    return replace(made, blocks=tuple(blocks), aims=tuple(aim(rng, k, decisions, len(blocks)) for k in senses)), table
