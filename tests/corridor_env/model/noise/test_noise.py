from pathlib import Path

import numpy as np
import pytest
import reference
from reference import EXAMPLE, KAPPA, assert_binomial, assert_rates_as_predicted, role
from scipy import stats

from agents import Rational
from coordinators import Full
from corridor_env import (
    Game,
    InfeasibleError,
    InputError,
    Observation,
    Plan,
    PluginError,
    evaluate,
    parallel_env,
)

SKEWED = np.random.default_rng(0).exponential(size=500)
SHAPES = {
    "gaussian": {},
    "student-t": {"noise_shape": "student-t", "noise_dof": 5},
    "laplace": {"noise_shape": "laplace"},
    "samples": {"noise_samples": SKEWED},
}


def drawn(**options):
    """(replicas, epochs, vertiports) of margin noise, in sigmas."""
    trace = evaluate(rho=[4, 5, 6], epochs=40_000, replicas=10_000, trace=True, **options).trace
    return trace["noise"].to_numpy().reshape(10_000, 4, 3) / 2


@pytest.mark.parametrize(
    ("options", "alpha", "known"),
    [
        ({"noise_scale": 1.5}, 0.95, 0.136),
        ({"noise": "corridor"}, 0.95, 0.143),
        ({"noise_shape": "student-t"}, 0.95, 0.033),
        ({"noise_shape": "student-t"}, 0.99, 0.0137),
    ],
)
def test_known_values_at_a_binding_constraint(options, alpha, known):
    report = evaluate(rho=[2 * stats.norm.ppf(alpha)], alpha=alpha, **options)
    assert role(report, 0, "occupy").predicted == pytest.approx(known, abs=known / 70)
    assert_rates_as_predicted(report)
    assert report.verdict == ("violated" if known > 1 - alpha else "holds")


@pytest.mark.parametrize("dependence", [{}, {"noise_persistence": 0.8, "noise_correlation": 0.5}])
@pytest.mark.parametrize(
    ("shape", "law"),
    [
        ("gaussian", stats.norm()),
        ("student-t", stats.t(5, scale=0.6**0.5)),
        ("laplace", stats.laplace(scale=0.5**0.5)),
    ],
)
def test_each_shape_has_its_law_at_unit_variance(shape, law, dependence):
    assert law.var() == pytest.approx(1)
    assert stats.kstest(drawn(**SHAPES[shape], **dependence)[:, -1, 0], law.cdf).pvalue > 1e-4


def test_samples_are_centred_scaled_and_drawn_evenly():
    noise = drawn(noise_samples=[1, 1, 1, 5]).ravel()
    assert np.unique(noise) == pytest.approx([-(3**-0.5), 3**0.5])
    assert_binomial((noise > 0).sum(), noise.size, 0.25)


@pytest.mark.parametrize(("persistence", "correlation"), [(0, 0), (0.7, -0.4), (1, 0.6), (0, 1)])
def test_persistence_and_correlation(persistence, correlation):
    z = drawn(noise_persistence=persistence, noise_correlation=correlation)
    found = [np.corrcoef(z[:, 0, 0], other)[0, 1] for other in (z[:, 2, 0], z[:, 0, 1])]
    assert found == pytest.approx([persistence**2, correlation], abs=5 / 10_000**0.5)


def test_lasting_noise_gets_limits_across_replicas():
    report = evaluate(rho=[KAPPA], noise_persistence=1, replicas=200)
    row = role(report, 0, "occupy")
    assert (report.limits, row.settled) == ("replicas", None)
    # Only 200 draws were ever made.
    assert row.low < 0.05 < row.high
    assert row.high - row.low > 4 * (0.05 * 0.95 / 200) ** 0.5


@pytest.mark.parametrize("noise", ["margin", "corridor"])
@pytest.mark.parametrize("seed", range(24))
def test_rational_agents_meet_the_prediction(seed, noise):
    game, alpha, delta = reference.random_case(seed)
    scale = np.random.default_rng(seed).uniform(0.5, 2, game.vertiports)
    options = list(SHAPES.values())[seed // 6] | {"noise": noise, "noise_scale": scale}
    report = evaluate(game, coordinator=Full(alpha, delta), epochs=20_000, **options)
    assert_rates_as_predicted(report)


@pytest.mark.parametrize("seed", range(8))
def test_corridor_noise_is_paid_and_best_responded_to(seed):
    game, alpha, delta = reference.random_case(seed)
    environment = parallel_env(game, coordinator=Full(alpha, delta), noise="corridor")
    seen, _ = environment.reset(seed=seed)
    for _ in range(20):
        own = [Observation(x) for x in seen.values()]
        actions = [Rational().act(x) for x in own]
        seen, rewards, *_ = environment.step(dict(zip(seen, actions, strict=True)))
        for i, (x, reward) in enumerate(zip(own, rewards.values(), strict=True)):
            rho = (x.rho + x.corridor_noise) * x.access
            paid = reference.cost(game, actions, i) + x.corridor_noise @ (1 - actions[i])
            assert (x.noise, -reward) == pytest.approx((0, paid), abs=1e-4)
            options = np.array([actions[i], *reference.own_actions(game, i)])
            expected = options @ x.expected_others * 10 + (1 - options) @ rho
            assert expected[0] <= expected.min() + 1e-3


def test_a_listed_plan_is_predicted_under_corridor_noise():
    class Listed:
        def solve(self, game):
            return Plan.from_joint(game, reference.joint_actions(game, exact_one=True)[:5])

    options = {"noise": "corridor", "noise_samples": SKEWED}
    assert_rates_as_predicted(evaluate(EXAMPLE, coordinator=Listed(), **options))


def test_strategic_agents_settle_as_foreseen_under_corridor_noise():
    settings = {"rho": [4, 5, 5.5], "corridors": 2, "noise": "corridor", "replicas": 100}
    report = evaluate(**settings, agents="strategic", warmup=4000, epochs=200_000)
    rows = [row for vertiport in report.vertiports for row in vertiport.roles]
    assert all(row.low <= row.settled <= row.high for row in rows)
    assert not all(row.low <= row.predicted <= row.high for row in rows)


def test_noise_equal_to_the_margin_obeys():
    for noise in ("margin", "corridor"):
        report = evaluate(rho=[2], alpha=0.5, noise=noise, noise_samples=[-1, 1], epochs=1000)
        assert report.vertiports[0].rate == report.vertiports[0].predicted == 0


class Uniform:
    kind = "margin"

    def draw(self, rng, shape):
        return rng.uniform(-2, 2, shape)


class KnownUniform(Uniform):
    memoryless = True

    def above(self, x):
        return np.clip(0.5 - x / 4, 0, 1)


def test_a_users_noise_model():
    bare, known = (
        evaluate(rho=[3.6], noise=model, noise_scale=1.5) for model in (Uniform(), KnownUniform)
    )
    assert (bare.limits, bare.vertiports[0].predicted) == ("replicas", None)
    assert "above()" in bare.notes[0]
    assert (known.limits, known.scenario["noise"]) == ("binomial", "KnownUniform")
    assert known.vertiports[0].predicted == pytest.approx(0.2)
    for report in (bare, known):
        assert_binomial(report.vertiports[0].deviations, report.epochs, 0.2)


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda rng, shape: 1 / 0, "raised ZeroDivisionError"),
        (lambda rng, shape: rng.random(5), "of shape"),
        (lambda rng, shape: np.full(shape, np.nan), "finite"),
    ],
)
def test_a_broken_noise_model_is_named(draw, cause):
    model = Uniform()
    model.draw = draw
    with pytest.raises(PluginError, match=f"Uniform .*{cause}"):
        evaluate(noise=model)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"noise": "coridor"}, "did you mean 'corridor'"),
        ({"noise_shape": "student-t", "noise_dof": 2}, "variance is infinite"),
        ({"noise_dof": 5}, "needs noise_shape"),
        ({"noise_shape": "samples"}, "needs noise_samples"),
        ({"noise_samples": [3, 3]}, "must differ"),
        ({"noise_correlation": -0.5}, "at least -0.3333 among 4"),
        ({"noise_scale": [1, 2]}, "2 values for 4"),
        ({"noise": Uniform(), "noise_persistence": 0.5}, "not given noise_persistence"),
    ],
)
def test_bad_settings(options, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(EXAMPLE, **options)


def test_samples_from_a_file(corridor):
    Path("errors.csv").write_text("error\r\n1\r\n\r\n 1\r\n1\r\n5\r\n", encoding="utf-16")
    assert "25.00%" in corridor("evaluate --rho 3.3 --noise-samples errors.csv --epochs 10")[1]
    Path("errors.csv").write_text("1\n2,5x\n")
    assert "errors.csv, line 2" in corridor("evaluate --noise-samples errors.csv")[2]


def test_the_coordinator_plans_with_the_believed_sigma():
    with pytest.raises(InfeasibleError):
        evaluate(Game([4], sigma=3), noise_scale=0.1, on_infeasible="error")
    assert evaluate(Game([4], sigma=2), noise_scale=0).any_deviation_rate == 0
