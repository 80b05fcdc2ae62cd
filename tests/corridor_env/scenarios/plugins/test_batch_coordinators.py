import numpy as np
import pytest
from reference import assert_binomial

from coordinators import FCFS, Adaptive, Full, Nominal, Restricted, RoundRobin, SelfConsistent
from corridor_env import (
    Game,
    GameBatch,
    InputError,
    Plan,
    PlanBatch,
    PluginError,
    evaluate,
    required_margins,
)

REDRAWN = {"redraw": "epoch", "epochs": 640, "replicas": 32, "access": [[1, 1], [1, 0], [1, 1]]}


class Single:
    def solve(self, game):
        return Plan.from_shares(game, game.rho**2, alpha=0.95)


class Batched(Single):
    def solve_batch(self, games):
        return PlanBatch.from_shares(games, games.rho**2, alpha=0.95)


def test_both_ways_give_the_same_report():
    class OnlyBatched(Batched):
        solve, solve_batch = None, Batched.solve_batch

    one, many = (evaluate(coordinator=x, **REDRAWN) for x in (Single, OnlyBatched))
    assert [v.deviations for v in one.vertiports] == [v.deviations for v in many.vertiports]
    assert one.planned_average_cost == pytest.approx(many.planned_average_cost)


def test_a_wrapper_that_changes_solve_is_not_bypassed():
    class Wrapper(Single):
        def __getattr__(self, name):
            return getattr(Restricted(), name)

    wrapped, plain = (evaluate(coordinator=x, **REDRAWN) for x in (Wrapper, Single))
    assert wrapped.vertiports == plain.vertiports


@pytest.mark.parametrize(
    ("shares", "message"),
    [
        (lambda games: games.rho[0], r"shape \(3, 32\) or \(3, 2, 32\)"),
        (
            lambda games: np.where(np.arange(32) == 7, np.nan, games.rho),
            "nan for vertiport_0 in replica 7",
        ),
        (
            lambda games: games.rho * (~games.access | (np.arange(32) != 5)),
            "nobody who has access to it in replica 5",
        ),
    ],
)
def test_bad_shares_name_the_coordinator_and_the_replica(shares, message):
    class Faulty:
        solve = Single.solve

        def solve_batch(self, games):
            return PlanBatch.from_shares(games, shares(games))

    with pytest.raises(PluginError, match=f"coordinator Faulty, in solve_batch, .*{message}"):
        evaluate(coordinator=Faulty, **REDRAWN)


@pytest.mark.parametrize("guarantee", ["constraint", "vertiport", "fleet", "cantelli"])
def test_a_batch_has_its_games_margins(guarantee):
    games = [Game([4, 5], 2, sigma=[1, 2]), Game([6, 2], access=[[1, 0], [1, 1]])]
    batch = GameBatch.of(*games)
    assert [batch.game(k) for k in range(2)] == games
    each = [required_margins(game, 0.9, guarantee) for game in games]
    assert pytest.approx(np.array(each)) == required_margins(batch, 0.9, guarantee).T


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda game: Game(game.rho), "vertiport_1 has no access to corridor 1 in replica 0"),
        (lambda game: Game(game.rho[:, :1]), r"they are for GameBatch\(3 vertiports, 1 corr"),
    ],
)
def test_plans_for_other_games_are_refused(change, message):
    class Confused:
        solve = Single.solve

        def solve_batch(self, games):
            others = GameBatch.of(*(change(games.game(k)) for k in range(len(games))))
            return PlanBatch.from_shares(others, others.rho)

    with pytest.raises(PluginError, match=message):
        evaluate(coordinator=Confused, **REDRAWN)


def test_planned_costs_are_the_true_games():
    class Exaggerates:
        def solve(self, game):
            return Plan.from_shares(game.replace(rho=100 * game.rho), [1, 1])

    report = evaluate(rho=[4, 6], corridors=1, coordinator=Exaggerates, epochs=10)
    assert [v.planned_cost for v in report.vertiports] == [2, 3]


@pytest.mark.parametrize("kind", [Adaptive, RoundRobin, FCFS])
@pytest.mark.parametrize(
    "options",
    [
        {"rho": [2.5, 3.4, 6], "sigma": 1, "noise_scale": 2},
        {"arrival_rate": [30, 20], "corridors": 2},
    ],
)
def test_built_ins_play_the_same_one_by_one(kind, options):
    class OneByOne(kind):
        def solve(self, game, waits):
            return super().solve(game, waits) if kind is FCFS else super().solve(game)

    fast, slow = (
        evaluate(coordinator=x, epochs=1000, replicas=4, **options) for x in (kind, OneByOne)
    )
    assert [v.deviations for v in fast.vertiports] == [v.deviations for v in slow.vertiports]
    assert fast.average_cost == pytest.approx(slow.average_cost)
    for one, other in zip(fast.coordinators, slow.coordinators, strict=True):
        assert getattr(one, "sigma", 0) == pytest.approx(getattr(other, "sigma", 0))


def test_a_learner_in_bulk_hears_of_each_replica():
    class Counter(Batched):
        deviations = 0

        def observe_batch(self, feedback):
            self.deviations += (feedback.actions != feedback.recommendation).any(axis=1)
            return False

    report = evaluate(rho=[3, 4], coordinator=Counter, epochs=600, replicas=3, trace=True)
    by_replica = report.trace.groupby(["vertiport", "replica"], observed=True).deviated.sum()
    assert report.coordinators[0].deviations.ravel().tolist() == by_replica.tolist()


def test_a_mixture_is_drawn_as_given():
    games = GameBatch.of(Game([4, 5, 6], corridors=1)).take([0] * 20_000)
    occupancy = np.array([[0, 0, 0], [0.5, 0.5, 0], [1, 0.25, 0.75]])[..., None, None]
    weights, each = np.array([0.1, 0.6, 0.3])[:, None, None], np.ones(len(games))
    plans = PlanBatch.from_mixture(games, weights * each, occupancy * each)
    told, _ = plans.draw(np.random.default_rng(0), len(games))
    for crowd, chance in enumerate(weights.ravel()):
        assert_binomial((told.sum(axis=0) == crowd).sum(), len(games), chance)
    assert_binomial(told[1].sum(), len(games), 0.375)
    assert plans.expected_costs[0, 0] == pytest.approx(0.4 * 4 + 0.3 * 10)
    with pytest.raises(InputError, match="whole number, unlike on corridor 0 in replica 0"):
        PlanBatch.from_mixture(games, weights * each, 0.9 * occupancy * each)


@pytest.mark.parametrize(
    "kind", [Restricted, Full, SelfConsistent, Nominal, Adaptive, FCFS, RoundRobin]
)
def test_replacing_no_game_at_all(kind):
    games, none = GameBatch.of(Game([4, 5]), Game([6, 5])), np.zeros(2, bool)
    plans = PlanBatch.from_shares(games, games.rho)
    same = plans.replaced(none, kind().solve_batch(games.take(none)))
    assert same.occupancy == pytest.approx(plans.occupancy)
