import tracemalloc

import numpy as np
import pytest
import reference
from reference import EXAMPLE, KAPPA, assert_binomial, assert_rates_as_predicted
from scipy.stats import binom, binomtest, norm

from agents import Obedient, Rational
from coordinators import RRF, Restricted
from corridor_env import Game, InfeasibleError, InputError, Plan, PluginError, compare, evaluate
from corridor_env.evaluation.statistics import limits


class Given:
    def __init__(self, plan):
        self.plan, self.solved = plan, 0

    def solve(self, game):
        self.solved += 1
        return self.plan


def test_worked_example():
    report = evaluate(EXAMPLE, coordinator=Restricted(), agents=Rational(), epochs=400_000)
    predicted = [100 * v.predicted for v in report.vertiports]
    assert predicted == pytest.approx([1.373, 1.400, 0.978, 0.0088], rel=5e-3)
    assert reference.role(report, 0, "occupy").predicted == pytest.approx(norm.sf(3.3 / 2))
    assert report.planned_average_cost == pytest.approx(7.8054, abs=1e-4)
    assert report.epochs == 400_000
    assert_rates_as_predicted(report)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("coordinator", ["full", "restricted"])
def test_measured_is_predicted_in_every_regime(seed, coordinator):
    game, alpha, delta = reference.random_case(seed)
    report = evaluate(game, coordinator=coordinator, alpha=alpha, delta=delta, epochs=50_000)
    assert_rates_as_predicted(report)
    if report.bound is not None:
        assert all(r.predicted <= report.bound + 1e-6 for v in report.vertiports for r in v.roles)


@pytest.mark.parametrize("alpha", [0.5, 0.95])
def test_each_alpha_has_its_own_bound(alpha):
    rho = [7, 7, 7] if alpha == 0.95 else [11, 11, 11]
    report = evaluate(rho=rho, corridors=2, coordinator="full", alpha=alpha)
    assert report.planned_conflict_probability > 0
    assert "recommends conflicts" in str(report)
    assert reference.role(report, 0, "yield").predicted == pytest.approx(1 - alpha)
    assert (report.bound, report.verdict) == (pytest.approx(1 - alpha), "consistent")
    assert_rates_as_predicted(report)


def test_joint_plans_are_predicted_too():
    assert_rates_as_predicted(evaluate(EXAMPLE, coordinator=RRF(max_equilibria=14)))


def test_verdicts():
    assert evaluate(EXAMPLE, agents="random", epochs=2000).verdict == "violated"
    assert evaluate(rho=[5, 5], corridors=1).verdict == "holds"
    assert evaluate(rho=[5, 5], corridors=1, epochs=20).verdict == "consistent"
    silent = evaluate(EXAMPLE, coordinator=Given(Plan.from_shares(EXAMPLE, [1] * 4)))
    assert (silent.verdict, silent.bound, silent.fallback_epochs) == ("no_guarantee", None, 0)
    assert_rates_as_predicted(silent)
    false = Given(Plan.from_shares(EXAMPLE, [1] * 4, alpha=0.95))
    assert evaluate(EXAMPLE, coordinator=false).verdict == "violated"
    assert false.solved == 1


@pytest.mark.slow
def test_false_alarms_at_binding_constraints():
    # At rho = kappa = c / 2, all six rows sit exactly on the bound.
    game = Game([KAPPA] * 3, corridors=1, conflict_cost=2 * KAPPA)
    coordinator, runs = Given(Restricted().solve(game)), 1000
    reports = [evaluate(game, coordinator=coordinator, epochs=4000, seed=s) for s in range(runs)]
    assert [r.predicted for r in reports[0].vertiports[0].roles] == pytest.approx([0.05] * 2)
    alarms = sum(report.verdict == "violated" for report in reports)
    assert alarms <= binom.ppf(0.999, runs, 0.01)


def test_limits_are_clopper_and_pearsons():
    for events in (0, 7, 40):
        exact = binomtest(events, 40).proportion_ci(0.98)
        assert limits.binomial_limits(np.array(events), np.array(40), 0.01) == pytest.approx(exact)


@pytest.mark.parametrize("concentration", [20, 200, 1e6])
def test_replica_limits_rarely_raise_a_false_alarm(concentration):
    rng, runs = np.random.default_rng(0), 20_000
    rates = rng.beta(0.05 * concentration, 0.95 * concentration, (runs, 32))
    trials = np.full(rates.shape, 500)
    low, _ = limits.replica_limits(rng.binomial(trials, rates), trials, 0.01)
    assert (low > 0.05).sum() <= binom.ppf(0.999, runs, 0.01)


def test_one_dependent_replica_shows_nothing():
    low, high = limits.replica_limits(np.array([[400]]), np.array([[1000]]), 0.01)
    assert (low[0], high[0]) == (0, 1)


def test_totals_agree_with_the_trace():
    game = Game([[4, 5], [6, 3.5], [5, 5]], access=[[1, 1], [1, 1], [1, 0]])
    agents = ["random", Rational(), Obedient]
    report = evaluate(game, agents=agents, epochs=203, replicas=10, warmup=3, trace=True)
    trace = report.trace
    actions = trace[["action_0", "action_1"]].to_numpy().reshape(203, 3, 2)
    told = trace[["recommendation_0", "recommendation_1"]].to_numpy().reshape(203, 3, 2)
    deviated = (actions != told).any(axis=2)
    nominal = [[reference.cost(game, x, i) for i in range(3)] for x in actions]
    costs = nominal - trace["noise"].to_numpy().reshape(203, 3) * deviated
    assert trace["cost"].to_numpy() == pytest.approx(costs.ravel())
    assert [v.cost for v in report.vertiports] == pytest.approx(costs.mean(axis=0))
    assert [v.deviations for v in report.vertiports] == deviated.sum(axis=0).tolist()
    assert report.any_deviation_rate == pytest.approx(deviated.any(axis=1).mean())
    assert report.conflict_rate == pytest.approx((actions.sum(axis=1) > 1).mean())
    assert report.idle_rate == pytest.approx((actions.sum(axis=1) == 0).mean())
    assert [v.agent for v in report.vertiports] == ["random", "rational", "obedient"]


def test_fallback_epochs_stay_out_of_the_verdict():
    report = evaluate(vertiports=2, corridors=1, redraw="epoch", epochs=400)
    assert_binomial(report.fallback_epochs, 400, ((KAPPA - 1) / 5) ** 2)
    assert report.vertiports[0].epochs == 400 - report.fallback_epochs
    assert report.verdict != "violated"
    assert_rates_as_predicted(report)


def test_no_plan_at_all():
    report = evaluate(rho=[1, 2], epochs=5000)
    assert (report.verdict, report.fallback_epochs) == ("no_guarantee", 5000)
    assert reference.role(report, 1, "occupy").predicted == pytest.approx(norm.sf(1))
    assert "highest alpha that works is 0.8413" in report.notes[0]
    with pytest.raises(InfeasibleError):
        evaluate(rho=[1, 2], on_infeasible="error")


def test_games_that_last_an_episode_make_epochs_dependent():
    report = evaluate(redraw="episode", max_cycles=5, epochs=40, replicas=4, trace=True)
    assert report.limits == "replicas"
    assert (
        report.trace.groupby(["replica", "vertiport"], observed=True)["rho_0"].nunique().eq(2).all()
    )


def test_edge_games():
    assert evaluate(rho=[4], epochs=50_000).vertiports[0].predicted == pytest.approx(norm.sf(2))
    assert evaluate(EXAMPLE, sigma=0).any_deviation_rate == 0
    closed = evaluate(rho=[4], access=[[0]], epochs=10)
    assert (closed.vertiports[0].rate, closed.average_cost) == (None, None)
    assert "vertiport_0" in str(closed.details())


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_do_not_change_rates(factor):
    scaled = Game(EXAMPLE.rho * factor, 3, 10 * factor, 2 * factor)
    rates = [v.rate for v in evaluate(scaled, delta=3 * factor).vertiports]
    assert rates == pytest.approx([v.rate for v in evaluate(EXAMPLE).vertiports], abs=2e-5)


def test_seeds():
    assert evaluate(EXAMPLE, seed=1) == evaluate(EXAMPLE, seed=1)
    assert evaluate(EXAMPLE, seed=1).vertiports != evaluate(EXAMPLE, seed=2).vertiports


def test_coordinators_meet_the_same_noise():
    def noise(coordinator):
        report = evaluate(
            rho=[7, 7, 7], corridors=1, coordinator=coordinator, epochs=99, replicas=9, trace=True
        )
        return report.trace["noise"].tolist()

    assert noise("full") == noise("restricted")
    both = compare(EXAMPLE, ["full", Restricted(), Restricted(0.9)], epochs=5000)
    assert both["full"].vertiports[0].deviations == both["restricted"].vertiports[0].deviations
    assert both.to_frame()["bound"].tolist() == [0.05, 0.05, 0.1]


def test_memory_does_not_grow_with_epochs():
    def peak(epochs):
        tracemalloc.start()
        evaluate(EXAMPLE, coordinator=coordinator, epochs=epochs)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    coordinator = Given(Restricted().solve(EXAMPLE))
    peak(10)
    assert peak(1_000_000) < 1.1 * peak(100_000)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="contradicts"):
        evaluate(EXAMPLE, coordinator=Restricted(), alpha=0.9)
    with pytest.raises(InputError, match="did you mean 'epochs'"):
        evaluate(EXAMPLE, epoch=5)
    with pytest.raises(InputError, match="trace"):
        evaluate(EXAMPLE, epochs=10**9, trace=True)
    with pytest.raises(PluginError, match="Given returned None, not a Plan"):
        evaluate(EXAMPLE, coordinator=Given(None))
