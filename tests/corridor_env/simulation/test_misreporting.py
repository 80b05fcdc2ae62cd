"""`exaggeration`: the coordinator sees the reports, and everything measured uses the truth."""

import math
from statistics import NormalDist

import numpy as np
import pytest

from coordinators import Restricted
from corridor_env import (
    Game,
    InputError,
    Plan,
    PlanBatch,
    Report,
    Scenario,
    batch_env,
    compare,
    coordinator_env,
    evaluate,
    frontier,
    load_curve,
    manipulation,
    parallel_env,
    sweep,
)

NOISE = NormalDist(0, 2)
LIE = {"rho": [2.5, 4.5, 5.5], "corridors": 1, "delta": 0, "exaggeration": [2.4, 1, 1]}


def row_of(report, vertiport, role):
    return next((x for x in report.vertiports[vertiport].roles if x.role == role), None)


def test_a_liar_is_given_a_corridor_that_it_cannot_be_trusted_to_use():
    honest, lying = evaluate(**LIE | {"exaggeration": 1}), evaluate(**LIE)
    assert row_of(honest, 0, "occupy") is None
    assert honest.verdict != "violated"

    # Equal reported costs: (1 - share) rho is the same for all, and the shares add up to 1.
    share = 1 - 2 / (1 / 6 + 1 / 4.5 + 1 / 5.5) / 6
    assert share == pytest.approx(0.4159, abs=5e-5)
    assert lying.vertiports[0].planned_cost == pytest.approx(2.5 * (1 - share))
    row, rate = row_of(lying, 0, "occupy"), 1 - NOISE.cdf(2.5)
    assert rate == pytest.approx(0.1056, abs=5e-5)
    assert row.predicted == pytest.approx(rate)
    assert row.rate == pytest.approx(rate, abs=4 * math.sqrt(rate * (1 - rate) / row.epochs))
    assert lying.verdict == "violated"
    assert lying.audit.worst_rate == pytest.approx(rate)
    assert lying.audit.witness.game["rho"] == LIE["rho"]


@pytest.mark.parametrize(("report", "cost"), [(3.5, 3.5), (6.7, 0.7836), (6.72, 0)])
def test_overstating_lowers_the_liars_cost_until_it_has_the_whole_corridor(report, cost):
    found = evaluate(
        rho=[3.5, 4.5, 5.5], corridors=1, delta=3, exaggeration=[report / 3.5, 1, 1], epochs=100
    )
    assert found.vertiports[0].planned_cost == pytest.approx(cost, abs=5e-5)


def test_the_report_says_who_misreported_and_keeps_it_when_saved():
    report = evaluate(**LIE, epochs=100)
    assert [v.exaggeration for v in report.vertiports] == [2.4, 1, 1]
    assert "misreported by vertiport_0 (2.4 times its true rho)." in " ".join(str(report).split())
    assert report.scenario["rho"] == LIE["rho"]
    assert Report.from_dict(report.to_dict()) == report
    assert "misreported" not in str(evaluate(epochs=100))


class Spy:
    """Keeps every rho that it can reach. Copies share the class's list."""

    seen = []  # noqa: RUF012

    def solve(self, game):
        self.seen.append(game.rho[game.access.all(axis=1)])
        return Plan.from_shares(game, game.rho)


class LearningSpy(Spy):
    def observe(self, feedback):
        self.seen += [feedback.game.rho, feedback.plan.game.rho]


class BatchSpy(Spy):
    def solve_batch(self, games):
        self.seen += [games.rho, games.base.rho, games.game(0).rho]
        return PlanBatch.from_shares(games, games.rho)


class LearningBatchSpy(BatchSpy):
    def observe_batch(self, feedback):
        self.seen += [feedback.games.rho, feedback.plans.games.rho, feedback.games.base.rho]


WORLDS = [
    {"rho": [3, 4, 5]},
    {"rho_range": [3, 6], "redraw": "epoch"},
    {"rho_range": [3, 6], "redraw": "episode", "max_cycles": 2, "crossings": [(0, 1)]},
    {"arrival_rate": 100},
]


@pytest.mark.parametrize("spy", [Spy, LearningSpy, BatchSpy, LearningBatchSpy])
@pytest.mark.parametrize("world", WORLDS)
def test_no_true_cost_reaches_any_kind_of_coordinator(world, spy):
    Spy.seen.clear()
    report = evaluate(
        **world, vertiports=3, coordinator=spy, exaggeration=100, epochs=24, replicas=4, trace=True
    )
    assert np.concatenate([x.ravel() for x in Spy.seen]).min() >= 100
    assert report.trace.filter(like="rho").to_numpy().max() < 10
    assert report.planned_average_cost < 30


class Scaling:
    """The independent way to do the same: a coordinator that distorts the game itself."""

    def solve(self, game):
        return Restricted().solve(game.replace(rho=game.rho * [[1.2], [0.9], [1]]))


@pytest.mark.parametrize("world", [*WORLDS[:2], WORLDS[3]])
def test_it_equals_a_coordinator_that_distorts_the_costs_itself(world):
    shared = {**world, "vertiports": 3, "fine": 2, "epochs": 200, "replicas": 4}
    ours = evaluate(**shared, exaggeration=[1.2, 0.9, 1])
    theirs = evaluate(**shared, coordinator=Scaling())
    assert ours.fallback_epochs == theirs.fallback_epochs == 0
    for mine, other in zip(ours.vertiports, theirs.vertiports, strict=True):
        assert mine.planned_cost == pytest.approx(other.planned_cost)
        assert mine.predicted == pytest.approx(other.predicted)
    assert ours.audit.worst_rate == pytest.approx(theirs.audit.worst_rate)


def test_reports_that_leave_no_plan_get_the_fallback_and_say_so():
    report = evaluate(rho=[4, 5, 6], corridors=1, exaggeration=2, epochs=100)
    assert report.fallback_epochs == report.epochs
    assert "Those costs are the reported ones." in " ".join(report.notes)


def test_vertiports_observe_the_truth_and_a_learning_coordinator_the_reports():
    game = {key: LIE[key] for key in ("rho", "corridors", "exaggeration")}
    seen, _ = coordinator_env(**game).reset(seed=0)
    assert seen[:, 0, 1] == pytest.approx([6, 4.5, 5.5])

    lying, honest = (batch_env(**LIE | {"exaggeration": x}, num_envs=200) for x in ([2.4, 1, 1], 1))
    first = [x.reset(seed=0)[0][:, 0] for x in (lying, honest)]
    for observations in first:
        assert (observations == 2.5).any(axis=1).all()
        assert not (observations == 6).any()
    assert not np.array_equal(*first)
    single, _ = parallel_env(**LIE).reset(seed=0)
    assert 2.5 in single["vertiport_0"]


def test_a_frontier_ends_where_the_reported_game_has_no_plan():
    game = Game([3, 3], corridors=1)
    found = frontier(game, alphas=[0.9], exaggeration=1.5, epochs=100)
    assert found.highest_alpha == pytest.approx(NOISE.cdf(4.5), abs=1e-3)
    assert "costs were misreported" in str(found)
    assert "objective are for the reported costs" in " ".join(str(found).split())


def test_a_load_curve_says_who_misreported():
    options = {"arrival_rate": [5, 5], "corridors": 1, "epochs": 64, "agents": "strategic"}
    curve = load_curve(loads=[1], exaggeration=[1.1, 1], jobs=1, **options)
    assert "misreported by vertiport_0" in str(curve)


def test_the_printed_factor_of_a_lie_replays_it():
    game = Game([3.5, 4.5, 5.5], corridors=1)
    row = next(x for x in str(manipulation(game)).splitlines() if x.startswith("vertiport_0"))
    replayed = evaluate(game, exaggeration=[float(row.split()[4]), 1, 1], epochs=10)
    assert replayed.vertiports[0].planned_cost == 0


def test_it_is_a_flag_and_a_sweep_axis(corridor, tmp_path):
    status, out, _ = corridor(
        "evaluate --rho 2.5,4.5,5.5 --corridors 1 --delta 0 --exaggeration 2.4,1,1 --epochs 100"
    )
    assert status == 0
    assert "violated" in out
    rest = {key: x for key, x in LIE.items() if key != "exaggeration"}
    grid = {"exaggeration": [1, [2.4, 1, 1]]}
    frame = sweep(grid=grid, out=tmp_path / "lies", epochs=100, **rest)
    assert frame["audit_kept"].tolist() == [True, False]


def test_a_list_says_how_many_vertiports_there_are():
    assert Scenario(exaggeration=[2, 1]).game.vertiports == 2


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        (0, "above 0.* got 0"),
        ([1, -2, 1], "above 0.* got -2"),
        (math.inf, "finite"),
        ([1, math.nan, 1], "finite"),
        ([2, 1], "2 values for 3 vertiports"),
    ],
)
def test_a_bad_factor_is_refused(factor, message):
    with pytest.raises(InputError, match=f"exaggeration.*{message}"):
        Scenario(rho=[3, 4, 5], exaggeration=factor)


class Toll:
    def solve(self, game):
        return Plan.from_shares(game, game.rho, payments=game.rho[:, 0] / 2)


class NoToll:
    def solve(self, game):
        return Plan.from_shares(game, game.rho)


@pytest.mark.parametrize("world", WORLDS)
def test_payments_are_reported_apart_from_costs(world):
    shared = {"vertiports": 3, "epochs": 64, "replicas": 4, "trace": True}
    charged, free = (evaluate(**world, **shared, coordinator=x) for x in (Toll, NoToll))
    assert (charged.average_cost, charged.gini) == (free.average_cost, free.gini)
    assert free.average_payment == 0
    assert "payment" in str(charged.details()) and "payments not included" in str(charged)
    assert "payment" not in f"{free} {free.details()}"
    if "arrival_rate" not in world:
        half = charged.trace.filter(like="rho").iloc[:, 0].mean() / 2
        assert charged.average_payment == pytest.approx(half)


def test_a_comparison_gives_the_difference_in_payments():
    both = compare(Game([3, 4, 5]), [NoToll, Toll], epochs=100)
    differences = both.differences().set_index("measure")
    assert differences.loc["average_payment", "difference"] == pytest.approx(2)
    assert "payments" in str(both)
    assert "payments" in [panel.get_xlabel() for panel in both.plot().axes]
