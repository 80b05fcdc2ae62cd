"""The last epoch played, as text."""

from collections.abc import Sequence

import numpy as np

from corridor_env.evaluation.tallies.totals import fines_in
from corridor_env.model.game import Game
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Ints
from corridor_env.support.words import figure
from corridor_env.views.document import Table, to_text
from corridor_env.views.rules import corridor_labels, rules_of, which_cross

# What a vertiport did on a corridor.
_STATES = ("-", "yields", "flies", "CONFLICT")


def _states(game: Game, outcome: Outcome | None, replica: int) -> tuple[Ints, Ints]:
    """(n, r) each: the index into _STATES, and whether that was against the recommendation."""
    if outcome is None:
        return game.access.astype(int), np.zeros(game.rho.shape, int)
    actions = outcome.actions[..., replica]
    state = np.where(
        actions,
        2 + (outcome.rivals[..., replica] > 0),
        outcome.observations.access[..., replica],
    )
    return state, (actions != outcome.observations.recommendation[..., replica]).astype(int)


def when(outcome: Outcome | None) -> str:
    if outcome is None:
        return "before the first epoch"
    if outcome.seconds is None:
        return f"epoch {outcome.epoch}"
    minutes, seconds = divmod(round(outcome.seconds), 60)
    clock = f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return f"epoch {outcome.epoch}, {clock}"


def _queue(outcome: Outcome | None, replica: int, i: int, v: int) -> str:
    lengths = None if outcome is None else outcome.observations.queues
    waiting = 0 if lengths is None else lengths[i, v, replica]
    return f" [{waiting}]" if waiting else ""


def corridor_names(scenario: Scenario) -> Sequence[str]:
    if scenario.demand is not None:
        return scenario.demand.corridor_names
    return [str(v) for v in range(scenario.game.corridors)]


def rules_in(scenario: Scenario) -> str:
    return rules_of(scenario.game.to_dict() | {"pads": scenario.pads})


def describe(scenario: Scenario, outcome: Outcome | None, replica: int = 0) -> str:
    game = scenario.game
    state, disobeyed = _states(game, outcome, replica)
    paid = {"cost": None if outcome is None else outcome.costs}
    if game.fine:
        paid["of it fines"] = None if outcome is None else fines_in(outcome)
    rows = [
        [
            name,
            *(
                _STATES[s] + "*" * disobeyed[i, v] + _queue(outcome, replica, i, v)
                for v, s in enumerate(state[i])
            ),
            *(figure(None if x is None else x[i, replica], 4) for x in paid.values()),
        ]
        for i, name in enumerate(game.names)
    ]
    corridors = corridor_labels(corridor_names(scenario), game.to_dict())
    headers = ["vertiport", *(f"corridor {name}" for name in corridors), *paid]
    table = Table(headers, rows, labels=1 + game.corridors)
    queues = "" if outcome is None or outcome.seconds is None else "queues in brackets"
    title = ", ".join(filter(None, [when(outcome), queues, rules_in(scenario)]))
    crossings = which_cross(corridor_names(scenario), game.crossings)
    return to_text([f"{title} (* against the recommendation)", table, *crossings])
