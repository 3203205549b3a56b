"""Trees that several workers search together, held against brute force.

Most tests put the real supervisor and real workers in one process. A seeded die says who takes the next step, when
news arrives and who is killed, and every loan ends after one node.
"""

import collections
import functools
import itertools
import os
import pickle
import random
import signal
from fractions import Fraction

import pytest

import xorsmc_cli as smc
from xorsmc_cli import parameters
from xorsmc_cli.engines.auto import supervisor, worker
from xorsmc_cli.engines.auto.roles import Roles
from xorsmc_cli.evaluators.portfolio import Portfolio
from xorsmc_cli.evaluators.tables.trees import Forest, LookaheadTree
from xorsmc_cli.model.pricing import priced
from xorsmc_cli.model.result import Count
from xorsmc_cli.runtime.notes import Note
from xorsmc_cli.runtime.pool import Death
from xorsmc_cli.search import stealing, team
from xorsmc_cli.search.errands import Errand, Errands, Fetch
from xorsmc_cli.search.ledger import Caveats, Handover, Ledger, Report, SharedTree, Unit
from xorsmc_cli.search.state import Incumbent, Nogood, Spent, ValueBound
from xorsmc_cli.search.team import Idle

from . import brute, problems
from .test_strategies import Referee


@pytest.fixture(autouse=True)
def constant_stealing(monkeypatch):
    tiny = {"SOLO_SECONDS": 0, "UNSHARED_SECONDS": 0, "BULLETIN_SECONDS": 0, "UNIT_BATCHES": 1, "LOAN_BYTES": 1e99}
    tiny |= {
        "LOAN_SECONDS": 1e-9,
        "SHORT_LOAN_SECONDS": 0,
        "TURN_SECONDS": 0,
        "MOVABLE_SECONDS": -1,
        "ROOT_ROUNDS": 2,
        "NODE_ROUNDS": 1,
        "STRONG_BRANCHINGS": 0,
    }
    for name, value in tiny.items():
        monkeypatch.setattr(parameters, name, value)
    monkeypatch.setattr(parameters, "LARGEST_BATCH", 4)


class Member:
    """A worker, both ends of its channel, and the process that the supervisor takes it for."""

    def __init__(self, team, arguments):
        self.team, self.channel, self.inbox = team, self, collections.deque()
        self.arguments = pickle.loads(pickle.dumps(arguments))
        self.worker = self.steps = None

    def post(self, message):
        self.inbox.append(message)

    def send(self, message):
        self.team.hear(self, message)

    def receive(self):
        return self.inbox.popleft()

    def poll(self):
        return [self.receive() for _ in range(self.team.rng.randint(0, len(self.inbox)))]

    def step(self):
        self.worker = self.worker or worker._Worker(self, *self.arguments)
        self.steps = self.steps or self.worker._scheduler.run()
        if next(self.steps, None) is None:
            self.steps = None
            if not self.inbox:
                self.send(Idle(self.worker._team._heard))
        self.worker._attend(is_urgent=True)


class Team:
    """Stands in for the supervisor's pool. The referee holds each claim against brute force as it is made."""

    def __init__(self, seed, problem, optimising, options, referee, deaths):
        self.rng, self.referee, self.deaths = random.Random(seed), referee, deaths
        self.children, self.capacity, self.seconds, self.stopped, self.notes = [], 3, 0.0, None, {}
        self.seen = collections.Counter()
        self.supervisor = supervisor.Supervisor(priced(problem), optimising, options, lambda step: None, None)
        self.supervisor._pool = self

    def start(self, function, *arguments):
        self.children.append(Member(self, arguments))
        return self.children[-1]

    def hear(self, member, message):
        own = self.supervisor._workers[member]
        if isinstance(message, Incumbent | ValueBound | Nogood):
            self.referee(message)
        if isinstance(message, Report) and message.loan is not None:
            account = self.supervisor._ledger._accounts.get(message.name)
            self.seen["helped"] += account is not None and account.owner != own.number
        if not isinstance(message, Note):
            self.supervisor._hear(own, message)
        if isinstance(message, Fetch) and message.owner == own.number:  # the others go on meanwhile
            for other in (other for other in self.children if other.steps and not other.steps.gi_running):
                other.step()
        self.seen["drawn"] += isinstance(message, Fetch) and message.owner != own.number and bool(message.done)

    def run(self, steps):
        self.supervisor._start(0)
        for _ in range(steps):
            self.seconds += 1e-9 * (self.rng.random() < 0.05)  # which soon makes a loan overdue
            if self.supervisor._coordinate():
                break
            owners = {account.owner for account in self.supervisor._ledger._accounts.values()}
            haste = [1 if self.supervisor._workers[own].number in owners else 4 for own in self.children]
            [member] = self.rng.choices(self.children, haste)  # or a small tree would be closed before help came
            member.step()
            if self.supervisor._shared.settled():
                break
            number, accounts = self.supervisor._workers[member].number, self.supervisor._ledger._accounts.values()
            is_holding = any(number in lent.holders for account in accounts for lent in account.lent.values())
            if is_holding and self.deaths and self.rng.random() < 0.1:
                self.children.remove(member)
                self.deaths, self.seen["lost"] = self.deaths - 1, self.seen["lost"] + 1
                self.hear(member, Death("it was chosen", blameless=True))
        return self.supervisor._result()


@pytest.fixture
def together(caplog):
    """Searches one problem, and adds up what happened."""

    def search(seed, problem, optimising, referee, steps=5000, **settings):
        options = smc.Options(seed=seed, jobs=3, eta=1e-6, **settings)
        result = (team := Team(seed, problem, optimising, options, referee, deaths=seed % 4)).run(steps)
        search.seen += team.seen
        caplog.clear()
        return result

    def seeds(least):
        """Until helpers have given back so many loans, and some workers were lost with one."""
        for seed in range(1, 80):
            yield seed
            if search.seen["helped"] >= least and search.seen["lost"] > 1:
                return
        pytest.fail(f"too little was stolen: {search.seen}")

    search.seen, search.seeds = collections.Counter(), seeds
    return search


def mixed(together, seed, strategy, counters, **shape):
    """Say whether a problem with guards, thresholds and several blocks was settled."""
    objective = (None, "max", "max", "min")[seed % 4]
    problem, table = problems.problem(seed, objective=objective, **shape)
    referee = Referee(problem, table, bool(objective), 0)
    result = together(seed, problem, bool(objective), referee.send, strategies=(strategy,), counters=counters)
    assert result.status != "UNSATISFIABLE" or not referee.feasible, seed
    assert result.status != "OPTIMUM" or not referee.wanted, seed
    return result.status != "UNKNOWN"


def test_every_claim_on_mixed_problems_is_true(together, monkeypatch):
    monkeypatch.setattr(parameters, "TRUTH_TABLE_VARIABLES", 0)
    counters = "enumeration", "elimination"
    settled = [mixed(together, seed, "branch", counters, aims=seed % 8 > 4) for seed in together.seeds(30)]
    assert sum(settled) > 0.7 * len(settled)


def test_trees_that_add_to_a_parent_s_bound_are_shared_only_if_they_are_equal(together, monkeypatch):
    """Some workers get mini-buckets of tables whose entries were shifted about, over the same choices."""
    shifted = itertools.cycle([False, False, True])

    @functools.cache
    def only_tree(forest):
        model, factors = forest._model, forest._model.network.product.logarithms()
        order = factors.order(model.delays(), 48, "split").variables
        factors = forest._graph.reparameterised(1e6) if next(shifted) else factors
        return LookaheadTree(model, factors, order, {*model.chosen}, 4)

    monkeypatch.setattr(Forest, "trees", lambda forest, seconds: [only_tree(forest)])
    for seed in together.seeds(60):
        rng, builder = random.Random(seed), smc.ProblemBuilder()
        decisions, block = [builder.discrete_decision(2) for _ in range(8)], builder.block("max")
        pairs = rng.sample(list(itertools.combinations(range(8), 2)), 20)
        tables = {pair: [rng.randint(1, 9) for _ in range(4)] for pair in pairs}
        for (one, other), entries in tables.items():
            block.add_factor([decisions[one], decisions[other]], entries)
        best = max(
            functools.reduce(lambda product, k, p=plan, t=tables: product * t[k][2 * p[k[0]] + p[k[1]]], pairs, 1)
            for plan in itertools.product((0, 1), repeat=8)
        )
        result = together(
            seed, builder.build(), True, at_least(best), strategies=("branch",), counters=("elimination",)
        )
        assert result.status == "OPTIMUM" and brute.close(result.objective.value, best, 1e-9), seed


def at_least(best):
    def referee(fact):
        assert not isinstance(fact, ValueBound) or fact.value >= best * (1 - Fraction(1, 10**9))

    return referee


def coverage(seed, sites=11):
    """Sites at a price, each of which may serve some towns, and the best value of all affordable plans."""
    rng, builder = random.Random(seed), smc.ProblemBuilder()
    listed, block = list(builder.decisions_for(range(sites)).values()), builder.block("max")
    prices, towns = {site: rng.randint(1, 3) for site in listed}, []
    builder.add_linear(prices, "<=", budget := sites * 2 // 3)
    for worth in range(1, sites - 1):
        chances = {site: rng.randint(1, 9) for site in rng.sample(listed, 3)}
        block.add_reward(served := block.derived(), worth)
        for site, tenths in chances.items():
            block.add_rule(served, [site, block.event(Fraction(tenths, 10))])
        towns.append((worth, chances))

    def thousandths(plan):
        misses = (functools.reduce(lambda p, k: p * (10 - own[k] * (k in plan)), own, w) for w, own in towns)
        return 1000 * sum(worth for worth, _ in towns) - sum(misses)

    plans = (s for size in range(budget + 1) for s in itertools.combinations(listed, size))
    return builder.build(), Fraction(max(thousandths(s) for s in plans if sum(map(prices.get, s)) <= budget), 1000)


def knapsack(seed):
    """Items whose weights have four scenarios, of which they must fit in three. The program branches on those too."""
    rng, builder = random.Random(seed), smc.ProblemBuilder()
    items, block = list(builder.decisions_for(range(7)).values()), builder.block(">=", Fraction(3, 4))
    coins, worths = [block.event(Fraction(1, 2)) for _ in range(2)], [rng.randint(5, 30) for _ in items]
    scenarios = [[rng.randint(1, 20) for _ in items] for _ in range(4)]
    for signs, weights in zip(itertools.product((1, -1), repeat=2), scenarios, strict=True):
        others = {sign * coin: 200 for sign, coin in zip(signs, coins, strict=True)}
        block.add_linear(dict(zip(items, weights, strict=True)) | others, "<=", 435)
    builder.add_objective("max", dict(zip(items, worths, strict=True)))
    plans = itertools.product((0, 1), repeat=7)
    fitting = (p for p in plans if sum(sum(itertools.compress(own, p)) <= 35 for own in scenarios) >= 3)
    return builder.build(), max(sum(itertools.compress(worths, plan)) for plan in fitting)


@pytest.mark.parametrize(("strategy", "make"), [("branch", coverage), ("linear", coverage), ("linear", knapsack)])
def test_the_optimum_survives_constant_stealing_and_lost_workers(together, strategy, make):
    for seed in together.seeds(30):
        problem, best = make(seed)
        result = together(seed, problem, True, at_least(best), strategies=(strategy,))
        assert result.status == "OPTIMUM" and brute.close(result.objective.value, best, 1e-9), seed


@pytest.mark.parametrize("strategy", ["branch", "linear"])
def test_a_plan_that_one_worker_left_undecided_holds_every_bound_open(together, strategy, monkeypatch):
    """A first count is only good to a tenth, and nobody may count again."""
    value = Portfolio.value

    def blurred(portfolio, query):
        count = value(portfolio, query._replace(effort=0)).count
        return Count.between(count * Fraction(9, 10), count * Fraction(101, 100))

    monkeypatch.setattr(Portfolio, "value", blurred)
    monkeypatch.setattr(parameters, "TECHNIQUES", [own for own in parameters.TECHNIQUES if own.name != "refine"])
    for seed in together.seeds(20):
        problem, best = coverage(seed, 6 if strategy == "branch" else 8)
        assert together(seed, problem, True, at_least(best), strategies=(strategy,)).status == "SATISFIABLE"


def test_a_sample_is_the_same_whoever_draws_its_pieces(together, monkeypatch):
    shared, plain = team.Team.map, []

    def compared(own, name, pieces):
        if not plain:  # workers that step while another is in the middle of a count do not start one
            plain.append([own._functions[name](piece)[0].tolist() for piece in pieces])
            results = shared(own, name, pieces)
            assert [moments.tolist() for moments, _ in results] == plain.pop()
            return results
        return [own._functions[name](piece) for piece in pieces]

    monkeypatch.setattr(team.Team, "map", compared)
    monkeypatch.setattr(parameters, "INTERVAL_SHARE", 0.001)
    monkeypatch.setattr(parameters, "PIECE_SECONDS", 1e-4)
    problem, best = coverage(1)
    result = together(4, problem, True, at_least(best), strategies=("exchange",), counters=("sampling",), steps=250)
    assert result.objective.lower <= best and together.seen["drawn"] > 0


def test_an_errand_s_owner_does_again_what_a_helper_has_not_brought_back():
    (errands := Errands()).add(Errand(0, 7, "squares", [2, 3]))
    assert [errands.fetch(worker, Fetch(0, 7, None)).place for worker in (1, 0, 2)] == [1, 0, None]
    assert errands.fetch(1, Fetch(0, 6, (1, "of an earlier errand"))).place is None
    assert errands.fetch(0, Fetch(0, 7, (0, 4))).place == 1
    assert errands.fetch(0, Fetch(0, 7, (1, 9))) == (None, [4, 9])


def test_real_workers_that_are_killed_with_a_loan_cost_nothing(monkeypatch, caplog, tmp_path):
    unpack = stealing.SharedSearch._unpack

    def fatally(search, loan):
        if loan.number % 5 == 4 and loan.number < 15:
            os.kill(os.getpid(), signal.SIGKILL)
        unpack(search, loan)

    monkeypatch.setattr(stealing.SharedSearch, "_unpack", fatally)
    monkeypatch.setattr(parameters, "STRIKES", 99)
    problem, best = coverage(1, 13)
    result = smc.optimize(problem, smc.Options(jobs=3, strategies=("branch",), timeout=60))
    assert result.status == "OPTIMUM" and brute.close(result.objective.value, best, 1e-9)
    assert "was lost" in caplog.text
    caplog.clear()


def test_a_team_with_nothing_left_to_try_ends():
    result = smc.optimize(coverage(0)[0], smc.Options(jobs=2, strategies=("dominance",), timeout=60))
    assert result.stopped == "done" and "no technique had more to try" in result.statistics.obstacle


def test_the_ledger_closes_a_tree_only_when_every_loan_is_back():
    def unit(merit):
        return Unit(b"", merit, 0.5, is_deep=False)

    ledger = Ledger()
    ledger.offer(0, Handover(SharedTree("technique", "slot", "tree", None), [unit(5), unit(9)], Caveats()))
    ledger.report(1, Report("tree"), 0.0)
    first, second = (ledger.report(number, Report("tree", wants=1), 0.0) for number in (0, 1))
    assert (first.merit, second.merit) == (5, 9)
    caveats = Caveats({(1,): "open"}, is_risked=True)
    answer = ledger.report(1, Report("tree", second.loan.number, [], caveats, wants=1), 0.0)
    assert (answer.loan, answer.merit) == (None, 9) and not list(ledger.wakes(0.0))
    ledger.lose(0)
    assert [number for number, _ in ledger.wakes(0.0)] == [1]
    again = ledger.report(2, Report("tree", wants=1), 0.0)
    assert again.loan.units == first.loan.units and again.caveats == caveats
    copy = ledger.report(1, Report("tree", wants=1), 1.0)  # the loan is overdue
    assert ledger.report(1, Report("tree", copy.loan.number, [unit(7)], wants=0), 1.0).merit == 7
    assert ledger.report(2, Report("tree", again.loan.number, [], wants=0), 1.0).merit == 7


def test_a_technique_that_moves_is_kept_up_until_its_new_home_has_caught_up(monkeypatch):
    monkeypatch.undo()
    roles, moving, far = Roles(), "bounds.scenarios:tasks", "bounds.linear:exact_tasks"
    roles.assign([0], ())
    roles.record(0, {moving: Spent(0.005), far: Spent(1.0)})
    roles.assign([0, 1], ())
    assert moving in roles.homes(1) & roles.kept(0) and far in roles.homes(0)
    roles.record(1, {moving: Spent(0.5)})
    assert moving not in roles.kept(0) and roles.others(0)[moving].work == pytest.approx(0.5)
    roles.assign([1], ())
    assert far in roles.homes(1)
