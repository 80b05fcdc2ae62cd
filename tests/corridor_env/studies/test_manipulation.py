import json
import threading
from statistics import NormalDist

import numpy as np
import pytest
from matplotlib.figure import Figure

from coordinators import Auction, Full, Restricted
from corridor_env import (
    Game,
    InfeasibleError,
    InputError,
    Manipulation,
    Plan,
    PlanBatch,
    PluginError,
    evaluate,
    manipulation,
)
from corridor_env.model.plans.fallback import fallback_plan

GAME = Game([3.5, 4.5, 5.5], corridors=1)
KAPPA = 2 * NormalDist().inv_cdf(0.95)


def words(result):
    return " ".join(str(result).split())


def true_cost(coordinator, game, vertiport, factor):
    """One game at a time, from the chances of occupying. It holds for plans without conflicts."""
    rho = game.rho.copy()
    rho[vertiport] *= factor
    reported = game.replace(rho=rho)
    try:
        plan = coordinator.solve(reported)
    except InfeasibleError:
        plan = fallback_plan(reported)
    assert not plan.conflict_probability.any()
    return (game.open_rho * (1 - plan.occupancy))[vertiport].sum()


def test_a_vertiport_that_cannot_be_trusted_to_yield_gets_the_whole_corridor():
    found = manipulation(GAME, delta=3).vertiports[0]
    assert found.truthful_cost == pytest.approx(3.5)
    assert np.interp(6.7, found.curve.reports, found.curve.costs) == pytest.approx(0.7836, abs=2e-4)
    assert 10 - KAPPA < found.best_report < 10 - KAPPA + 1e-4
    assert (found.cost, found.gain) == pytest.approx((0, 3.5))
    assert (found.promise_survives, found.fallback) == (True, False)
    assert found.curve.reports[0] < 0.01 and found.curve.reports[-1] > 10


def test_the_lie_that_is_found_does_the_same_when_it_is_played():
    game = Game([2.5, 4.5, 5.5], corridors=1)
    frame = manipulation(game, delta=0).to_frame()
    assert frame.promise_survives.tolist() == [False, True, True]
    for i, row in frame.iterrows():
        factors = np.where(np.arange(3) == i, row.factor, 1)
        report = evaluate(game, delta=0, exaggeration=factors, epochs=4000)
        assert (report.verdict != "violated") == row.promise_survives


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("seed", range(12))
def test_a_dense_grid_finds_no_better_lie(seed):
    rng = np.random.default_rng(seed)
    rules = [
        {},
        {"capacity": 2, "fine": 0.7},
        {"crossings": [(0, 1)]},
        {"access": rng.random((4, 2)) < 0.8, "sigma": rng.uniform(1, 3, 4)},
    ][seed % 4]
    game = Game(rng.uniform(1, 8, (4, 2) if seed % 3 else 4), corridors=2, **rules)
    coordinator = Restricted(delta=3 * (seed % 2))
    for i, found in enumerate(manipulation(game, coordinator=coordinator).vertiports):
        grid = [true_cost(coordinator, game, i, x / found.rho) for x in np.linspace(0.01, 30, 150)]
        assert found.cost <= min(grid) + 1e-3
        assert found.truthful_cost == pytest.approx(true_cost(coordinator, game, i, 1), abs=1e-6)
        again = true_cost(coordinator, game, i, found.factor)
        assert found.cost == pytest.approx(again, abs=1e-6)


def test_the_search_goes_past_the_cost_of_meeting_all_the_others():
    # Up to twice the conflict cost, it can be told to yield while both others occupy.
    game = Game([8, 6.8, 4.1], corridors=2)
    found = manipulation(game, coordinator="nominal").vertiports[2]
    assert found.cost == pytest.approx(0, abs=1e-6) and found.best_report > 15


class Target:
    """Gives the first vertiport more of the corridor, the nearer its report is to 2.345."""

    def solve(self, game):
        share = 0.9 / (1 + abs(game.rho[0, 0] - 2.345))
        return Plan.from_shares(game, [share, 1 - share])


def test_refining_finds_a_best_report_between_thresholds():
    found = manipulation(Game([4, 5], corridors=1), coordinator=Target).vertiports[0]
    assert (found.best_report, found.cost) == pytest.approx((2.345, 0.4), abs=1e-4)


@pytest.mark.parametrize("coordinator", ["fcfs", "round-robin"])
def test_a_coordinator_that_ignores_rho_cannot_be_lied_to(coordinator):
    result = manipulation(GAME, coordinator=coordinator)
    frame = result.to_frame()
    assert frame.gain.tolist() == [0, 0, 0] and frame.best_report.tolist() == [3.5, 4.5, 5.5]
    assert frame.promise_survives.tolist() == [None] * 3
    assert "No lie was found" in words(result) and "can miss a better lie" in words(result)
    assert ("The coordinator learns" in words(result)) == (coordinator != "fcfs")


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("seed", range(6))
def test_no_lie_beats_the_auction(seed):
    rng = np.random.default_rng(seed)
    game = Game(rng.uniform(3.4, 6.6, 4), 2, capacity=1 + seed % 2, fine=seed % 3 / 2)
    result = manipulation(game, coordinator=Auction)
    frame, places = result.to_frame(), game.capacity[0]
    assert not frame.gain.any()
    best_loser = np.sort(game.rho[:, 0])[-places - 1]
    wins = game.rho[:, 0] > best_loser
    assert frame.truthful_payment.tolist() == pytest.approx(2 * best_loser * wins)
    assert frame.truthful_cost.tolist() == pytest.approx(2 * game.rho[:, 0] * ~wins)
    assert "payment" in words(result)


class FirstPrice:
    def solve(self, game):
        wins = np.arange(game.vertiports) == game.rho[:, 0].argmax()
        return Plan.from_shares(game, wins * 1.0, payments=wins * game.rho[:, 0])


def test_the_winner_of_a_first_price_auction_gains_by_bidding_less():
    first, _, winner = manipulation(GAME, coordinator=FirstPrice).vertiports
    assert (first.gain, winner.cost, winner.truthful_payment) == (0, 0, 5.5)
    assert (winner.best_report, winner.payment, winner.gain) == pytest.approx((4.5, 4.5, 1), 1e-4)


class Wobbly:
    """An even lottery, with the errors of a loose solver."""

    def solve(self, game):
        return Plan.from_shares(game, 1 + 1e-6 * np.sin(1000 * game.rho))


def test_a_solvers_tolerance_is_no_gain():
    assert not manipulation(GAME, coordinator=Wobbly).to_frame().gain.any()


class GivesUpAboveSix:
    def solve(self, game):
        if game.rho.max() > 6:
            raise InfeasibleError
        return Plan.from_shares(game, [0, 0, 1], alpha=0.95)


def test_a_report_that_leaves_no_plan_is_judged_by_the_fallback():
    result = manipulation(GAME, coordinator=GivesUpAboveSix)
    found = result.vertiports[0]
    assert (found.fallback, found.promise_survives, found.cost) == (True, None, 0)
    assert 6 < found.best_report < 6.001
    assert "vertiport_0 and vertiport_1 leaves the coordinator with no plan" in words(result)


class Proportional:
    def solve(self, game):
        return Plan.from_shares(game, game.rho, alpha=0.95)


def test_a_lie_is_not_blamed_for_a_promise_that_was_broken_already():
    result = manipulation(Game([1, 5], corridors=1), coordinator=Proportional)
    assert [x.gain > 0 and x.promise_survives for x in result.vertiports] == [None, None]
    assert "even when all tell the truth" in words(result)
    assert "A higher one may gain more" in words(result)


class Rotating:
    def __init__(self):
        self.calls = 0

    def solve(self, game):
        self.calls += 1
        return Plan.from_shares(game, np.arange(game.vertiports) == self.calls % game.vertiports)


def test_each_report_meets_a_stateful_coordinator_as_it_was_given():
    mine = Rotating()
    frame = manipulation(GAME, coordinator=mine).to_frame()
    assert frame.truthful_cost.tolist() == [3.5, 0, 5.5]
    assert not frame.gain.any() and mine.calls == 0


class Raffle:
    """Tosses a coin for the winner: a fair one, or one that favours a report above 7."""

    def __init__(self, favour):
        self.favour, self.rng = favour, np.random.default_rng(0)
        self.lock = threading.Lock()  # This cannot be copied.

    def solve(self, game):
        wins = self.rng.random() < 0.5 + self.favour * (game.rho[0, 0] > 7)
        return Plan.from_shares(game, [float(wins), float(not wins)])


@pytest.mark.slow
@pytest.mark.parametrize("favour", [0, 0.4])
def test_luck_is_no_gain(favour):
    result = manipulation(Game([4, 5], corridors=1), coordinator=Raffle(favour))
    first, second = result.vertiports
    assert second.gain == 0 and (first.gain > 0) == bool(favour)
    # A mean of 400 draws of 0 or 4 has a standard error of at most 0.1.
    assert (first.truthful_cost, first.cost) == pytest.approx((2, 2 - 4 * favour), abs=0.4)
    assert "standard errors" in words(result)


class Coin:
    def __init__(self):
        self.rng = np.random.default_rng(0)

    def solve(self, game):
        return Plan.from_shares(game, self.rng.permutation(2))

    def solve_batch(self, games):
        first = self.rng.integers(2, size=len(games))
        return PlanBatch.from_shares(games, [first, 1 - first])


def test_a_random_coordinator_is_judged_by_its_mean():
    frame = manipulation(Game([4, 5], corridors=1), coordinator=Coin).to_frame()
    assert not frame.gain.any()
    # Four standard errors of a mean of 400 draws of 0 or 5.
    assert frame.truthful_cost.tolist() == pytest.approx([2, 2.5], abs=0.5)


class Fragile:
    def solve(self, game):
        if game.rho.max() > 9:
            raise ValueError("too dear")
        return Full().solve(game)


def test_a_crash_on_a_lie_is_reported_and_one_on_the_truth_is_raised():
    result = manipulation(Game([4, 5], corridors=1), coordinator=Fragile)
    assert result.vertiports[0].curve.reports[-1] <= 9
    assert "when vertiport_0 reported" in words(result) and "too dear" in words(result)
    with pytest.raises(PluginError, match="too dear"):
        manipulation(Game([4, 9.5]), coordinator=Fragile)


def test_the_report_stands_for_the_highest_rho_on_an_open_corridor():
    game = Game([[4, 5, 9], [5, 4, 4], [2, 2, 2]], access=[[1, 1, 0], [1, 1, 1], [0, 0, 0]])
    result = manipulation(game)
    first, _, absent = result.vertiports
    assert first.rho == 5 and first.best_report == pytest.approx(5 * first.factor)
    assert first.gain > 0
    assert first.cost == pytest.approx(true_cost(Restricted(), game, 0, first.factor), abs=1e-6)
    assert (absent.truthful_cost, absent.gain, absent.factor) == (0, 0, 1)
    assert "the vertiport's highest" in words(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"redraw": "epoch"}, "one fixed game, but with redraw='epoch'"),
        ({"arrival_rate": 10}, "one fixed game, but with arrival_rate"),
        ({"rho": [4, 5], "exaggeration": [2, 1]}, "exaggeration must be 1, got"),
    ],
)
def test_what_it_cannot_search_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        manipulation(**options)


def test_options_of_play_are_said_to_have_no_effect():
    assert "does not depend on noise_scale" in words(manipulation(GAME, noise_scale=2))


def test_the_command_saves_what_loads_and_plots(corridor, tmp_path):
    names = ["<b>$a^$", "_b"]
    line = f"manipulation --rho 2.5,5 --corridors 1 --names {','.join(names)} --json --plot lie.png"
    status, out, _ = corridor(line)
    result = Manipulation.from_dict(json.loads(out))
    assert status == 0 and (tmp_path / "lie.png").exists()
    assert result == manipulation(Game([2.5, 5], corridors=1, names=names))
    assert "<b>" in str(result) and "<b>" not in result._repr_html_()

    panel = Figure().subplots()
    result.plot(ax=panel)
    [star] = [x for x in panel.lines if x.get_label() == "best lie"]
    assert star.get_xydata().tolist() == [[result.vertiports[0].best_report, 0]]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda x: x.update(best_report=123.0), "not on its curve"),
        (lambda x: x["curve"]["costs"].pop(), "for each report"),
        (lambda x: x.update(gain=-1), "expected 0 or more"),
    ],
)
def test_a_file_that_contradicts_itself_is_refused(edit, message):
    content = manipulation(GAME, coordinator="fcfs").to_dict()
    edit(content["vertiports"][0])
    with pytest.raises(InputError, match=message):
        Manipulation.from_dict(content)
