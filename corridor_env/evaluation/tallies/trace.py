"""The epoch-by-epoch record, kept only on request."""

from typing import TYPE_CHECKING, Any

import numpy as np

from corridor_env.evaluation.tallies.totals import fines_in
from corridor_env.model.game import Game
from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Array, Bools
from corridor_env.support.errors import InputError
from corridor_env.theory.prediction import ROLES, roles_of

if TYPE_CHECKING:
    import pandas as pd

MAX_CELLS = 20_000_000


class Trace:
    def __init__(self, game: Game, epochs: int) -> None:
        if epochs * game.rho.size > MAX_CELLS:
            raise InputError(
                f"a trace of {epochs:,} epochs is past the limit of {MAX_CELLS:,} epochs times "
                f"vertiports times corridors; trace at most {MAX_CELLS // game.rho.size:,} epochs"
            )
        self._game = game
        self._columns: dict[str, list[Array]] = {}
        self._epoch = 0

    def add(self, outcome: Outcome, counted: Bools) -> None:
        seen, (n, replicas) = outcome.observations, outcome.deviated.shape
        roles = roles_of(seen.recommendation, seen.access)
        columns: dict[str, Any] = {
            "replica": np.arange(replicas),
            "epoch": self._epoch,
            "vertiport": np.arange(n)[:, None],
            "role": np.where(roles.any(axis=0), roles.argmax(axis=0), -1),
            "fallback": outcome.plans.infeasible,
            "noise": seen.noise,
            "deviated": outcome.deviated,
            "cost": outcome.costs,
            "fine": fines_in(outcome) if self._game.fine else None,
        }
        by_corridor = {
            "rho": outcome.games.rho,
            "corridor_noise": outcome.corridor_noise,
            "queue": seen.queues,
            "recommendation": seen.recommendation.view(np.int8),
            "action": outcome.actions.view(np.int8),
        }
        for name, part in by_corridor.items():
            if part is not None:
                columns |= {f"{name}_{v}": part[:, v] for v in range(self._game.corridors)}
        for name, column in columns.items():
            if column is not None:
                cells = np.broadcast_to(column, (n, replicas))[:, counted]
                self._columns.setdefault(name, []).append(cells.ravel())
        self._epoch += 1

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {name: np.concatenate(parts) for name, parts in self._columns.items()}
        frame = pd.DataFrame(columns).sort_values(["replica", "epoch", "vertiport"])
        for name, labels in (("vertiport", self._game.names), ("role", ROLES)):
            frame[name] = pd.Categorical.from_codes(frame[name].to_numpy(), pd.Index(labels))
        return frame.reset_index(drop=True)
