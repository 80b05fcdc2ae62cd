import numpy as np
import pytest

from coordinators import Full, Restricted, dispatch
from corridor_env import Game, InfeasibleError, InputError, SolverError
from corridor_env.model import diagnosis

DEAR = Game(np.random.default_rng(0).uniform(1, 6, 20), conflict_cost=3)


def refusal(coordinator, game):
    with pytest.raises(InfeasibleError) as caught:
        coordinator.solve(game)
    return caught.value


def test_the_remedies_of_a_large_game_are_at_the_edge():
    game = Game(np.random.default_rng(0).uniform(1, 6, 120), conflict_cost=3)
    error = refusal(Full(), game)
    assert "The highest alpha that works" in str(error)
    assert Full(error.highest_alpha - 1e-4).solve(game)
    refusal(Full(error.highest_alpha + 1e-4), game)


@pytest.mark.parametrize("budget", [0, 20_000])
def test_past_its_budget_a_search_gives_what_it_found_and_says_so(budget, monkeypatch):
    least = refusal(Full(), DEAR).least_fine
    monkeypatch.setattr(diagnosis, "REMEDY_BUDGET", budget)
    error = refusal(Full(), DEAR)
    assert "the least fine that was found to work" in str(error)
    assert "could not be checked" in str(error)
    assert "not even" not in str(error)
    assert str(error) == str(refusal(Full(), DEAR))
    # An exact fill needs no solver, so its fine is always within reach.
    assert least < error.least_fine <= refusal(Restricted(), DEAR).least_fine
    assert Full().solve(DEAR.replace(fine=error.least_fine))


@pytest.mark.parametrize("failure", [SolverError, InputError])
def test_a_message_never_fails(failure, monkeypatch):
    def fail(*args):
        raise failure("out of reach")

    monkeypatch.setattr(dispatch, "has_plan", fail)
    error = refusal(Full(), DEAR)
    assert "cannot be trusted to yield" in str(error)
    assert "No alpha was found to work" in str(error)
    assert (error.highest_alpha, error.least_fine) == (None, None)
