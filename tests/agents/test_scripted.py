import numpy as np
import pytest
import reference

from agents import Obedient, Rational
from corridor_env import Game, Observation, evaluate, parallel_env


@pytest.mark.parametrize("seed", range(5))
def test_rational_is_the_best_of_all_actions(seed):
    rng = np.random.default_rng(seed)
    parts = Observation.parts(4)
    for _ in range(100):
        seen = Observation(np.zeros(31))
        access = rng.random(4) < 0.8
        seen[parts["access"]], seen[parts["recommendation"]] = (
            access,
            access & (rng.random(4) < 0.4),
        )
        seen[parts["rho"]], seen[parts["expected_others"]] = rng.uniform(1, 9, 4), rng.random(4)
        seen[parts["noise"]], seen[parts["conflict_cost"]] = rng.normal(0, 3), 10

        def cost(x, seen=seen):
            nominal = x @ (10 * seen.expected_others) + (seen.access - x) @ seen.rho
            return nominal - seen.noise * (x != seen.recommendation).any()

        actions = np.array(reference.own_actions(Game([1], access=[access]), 0))
        assert cost(Rational().act(seen)) == pytest.approx(min(map(cost, actions)), abs=1e-3)


@pytest.mark.parametrize("rho", [[10, 10], [12, 12, 12], [11.3, 10.7, 13.1]])
def test_ties_obey(rho):
    report = evaluate(rho=rho, corridors=2, sigma=0, coordinator="full", epochs=3000)
    assert [(v.rate, v.predicted) for v in report.vertiports] == [(0, 0)] * len(rho)


def test_equally_cheap_corridors_are_flipped_evenly():
    trace = evaluate(rho=[3.3], corridors=3, epochs=60_000, trace=True).trace
    given_up = [int((trace[f"action_{v}"] == 0).sum()) for v in range(3)]
    for count in given_up:
        reference.assert_binomial(count, sum(given_up), 1 / 3)


def test_obedient_reads_the_environment():
    observations, _ = parallel_env().reset(seed=0)
    for vector in observations.values():
        assert (Obedient().act(vector) == Observation(vector).recommendation).all()
