"""Each sentence of `Plan.explain`, checked against the plan's list of outcomes."""

import re
from collections import Counter

import numpy as np
import pytest
from scipy.stats import norm

from coordinators import RRX, Restricted
from corridor_env import Game, InfeasibleError, Plan, Scenario
from corridor_env.model.plans.joint import Joint
from corridor_env.scenarios.plugins.coordinators import load_coordinator

OPTIMISERS = ("full", "restricted", "rr_f", "rr_x", "self-consistent", "adaptive")
BASELINES = ("nominal", "fcfs", "round-robin", "none")


def random_game(seed):
    rng = np.random.default_rng(seed)
    n, r = rng.integers(2, 6), rng.integers(1, 3)
    capacity, fine = rng.integers(1, 4, r), rng.choice([0, 0.5, 2, 7])
    capacity[0] += not fine
    access = rng.random((n, r)) < 0.9
    rho, sigma = rng.uniform(0.5, 11, (n, r)), rng.uniform(0.3, 3.5, n)
    return Game(rho, sigma=sigma, access=access, capacity=capacity, fine=fine)


def head_counts(plan, v):
    """The probability of each number of occupants."""
    drawn, found = plan.distribution, Counter()
    if isinstance(drawn, Joint):
        lineups, chances = drawn.actions[:, :, v], drawn.probabilities
    else:
        told, chances = drawn.occupant_sets(v)
        lineups = told.T
    for lineup, chance in zip(lineups, chances, strict=True):
        found[lineup.sum()] += chance
    return found


def corridors_in(game, where):
    return [int(x) for x in re.findall(r"\d+", where)] or range(game.corridors)


def check(plan):
    """The kinds of sentence that it had."""
    game, kinds, said, short = plan.game, set(), {"never": set(), "always": set()}, set()
    counts = [head_counts(plan, v) for v in range(game.corridors)]
    room = game.rho + game.fine - game.sigma[:, None] * norm.ppf(0.95)
    eager = game.access & (2 * game.rho - room > game.conflict_cost)
    usable = np.minimum(game.access.sum(axis=0), game.capacity)
    unused = [sum(p for k, p in x.items() if k < m) for x, m in zip(counts, usable, strict=True)]
    over = max(
        sum(p for k, p in x.items() if k > m) for x, m in zip(counts, game.capacity, strict=True)
    )
    for sentence in plan.explain():
        if found := re.match(r"vertiport_(\d) is (never|always) given (.*?): (.*)", sentence):
            i, reason = int(found[1]), found[4]
            for v in corridors_in(game, found[3]):
                said[found[2]].add((i, v))
                assert plan.occupancy[i, v] == pytest.approx(float(found[2] == "always"))
                named = [int(x) for x in re.findall(r"vertiport_(\d)", reason)]
                truths = {
                    "no access": not game.access[i, v],
                    "give the corridor up": room[i, v] < 0,
                    "trusted to yield": eager[i, v],
                    "would take": eager[named, v].all() and len(named) >= game.capacity[v],
                    "chose other owners": room[i, v] >= 0 and unused[v] < 1 - 1e-9,
                    "no share": game.access[i, v],
                }
                (kind,) = [x for x in truths if x in reason]
                assert truths[kind], sentence
                kinds.add(kind)
        elif found := re.match(r"On (.*?corridor.*?), ((a place|there are).*)", sentence):
            for v in corridors_in(game, found[1]):
                if "left unused" in sentence:
                    assert unused[v] == pytest.approx(last_share(sentence), abs=1e-4)
                if "with access" in sentence:
                    assert f"{game.capacity[v]} places for only {usable[v]} with" in sentence
                short |= {v} if "unused" in sentence else set()
                kinds.add("unused" if "unused" in sentence else "spare")
        else:
            assert over == pytest.approx(last_share(sentence), abs=1e-4) and over
            assert ("two or more" in sentence) == (game.capacity == 1).all()
            kinds.add("conflicts")
    assert said["never"] == set(map(tuple, np.argwhere(plan.occupancy == 0).tolist()))
    assert short == {v for v, p in enumerate(unused) if p > 1e-9}
    assert ("conflicts" in kinds) == (over > 0)
    return kinds


def last_share(sentence):
    return float(re.search(r"(\S+)%\.$", sentence)[1]) / 100


def kinds_met(name, seeds):
    kinds = set()
    for game in map(random_game, seeds):
        plan = load_coordinator(Scenario(**game.to_dict(), coordinator=name, delta=0)).answer(game)
        kinds |= set() if isinstance(plan, InfeasibleError) else check(plan)
    return kinds


@pytest.mark.parametrize("name", OPTIMISERS + BASELINES)
def test_every_sentence_is_true(name):
    expected = (
        {"no access"} if name in BASELINES else {"no access", "trusted to yield", "would take"}
    )
    expected |= {"full": {"conflicts"}, "none": {"unused"}}.get(name, {"spare"})
    assert kinds_met(name, range(60)) >= expected


def test_one_who_cannot_yield_leaves_the_second_place_open():
    plan = Restricted(delta=100).solve(Game([8, 6, 4], corridors=1, capacity=2))
    never, always = plan.explain()
    assert (
        never
        == "vertiport_2 is never given a corridor: its margin would be enough if the others obey, "
        "but the coordinator chose other owners."
    )
    assert always.startswith("vertiport_0 is always given every corridor: it cannot be trusted")


def test_an_equilibrium_that_a_fine_keeps_empty():
    plan = RRX(max_equilibria=1).solve(Game([4, 5], corridors=1, fine=9))
    assert check(plan) == {"no share", "unused"}


def test_places_used_if_all_obey():
    game = Game([5, 5, 5], corridors=1, capacity=2)
    plan = Plan.from_joint(
        game, [[[1], [1], [1]], [[1], [0], [0]], [[0], [1], [1]]], [0.2, 0.3, 0.5]
    )
    assert check(plan) == {"unused", "conflicts"}
    assert "65.00% of the places are used" in " ".join(str(plan).split())
