import itertools

import numpy as np
import pytest
from reference import KAPPA, assert_binomial, assert_rates_as_predicted, role
from scipy.special import ndtr
from scipy.stats import norm

from coordinators import FCFS, Full, Restricted, SelfConsistent
from corridor_env import Game, InfeasibleError, Plan, evaluate
from corridor_env.model.noise.distribution import Noise
from corridor_env.theory import recommendations
from corridor_env.theory.cascade import settle


def joint_recommendations(plan):
    """{(n, r) bits as bytes: probability}, from systematic sampling as it is defined."""
    columns = []
    for v in range(plan.game.corridors):
        sets = {}
        lotteries = plan.distribution.weights[:, v], plan.distribution.inclusion[:, :, v]
        for weight, chances in zip(*lotteries, strict=True):
            ends = np.r_[0, chances.cumsum()]
            for low, high in itertools.pairwise(np.unique(np.r_[0, (ends % 1).round(11), 1])):
                points = (low + high) / 2 + np.arange(round(ends[-1]))
                key = tuple(any((a <= points) & (points < b)) for a, b in itertools.pairwise(ends))
                sets[key] = sets.get(key, 0) + weight * (high - low)
        columns.append([x for x in sets.items() if x[1] > 0])
    joint = list(itertools.product(*columns))
    told = np.array([np.array([bits for bits, _ in x]).T for x in joint])
    return told, np.array([np.prod([p for _, p in x]) for x in joint])


def settled_by_listing(game, told, chances):
    """(n,) rates under margin noise, with every set of deviants on every corridor listed."""
    n = game.vertiports
    sets = np.array(list(itertools.product((0, 1), repeat=n)))

    def believed(occupying):
        each = np.where(sets[:, None, :, None], occupying, 1 - occupying).prod(axis=2)
        rivals = ((sets.sum(axis=1)[:, None] - sets)[..., None] + 1 - game.capacity).clip(0)
        met = np.einsum("xsv,xiv->siv", each, rivals) * chances[:, None, None]
        means = [
            (met * mask).sum(axis=0) / (chances @ mask.swapaxes(0, 1)).clip(1e-300)
            for mask in (~told, told)
        ]
        return np.where(told, means[1], means[0])

    rivals = believed(told * 1.0)
    for _ in range(250):
        losses = np.where(told, 1, -1) * (game.rho - 10 * rivals) + game.fine
        losses = np.where(game.access, losses, np.inf)
        assert losses.min() > 0 or game.corridors == 1
        margin = losses.min(axis=2, keepdims=True)
        cheapest, rate = losses < margin + 1e-7, ndtr(-margin / game.sigma[:, None])
        flips = rate * cheapest / cheapest.sum(axis=2, keepdims=True)
        rivals += 0.5 * (believed(np.where(told, 1 - flips, flips)) - rivals)
    return chances @ rate[..., 0]


CASES = {
    "one corridor": (Game([3.6, 4, 5, 5.5], 1, capacity=2), Restricted(delta=0)),
    "three places": (Game([3, 4, 5, 5.5, 6], 1, capacity=3, fine=0.8), Restricted(delta=0)),
    "cascade": (Game([3.3, 6.7, 6.7], 1, capacity=2), Restricted(delta=0)),
    "identical": (Game([3.6, 4.2, 4.7, 5.6], 3, capacity=2, fine=0.2), Restricted(delta=0)),
    "mixed": (Game([3.4, 4.4, 6.1, 6.3], capacity=[1, 3], fine=0.1), Restricted(delta=0)),
    "spare": (Game([4, 5.5, 6], capacity=[2, 5], access=[[1, 1], [1, 0], [1, 1]]), FCFS()),
    "overfull": (Game([7.6, 7.7, 7.9, 8], 1, sigma=1.7, capacity=2, fine=0.1), Full(delta=0)),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("listed", [False, True])
def test_settled_rates_are_those_of_plain_listing(name, listed):
    game, coordinator = CASES[name]
    plan = coordinator.solve(game)
    told, chances = joint_recommendations(plan)
    if listed and game.corridors == 1:
        plan = Plan.from_joint(game, told, chances)
    found = settle(plan, game, Noise()).deviating.sum(axis=0)
    assert found == pytest.approx(settled_by_listing(game, told, chances), abs=1e-6)


@pytest.mark.parametrize("name", ["identical", "mixed"])
def test_the_shortcut_for_large_plans_is_close(name, monkeypatch):
    game, coordinator = CASES[name]
    plan = coordinator.solve(game)
    exact = settle(plan, game, Noise()).worst
    monkeypatch.setattr(recommendations, "_MAX_JOINT_CELLS", 0)
    assert settle(plan, game, Noise()).worst == pytest.approx(exact, abs=2e-4)


def test_a_report_says_when_it_took_the_shortcut():
    game = Game(np.linspace(4, 6, 9), 4, capacity=5)
    assert "approximate" in evaluate(game, epochs=100).notes[-1]
    assert not evaluate(game, noise="corridor", epochs=100_000).notes


def test_a_corridor_that_holds_everybody_settles_as_predicted():
    report = evaluate(Game(np.linspace(4, 6, 40), 2, capacity=5000), epochs=100)
    assert all(v.settled == pytest.approx(v.predicted) for v in report.vertiports)


@pytest.mark.parametrize("noise", ["margin", "corridor"])
@pytest.mark.parametrize("name", CASES)
def test_rational_agents_deviate_as_predicted(name, noise):
    game, coordinator = CASES[name]
    assert_rates_as_predicted(evaluate(game, coordinator=coordinator, noise=noise, epochs=200_000))


def test_predicted_rates_have_a_closed_form():
    report = evaluate(Game([3, 4, 5], 1, capacity=2, fine=0.5), delta=0, epochs=1000)
    for i, rho in enumerate([3, 4, 5]):
        assert role(report, i, "occupy").predicted == pytest.approx(ndtr(-(rho + 0.5) / 2))
        assert role(report, i, "yield").predicted == pytest.approx(ndtr(-(10 - rho + 0.5) / 2))


@pytest.mark.parametrize(
    ("name", "noise"),
    [("one corridor", "margin"), ("three places", "corridor"), ("mixed", "margin")],
)
@pytest.mark.quick_cases(1)
def test_strategic_agents_settle_where_theory_says(name, noise):
    game, coordinator = CASES[name]
    play = {"agents": "strategic", "warmup": 15_000, "epochs": 128_000}
    report = evaluate(game, coordinator=coordinator, noise=noise, **play)
    rows = [row for vertiport in report.vertiports for row in vertiport.roles]
    assert all(row.low <= row.settled <= row.high for row in rows)
    assert any(not row.low <= row.predicted <= row.high for row in rows)


@pytest.mark.parametrize("noise", ["margin", "corridor"])
def test_the_regret_of_obeying_has_a_closed_form(noise):
    game = Game([2, 4, 5, 8], 1, capacity=3, fine=0.5)
    report = evaluate(game, coordinator="fcfs", agents="obedient", noise=noise)
    for rho, vertiport in zip(game.rho[:, 0], report.vertiports, strict=True):
        z = (np.array([rho, 10 - rho]) + 0.5) / 2
        expected = 2 * (norm.pdf(z) - z * norm.sf(z)) @ [0.75, 0.25]
        assert vertiport.regret == pytest.approx(
            expected, abs=2 * (vertiport.regret_high - vertiport.regret)
        )


def test_regret_counts_only_the_rivals_for_the_last_place():
    # Two greedy others leave a third place free, whatever the plan says of a fourth vertiport.
    def stay_home(observation):
        return [0]

    game = Game([4, 4, 4, 4], 1, sigma=0, capacity=3, fine=1)
    agents = ["obedient", "greedy", "greedy", stay_home]
    report = evaluate(game, coordinator="fcfs", agents=agents, epochs=8000, replicas=40)
    first = report.vertiports[0]
    # Told to yield a quarter of the time, it could save 4 for a fine of 1.
    assert first.regret == pytest.approx(3 / 4, abs=5 * 3 * (3 / 16 / 6000) ** 0.5)
    assert report.conflict_rate == 0


def test_correlated_noise_has_no_settled_rates_on_wide_corridors():
    report = evaluate(CASES["one corridor"][0], noise_correlation=0.5, epochs=1000)
    assert report.vertiports[0].settled is None
    assert report.vertiports[0].predicted is not None
    assert "independent" in report.notes[-1]


def test_the_least_fine_that_keeps_a_plan_has_a_closed_form():
    # At the bound, the weak owner meets an intruder 5% of the time, and so on the other side.
    game = Game([3.3, 6.7], corridors=1)
    fine = evaluate(game, delta=0, epochs=1000).least_fine
    assert fine == pytest.approx(KAPPA - 3.3 + 10 * 0.05, abs=1e-5)
    kept = evaluate(game, delta=0, fine=fine, epochs=1000)
    assert kept.least_fine is None
    assert 0.04999 < role(kept, 0, "occupy").settled <= 0.05


@pytest.mark.parametrize("options", [{}, {"noise_scale": 3}, {"noise": "corridor"}])
def test_the_least_fine_is_the_edge_for_the_same_plan(options):
    game = Game([3.3, 6.5, 6.6], 2, capacity=2, fine=0.05)
    plan = Restricted(delta=0).solve(game)
    fine = evaluate(game, delta=0, epochs=1000, **options).least_fine
    noise = Noise("noise" in options, scale=options.get("noise_scale", 1))
    below, at = (settle(plan, game.replace(fine=x), noise).worst for x in (fine * 0.99, fine))
    assert at.max() <= 0.05 < below.max()


def test_the_fleet_is_held_to_recommendations_that_can_occur_together():
    # Each owner settles at 1.7%, but only one owns at a time.
    options = {"rho": [4.27] * 3, "corridors": 1, "guarantee": "fleet", "epochs": 1000}
    assert evaluate(**options).least_fine is None
    options["noise_scale"] = 1.3
    fine = evaluate(**options).least_fine
    kept = evaluate(**options, fine=fine)
    owner, other = (role(kept, 0, x).settled for x in ("occupy", "yield"))
    assert 1 - (1 - owner) * (1 - other) ** 2 == pytest.approx(0.05, abs=1e-5)


def test_a_tie_obeys_under_a_fine_far_above_rho():
    game = Game([0.07, 0.14, 0.13, 12.38, 18.54], corridors=1, sigma=0, fine=6)
    report = evaluate(game, coordinator="full", epochs=5000)
    assert (report.any_deviation_rate, report.verdict) == (0, "holds")
    assert not any(v.regret for v in report.vertiports)


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.quick_cases(3)
def test_self_consistent_plans_fill_the_places_and_settle_within_the_bound(seed):
    rng = np.random.default_rng(seed)
    n, r = rng.integers(3, 6), rng.integers(1, 3)
    rho = rng.choice([3.3, 3.5, 4, 5, 6.3, 6.6], n) + rng.uniform(0, 0.1, n)
    game = Game(rho, r, capacity=rng.integers(2, n, r), fine=rng.choice([0, 0.05]))
    try:
        plan = SelfConsistent(delta=0).solve(game)
    except InfeasibleError as error:
        game = game.replace(fine=error.least_fine)
        plan = SelfConsistent(delta=0).solve(game)
    assert plan.occupancy.sum(axis=0) == pytest.approx(game.capacity)
    assert settle(plan, game, Noise()).worst.max() <= 0.05 + 1e-6
    assert settled_by_listing(game, *joint_recommendations(plan)).max() <= 0.05 + 1e-6


def test_adaptive_learns_sigma_through_a_fine():
    game = Game([3.5, 4, 5, 5.5], 2, capacity=2, fine=1)
    report = evaluate(game, coordinator="adaptive", noise_scale=1.3, epochs=40_000, replicas=4)
    # A few hundred deviations each pin a sigma to 2%.
    assert np.array([x.sigma for x in report.coordinators]) == pytest.approx(2.6, rel=0.1)


def test_a_plan_made_without_the_capacity_is_judged_with_it():
    class Unaware:
        def solve(self, game):
            return Restricted().solve(Game(game.rho, sigma=game.sigma))

    report = evaluate(Game([4, 5, 6], 1, capacity=2), coordinator=Unaware(), epochs=20_000)
    assert report.verdict == "violated"
    row = role(report, 0, "yield")
    assert row.predicted == pytest.approx(ndtr(4 / 2))
    assert_binomial(row.deviations, row.epochs, row.predicted)
