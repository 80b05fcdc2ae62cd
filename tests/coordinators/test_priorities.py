"""Plans from priorities, against a full listing of the pure equilibria."""

import itertools

import numpy as np
import pandas as pd
import pytest

from coordinators import MaxWeight, OldestFirst, Restricted
from corridor_env import (
    Game,
    GameBatch,
    InfeasibleError,
    InputError,
    Plan,
    PlanBatch,
    audit,
    evaluate,
    required_margins,
)


def equilibria_that_fill(game, kappa):
    """Every joint action in which each corridor is full, and no flip leaves less than kappa."""
    n, r = game.rho.shape
    for bits in itertools.product([0, 1], repeat=n * r):
        x = np.reshape(bits, (n, r))
        if (x > game.access).any() or (
            x.sum(0) != np.minimum(game.access.sum(0), game.capacity)
        ).any():
            continue
        occupying = game.conflict_cost * np.maximum(x.sum(0) - x + 1 - game.capacity, 0)
        loss = np.where(x, game.rho - occupying, occupying - game.rho) + game.fine
        if (loss >= kappa[:, None])[game.access].all():
            yield x


@pytest.mark.parametrize("seed", range(12))
def test_it_draws_evenly_from_the_equilibria_of_highest_total_priority(seed):
    rng = np.random.default_rng(seed)
    n, r = [(3, 2), (4, 2), (5, 1)][seed % 3]
    shared = {"capacity": rng.integers(1, 4, r), "fine": rng.choice([0, 0.7])}
    promise = {"alpha": 0.9, "guarantee": ["constraint", "vertiport"][seed % 2]}
    games = [
        Game(rng.uniform(2, 8.5, (n, r)), access=rng.random((n, r)) < 0.85, **shared)
        for _ in range(8)
    ]
    priorities = rng.integers(-1, 2, (n, r, len(games)))
    plans = PlanBatch.from_priorities(GameBatch.of(*games), priorities, **promise)
    for k, game in enumerate(games):
        listed = list(equilibria_that_fill(game, required_margins(game, **promise)))
        assert plans.infeasible[k] == (not listed)
        if not listed:
            with pytest.raises(InfeasibleError):
                Plan.from_priorities(game, priorities[..., k], **promise)
            continue
        totals = np.array([(x * priorities[..., k]).sum() for x in listed])
        best = np.array(listed)[totals == totals.max()]
        plan = Plan.from_priorities(game, priorities[..., k], **promise)
        np.testing.assert_allclose(plan.occupancy, best.mean(axis=0), atol=1e-12)
        np.testing.assert_allclose(plans.occupancy[..., k], plan.occupancy, atol=1e-12)
        assert all((x == best).all(axis=(1, 2)).any() for x in plan.sample(seed, 20))
        assert (plan.alpha, plan.guarantee) == tuple(promise.values())


def test_a_game_without_a_plan_gets_restricteds_remedies():
    game, errors = Game([7, 7, 7], corridors=1), []
    for coordinator in (Restricted(), MaxWeight()):
        with pytest.raises(InfeasibleError) as caught:
            coordinator.solve(game)
        errors.append((str(caught.value), caught.value.least_fine, caught.value.vertiports))
    assert errors[0] == errors[1]


@pytest.mark.parametrize(
    ("priorities", "words"),
    [
        ([1, np.nan], "must be finite, got nan for vertiport_1 on corridor 0"),
        ([[1, 1, np.inf], [1, 1, 1]], "got inf for vertiport_0 on corridor 2"),
        ([1, 2, 3], r"shape \(2,\) or \(2, 3\), got int64 of shape \(3,\)"),
        (1.0, r"of shape \(\)"),
        (["a", "b"], "must be numbers"),
        ([[1], [1, 2]], "different lengths"),
    ],
)
def test_bad_priorities_are_refused(priorities, words):
    with pytest.raises(InputError, match=words):
        Plan.from_priorities(Game([4, 5]), priorities)


def test_a_batch_names_the_replica_and_ignores_what_has_no_access():
    game = Game([4, 5], access=[[1], [0]])
    games = GameBatch.of(game, game)
    assert PlanBatch.from_priorities(games, [[1, 1], [np.nan, -np.inf]]).occupancy[0].all()
    with pytest.raises(InputError, match="got nan for vertiport_0 on corridor 0 in replica 1"):
        PlanBatch.from_priorities(games, [[1, np.nan], [1, 1]])


FLIGHTS = pd.DataFrame(
    {"origin": list("ABBB"), "time": ["07:00:10", "07:00:20", "07:00:30", "07:00:40"]}
)


@pytest.mark.parametrize("replicas", [1, 2])
@pytest.mark.parametrize(("coordinator", "first"), [(OldestFirst, "A"), (MaxWeight, "B")])
def test_who_leaves_first(coordinator, first, replicas):
    options = {"timetable": FLIGHTS, "corridors": 1, "agents": "obedient", "replicas": replicas}
    table = evaluate(coordinator=coordinator, **options).flight_table
    assert table.vertiport[table.departed_s.idxmin()] == first


@pytest.mark.parametrize("learns", [False, True])
def test_solve_is_given_the_queues_of_one_replica(learns):
    seen = []

    class Looks:
        def solve(self, game, queue_lengths):
            seen.append(queue_lengths[:, 0].tolist())
            return MaxWeight().solve(game, queue_lengths + np.array([[0.5], [0]]))

    if learns:
        Looks.observe = lambda self, feedback: False
    options = {"corridors": 1, "agents": "obedient", "replicas": 1, "rho_step": 0}
    evaluate(timetable=FLIGHTS, coordinator=Looks, **options)
    assert seen == [[1, 3], [1, 2], [1, 1], [0, 1], [0, 0]]


@pytest.mark.parametrize("coordinator", [OldestFirst, MaxWeight])
def test_the_built_ins_pass_the_audit(coordinator):
    assert audit(coordinator, games=100).kept
    assert evaluate(
        coordinator=coordinator, arrival_rate=40, capacity=[1, 2], epochs=640
    ).audit.kept
