"""Ways in which a broken promise could pass for a kept one."""

import re

import numpy as np
import pytest
from reference import KAPPA, assert_binomial
from scipy.stats import norm

from agents import Obedient, QLearning, Quantal, Rational
from coordinators import Restricted
from corridor_env import Game, Plan, PlanBatch, Report, evaluate

ONE = {"corridors": 1, "delta": 0}


class Labelled:
    """Even shares, with an alpha that depends on the game."""

    def __init__(self, alpha_of):
        self.alpha_of = alpha_of

    def solve(self, game):
        return Plan.from_shares(game, np.ones(game.vertiports), alpha=self.alpha_of(game))


def test_a_rare_recommendation():
    class Swaps:
        def solve(self, game):
            return Plan.from_joint(game, [np.eye(2), 1 - np.eye(2)], [0.9, 0.1], alpha=0.95)

    report = evaluate(rho=[[5, 1], [5, 5]], coordinator=Swaps)
    assert max(row.high for v in report.vertiports for row in v.roles) < 0.05
    audit = report.audit
    assert (report.verdict, audit.kept, audit.broken_share) == ("violated", False, 1)
    assert audit.worst_rate == pytest.approx(norm.cdf(-0.5))
    assert (audit.witness.vertiport, audit.witness.recommendation) == ("vertiport_0", (0, 1))
    assert_binomial(report.weak.deviations, report.weak.epochs, norm.cdf(-0.5))
    assert "occupy corridor 1, it has reason to deviate 30.85%" in report.reason
    assert (
        evaluate(rho=[[5, 1], [5, 5]], coordinator=Swaps, agents="obedient").verdict == "violated"
    )
    assert Report.from_dict(report.to_dict()) == report


def test_a_minority_of_games():
    class Noiseless:
        def solve(self, game):
            shares = Restricted().solve(game.replace(sigma=0)).occupancy
            return Plan.from_shares(game, shares, alpha=0.95)

    report = evaluate(
        coordinator=Noiseless, redraw="episode", max_cycles=10, epochs=3200, trace=True
    )
    games = report.trace[report.trace.epoch % 10 == 0].rho_0.to_numpy().reshape(-1, 5)
    broken = [(Noiseless().solve(Game(x)).occupancy[x < KAPPA] > 1e-6).any() for x in games]
    assert (report.verdict, report.audit.broken_share) == ("violated", np.mean(broken))
    again = evaluate(Game(**report.audit.witness.game), coordinator=Noiseless, epochs=1)
    assert again.audit.worst_rate == pytest.approx(report.audit.worst_rate)


def test_wrong_noise_in_a_minority_of_games():
    report = evaluate(redraw="epoch", noise_scale=1.25, epochs=30_000)
    assert (report.verdict, report.audit.kept) == ("violated", True)
    assert max(row.low for v in report.vertiports for row in v.roles) < 0.05 < report.weak.low
    assert_binomial(report.weak.deviations, report.weak.epochs, report.weak.predicted)
    assert evaluate(redraw="epoch", epochs=2000).weak is None


def test_the_same_under_noise_whose_tail_is_unknown():
    class Wide:
        kind, memoryless = "margin", True

        def draw(self, rng, shape):
            return 1.25 * rng.standard_normal(shape)

    report = evaluate(redraw="epoch", noise=Wide, epochs=30_000)
    assert (report.verdict, report.weak.predicted) == ("violated", None)


def test_each_plan_is_held_to_its_own_alpha():
    tenth = Labelled(lambda game: 0.6 if game.rho[0, 0] < 2.1 else 0.95)
    report = evaluate(coordinator=tenth, rho_range=(2, 3), redraw="epoch", epochs=2000)
    assert (report.verdict, report.bound, report.audit.bound) == ("violated", 0.05, 0.05)
    assert report.audit.broken_share == report.promises[0].epochs / 2000
    assert [x.worst.bound for x in report.promises] == [0.05, 0.4]


@pytest.mark.parametrize("others", [lambda rho: 0.5, lambda rho: 0.5 + rho / 100])
def test_loose_promises_do_not_cover_for_agents_who_break_a_strict_one(others):
    def fickle(seen):
        return seen.recommendation * (seen.noise < 2)

    mostly_loose = Labelled(lambda x: 0.95 if x.rho[0, 0] < 4.3 else others(x.rho[0, 0]))
    options = {"vertiports": 2, "corridors": 1, "rho_range": (4, 5), "redraw": "epoch"}
    report = evaluate(coordinator=mostly_loose, agents=fickle, epochs=3200, **options)
    assert (report.verdict, report.audit.kept) == ("violated", True)
    assert sum(x.epochs for x in report.promises) == 3200


def test_a_learning_coordinator_is_audited_at_its_own_sigma():
    options = {"rho": [2, 4], "noise_scale": 0.3, "warmup": 3000, "epochs": 400, "replicas": 2}
    report = evaluate(coordinator="adaptive", **ONE, **options)
    assert report.audit.kept


def test_epochs_without_a_promise_are_shown():
    class Dodges:
        solve = None

        def solve_batch(self, games):
            easy = games.rho[:, 0].min(axis=0) > 4
            silent = PlanBatch.from_shares(games, games.rho)
            sure = PlanBatch.from_shares(games.take(easy), games.rho[..., easy], alpha=0.95)
            return silent.replaced(easy, sure)

    report = evaluate(coordinator=Dodges, vertiports=3, redraw="epoch", epochs=20_000)
    assert_binomial(report.promised_epochs, 20_000, 0.4**3)
    assert f"with a promise in {report.promised_share:.2%} of epochs" in str(report).splitlines()[0]
    assert any(x.startswith("Warning") and "promised nothing" in x for x in report.notes)


@pytest.mark.parametrize(
    ("rho", "agents", "replicas"),
    [([3.3, 6.7], "regret-matching", 256), ([3.5, 6.5], "strategic", 2000)],
)
def test_learners_who_have_not_yet_unravelled(rho, agents, replicas):
    report = evaluate(rho=rho, agents=agents, replicas=replicas, **ONE)
    assert report.verdict == "consistent"
    assert "99.9" in report.reason and "warmup=20000" in report.reason


def test_learners_without_a_settled_rate_need_a_warmup():
    options = {"rho_range": (4.5, 5.5), "vertiports": 2, "redraw": "episode", "agents": "strategic"}
    early = evaluate(replicas=500, epochs=20_000, **options, **ONE)
    assert (early.verdict, "warmup=3000" in early.reason) == ("consistent", True)
    assert evaluate(warmup=3000, epochs=20_000, **options, **ONE).verdict == "holds"


@pytest.mark.parametrize("agents", ["strategic", "regret-matching"])
def test_a_calm_game_holds_after_a_warmup(agents):
    assert evaluate(rho=[4.5, 5, 5.5], agents=agents, warmup=2000, **ONE).verdict == "holds"


def test_rates_that_are_still_rising():
    class Restless:
        epoch = 0

        def act_batch(self, seen, rng):
            self.epoch += 1
            return seen.recommendation ^ (rng.random(seen.recommendation.shape) < self.epoch * 2e-5)

    report = evaluate(rho=[5, 5], agents=Restless, epochs=32_000, **ONE)
    assert max(row.high for v in report.vertiports for row in v.roles) < 0.05
    assert (report.verdict, "still rising" in report.reason) == ("consistent", True)


@pytest.mark.parametrize("agents", ["obedient", QLearning().freeze()])
def test_an_empty_holds_is_withheld(agents):
    report = evaluate(rho=[3.3, 6], agents=agents, noise_scale=30, epochs=20_000, **ONE)
    assert (report.verdict, "does not confirm" in report.reason) == ("consistent", True)
    assert any(x.startswith("Skill is low") for x in report.notes)


def test_explorers_need_enough_replicas_to_show_a_rare_convention():
    class Explorer:
        def act_batch(self, seen, rng):
            return seen.recommendation

        def stop_exploring(self):
            pass

    few = evaluate(rho=[5, 5], agents=Explorer, epochs=3200, **ONE)
    assert few.verdict == "consistent"
    enough = int(re.search(r"try replicas=(\d+)", few.reason)[1])
    many = evaluate(rho=[5, 5], agents=Explorer, epochs=100 * enough, replicas=enough, **ONE)
    assert many.verdict == "holds"


class Swaps:
    def solve(self, game):
        return Plan.from_joint(game, [np.eye(2), 1 - np.eye(2)], [0.95, 0.05], alpha=0.95)


def test_noisy_agents_in_a_rare_binding_case():
    report = evaluate(rho=[[5, 3.3], [3.3, 5]], coordinator=Swaps, agents="quantal", epochs=200_000)
    assert (report.verdict, report.audit.kept) == ("violated", True)
    assert_binomial(report.weak.epochs, 200_000, 0.05)


def test_the_reason_names_a_weak_row_that_is_too_short_to_tell():
    game = Game([[9.9, 3.3], [3.3, 9.9]], conflict_cost=20)
    report = evaluate(game, coordinator=Swaps, agents="quantal", temperature=0.5, epochs=2000)
    assert max(row.high for v in report.vertiports for row in v.roles) < 0.05
    assert report.verdict == "consistent"
    assert f"may be as high as {100 * report.weak.high:.2f}%" in report.reason
    assert "with the smallest margins" in report.reason


def without_names(report):
    found = report.to_dict()
    for vertiport in found["vertiports"]:
        del vertiport["agent"], vertiport["scripted"]
    del found["scenario"]["agents"], found["provenance"]
    return found


def users_agent(name, plays_like):
    def act_batch(self, seen, rng):
        return plays_like.act_batch(seen, rng)

    return type(name, (), {"memoryless": True, "act_batch": act_batch})


@pytest.mark.parametrize("built_in", [Rational, Obedient, Quantal])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"redraw": "epoch"},
        {"noise": "corridor", "fine": 0.5, "capacity": 2},
        {"arrival_rate": 30, "epochs": 640},
    ],
    ids=str,
)
def test_a_report_goes_by_behaviour_and_never_by_name(built_in, options):
    options = {"epochs": 20_000} | options
    expected = evaluate(agents=built_in.__name__.lower(), **options)
    assert (expected.weak is None) == (built_in is not Quantal)
    subclass = type("Mine", (built_in,), {})
    for agents in (subclass, users_agent("Mine", built_in()), users_agent("rational", built_in())):
        assert without_names(evaluate(agents=agents, **options)) == without_names(expected)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e5])
@pytest.mark.parametrize("noise", ["margin", "corridor"])
def test_rounding_does_not_make_a_rational_agent_look_irrational(scale, noise):
    rho = scale * np.array([4.1, 5.3, 5.9])
    game = Game(rho, corridors=1, conflict_cost=9.7 * scale, sigma=2 * scale)
    report = evaluate(game, noise=noise, epochs=100_000)
    assert report.any_deviation_rate > 0.001
    assert report.weak is None


def test_a_late_lapse_is_not_counted_in_the_row_that_it_opens():
    """To count the block that showed the lapse would choose epochs by their outcome."""

    class Lapses:
        memoryless, step = True, 0

        def act_batch(self, seen, rng):
            self.step += 1
            return seen.recommendation ^ (self.step == 3)

    # With so many replicas, each of the five steps is a block.
    report = evaluate(rho=[5, 5], agents=Lapses, replicas=2**16, epochs=5 * 2**16, **ONE)
    assert report.vertiports[0].deviations == 2**16
    assert (report.weak.epochs > 0, report.weak.deviations) == (True, 0)


def test_a_vertiport_named_anybody_is_not_taken_for_the_fleet():
    game = Game([5, 5], corridors=1, names=["anybody", "other"])
    report = evaluate(game, agents="random", epochs=1000)
    assert report.reason.startswith("Deviations are above the promised 5% for anybody (occupy)")


def test_an_obedient_vertiport_does_not_mask_a_rational_one():
    options = {"coordinator": Swaps, "agents": ["obedient", "rational"], "noise_scale": 1.25}
    report = evaluate(rho=[[5, 3.3], [3.4, 5]], **options)
    assert (report.verdict, report.weak_vertiport) == ("violated", "vertiport_1")
    assert_binomial(report.weak.deviations, report.weak.epochs, norm.sf(3.4 / 2.5))


def test_one_other_guarantee_does_not_switch_the_fleets_off():
    class Mixed:
        def solve(self, game):
            kind = "constraint" if game.rho[0, 0] < 4.902 else "fleet"
            return Plan.from_shares(game, np.ones(5), alpha=0.95, guarantee=kind)

    options = {"corridors": 1, "rho_range": (4.9, 5.1), "redraw": "epoch", "noise_scale": 1.25}
    report = evaluate(coordinator=Mixed, epochs=3000, **options)
    assert (report.verdict, report.promises[0].name) == ("violated", "anybody")


@pytest.mark.parametrize(("scale", "kept"), [(1, False), (0.1, True)])
def test_a_plan_for_less_noise_is_excused_only_if_there_is_less(scale, kept):
    class Optimist:
        def solve(self, game):
            return Plan.from_shares(game.replace(sigma=0), [1, 1], alpha=0.95)

    options = {"rho": [1, 5], "corridors": 1, "agents": "obedient", "epochs": 100}
    audit = evaluate(coordinator=Optimist, noise_scale=scale, **options).audit
    assert (audit.kept, audit.worst_rate) == (kept, pytest.approx(norm.sf(0.5 / scale)))


def test_empty_epochs_do_not_dilute_the_fleets_rate():
    options = {"arrival_rate": [3], "corridors": 1, "guarantee": "fleet", "epochs": 6400}
    report = evaluate(agents="random", **options)
    assert report.fleet.epochs == report.vertiports[0].epochs < 6400 / 5
