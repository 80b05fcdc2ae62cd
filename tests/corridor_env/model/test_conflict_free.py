"""The listing and the MILP, against a check of every action from the definition."""

import itertools

import numpy as np
import pytest

from corridor_env.model.airspace import Airspace
from corridor_env.model.conflict_free import Conditions, Search, list_actions
from corridor_env.model.conflict_free_milp import Milp
from corridor_env.support.budget import Budget
from corridor_env.support.errors import SolverError


def random_case(rng, plain):
    n, r = rng.integers(2, 5), rng.integers(2, 6)
    access = np.zeros(n * r, bool)
    access[rng.permutation(n * r)[:10]] = True
    access = access.reshape(n, r)
    pairs = tuple(x for x in itertools.combinations(range(r), 2) if rng.random() < 0.5)
    airspace = Airspace.of(rng.choice([1, 1, 2, 3], r), pairs)
    if plain:
        return Conditions.maximal(access), airspace
    needed = access * rng.choice([1, 2, 3], (n, r), p=[0.8, 0.15, 0.05])
    return Conditions(access & (rng.random((n, r)) < 0.85), needed), airspace


def by_definition(conditions, airspace):
    may, needed = (x[..., None] for x in conditions)
    count = may.sum()
    actions = np.zeros((*may.shape[:2], 2**count), bool)
    actions[may[..., 0]] = np.arange(2**count) >> np.arange(count)[:, None] & 1
    rivals = airspace.rivals(actions)
    return actions[..., np.where(actions, rivals == 0, rivals >= needed).all(axis=(0, 1))]


def as_set(actions):
    return sorted(actions[..., t].tobytes() for t in range(actions.shape[2]))


def batch_of(conditions):
    return Conditions(*(x[..., None] for x in conditions))


def test_the_listing_is_every_action_or_every_best_one():
    rng = np.random.default_rng(0)
    for k in range(200):
        conditions, airspace = random_case(rng, k % 2)
        expected = by_definition(conditions, airspace)
        assert as_set(list_actions(batch_of(conditions), airspace, 999).actions) == as_set(expected)
        weights = rng.integers(-2, 3, conditions.may_occupy.shape)[..., None]
        totals = (expected * weights).sum(axis=(0, 1))
        best = expected[..., totals == totals.max(initial=-99)]
        found = list_actions(batch_of(conditions), airspace, 2, weights / 10)
        assert found.too_large[0] == (best.shape[2] > 2)
        assert as_set(found.actions) == ([] if found.too_large[0] else as_set(best))


def test_only_the_games_past_the_limit_are_left_out():
    access = np.stack([np.eye(3, dtype=bool), np.ones((3, 3), bool), np.zeros((3, 3), bool)], 2)
    found = list_actions(Conditions.maximal(access), Airspace((1,), ((0, 1), (1, 2))), 2)
    assert found.too_large.tolist() == [False, True, False]
    assert found.starts.tolist() == [0, 2, 2, 3]


@pytest.mark.parametrize("games", [10, pytest.param(200, marks=pytest.mark.slow)])
def test_the_milp_and_the_list_find_the_best_action(games):
    rng = np.random.default_rng(1)
    for k in range(games):
        conditions, airspace = random_case(rng, k % 2)
        expected = by_definition(conditions, airspace)
        for search in (Search(conditions, airspace), Milp(*conditions, airspace)):
            signed = rng.normal(size=conditions.may_occupy.shape)
            for weights in (signed, signed.clip(0) * 1e-8, 0 * signed):
                best = search.best(weights, Budget())
                if not expected.shape[2]:
                    assert best is None
                    continue
                highest = (expected * weights[..., None]).sum(axis=(0, 1)).max()
                assert best.action.tobytes() in as_set(expected)
                found = [best.value, best.bound, weights[best.action].sum()]
                assert found == pytest.approx([highest] * 3, rel=1e-8, abs=1e-17)


def test_a_search_past_its_budget_gives_the_gap():
    rng = np.random.default_rng(2)
    pairs = tuple(x for x in itertools.combinations(range(60), 2) if rng.random() < 0.15)
    search = Search(Conditions.maximal(np.eye(60, dtype=bool)), Airspace((1,), pairs))
    with pytest.raises(SolverError, match="gap"):
        search.best(np.ones((60, 60)), Budget(0))
