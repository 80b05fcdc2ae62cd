"""From the games in which something went wrong to one example that a person can read."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from corridor_env.evaluation.tallies.audit import witness
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.scenarios.plugins.coordinators import LoadedCoordinator, load_coordinator
from corridor_env.scenarios.plugins.copying import own_copy
from corridor_env.scenarios.scenario import as_scenario
from corridor_env.studies.audit.answers import Trial, breaks
from corridor_env.studies.audit.python_line import Spelling, game_code, line, spelled
from corridor_env.studies.audit.result import Breach, Fault
from corridor_env.studies.audit.shrinking import complexity, simplest
from corridor_env.theory.worst_case import audit_plans


class Example(NamedTuple):
    trial: Trial
    place: int
    alone: bool

    @property
    def game(self) -> Game:
        return self.trial.games.game(self.place)


def loaded(options: Mapping[str, Any]) -> LoadedCoordinator:
    """A learner is copied, as in a run, so that the user's own stays as it was."""
    coordinator = load_coordinator(as_scenario(None, options))
    if not coordinator.learns:
        return coordinator
    copy = {"coordinator": own_copy(options["coordinator"])}
    return load_coordinator(as_scenario(None, {**options, **copy}))


def example(
    coordinator: LoadedCoordinator, trials: Sequence[Trial], shows: Callable[[Trial, int], object]
) -> Example | None:
    found = [Example(x, k, False) for x in trials for k in range(len(x.games)) if shows(x, k)]
    asked: dict[Game, Trial] = {}

    def shows_alone(game: Game) -> bool:
        asked[game] = Trial.of(coordinator, GameBatch.of(game))
        return bool(shows(asked[game], 0))

    if game := simplest((x.game for x in found), shows_alone):
        return Example(asked[game], 0, True)
    return min(found, key=lambda x: complexity(x.game), default=None)


def fault(
    coordinator: LoadedCoordinator,
    trials: Sequence[Trial],
    what: Callable[[Trial, int], str | None],
) -> Fault | None:
    if (found := example(coordinator, trials, what)) is None:
        return None
    return Fault(found.game.to_dict(), what(found.trial, found.place) or "", found.alone)


def breach(found: Example, options: Mapping[str, Any], all_games: str) -> Breach:
    """`all_games` is the code of the arguments that gave the audit its games."""
    case = found.trial.breach(found.place)
    assert case is not None
    (answers, k), game = case, found.game
    promise, sigma = answers.promise(k), answers.plans.labels.sigma[:, k]
    assert promise is not None
    return Breach(
        witness(answers.held, answers.worst, k),
        float(answers.worst.rate[k]),
        *promise,
        method="solve" if answers is found.trial.single else "solve_batch",
        planned_sigma=None if np.array_equal(sigma, game.sigma) else tuple(sigma.tolist()),
        python=_line_that_shows(game, options, all_games),
    )


def _line_that_shows(game: Game, options: Mapping[str, Any], all_games: str) -> str:
    """The plainest call that is sure to. Each is tried on a coordinator made as the line would."""
    keywords = {name: spelled(name, value) for name, value in options.items()}
    own = Spelling("coordinator")
    for spelling in (keywords["coordinator"], own):
        spec = options["coordinator"] if spelling.remade is None else spelling.remade
        trial = Trial.of(loaded({**options, "coordinator": spec}), GameBatch.of(game))
        given, plans = keywords | {"coordinator": spelling}, trial.single.plans
        # A run's own audit takes a plan's sigma on trust, and asks `solve` about a fixed game.
        if breaks(plans, audit_plans(plans))[0]:
            return line("evaluate", game_code(game), given | {"epochs": spelled("epochs", 1000)})
        if trial.breach(0):
            return line("audit", f"games=[{game_code(game)}]", given)
    is_object = not isinstance(options["coordinator"], str | type)
    return line("audit", all_games, keywords | ({"coordinator": own} if is_object else {}))
