"""The last epoch played, as a picture."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.step import Outcome
from corridor_env.support.words import figure
from corridor_env.views.epoch import rules_in, when
from corridor_env.views.figures import GREY
from corridor_env.views.scene_canvas import WIDTH, Canvas, Pixels
from corridor_env.views.scene_facts import Facts
from corridor_env.views.scene_lanes import Lanes
from corridor_env.views.scene_layout import fits
from corridor_env.views.scene_totals import Totals

FRAMES_A_SECOND = 4
# In an animation: the milliseconds for which each stage of an epoch shows.
_ADVICE_MS, _OUTCOME_MS, _STEP_MS = 1200, 1100, 70
_STEPS = 12
MOST_FRAMES_AN_EPOCH = 2 + _STEPS


class Painter:
    """Draws a scenario's frames, all of one size."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._rules = scenario, rules_in(scenario)
        self._view = Lanes(scenario) if fits(scenario) else Totals(scenario)
        self._background = Canvas()
        self._view.background(self._background)

    def paint(self, outcome: Outcome | None, replica: int = 0) -> Pixels:
        facts = Facts.of(self._scenario, outcome, replica)
        canvas = self._without_flights(outcome, facts, played=outcome is not None)
        if isinstance(self._view, Lanes):
            self._view.flights(canvas, facts)
        return canvas.pixels()

    def animate(self, outcome: Outcome) -> Iterator[tuple[Pixels, int]]:
        """Frames and their milliseconds: the advice, the frame of `paint`, and flights leaving."""
        facts = Facts.of(self._scenario, outcome)
        if not isinstance(self._view, Lanes):
            yield self.paint(outcome), _OUTCOME_MS
            return
        if not facts.advised.any():
            yield self.paint(outcome), 1000 // FRAMES_A_SECOND
            return
        nobody = np.zeros_like(facts.occupies)
        advice = dataclasses.replace(facts, occupies=nobody, in_conflict=nobody, disobeys=nobody)
        yield self._without_flights(outcome, advice, played=False).pixels(), _ADVICE_MS
        scene = self._without_flights(outcome, facts, played=True)
        # Disobedience takes longer to read.
        pause = _OUTCOME_MS * (2 if facts.disobeys.any() else 1)
        for step in range(1 + _STEPS * bool(facts.leaves.any())):
            self._view.flights(canvas := scene.copy(), facts, (step / _STEPS) ** 1.5)
            yield canvas.pixels(), _STEP_MS if step else pause

    def _without_flights(self, outcome: Outcome | None, facts: Facts, played: bool) -> Canvas:
        canvas, rules = self._background.copy(), self._rules
        self._view.epoch(canvas, facts)
        if played and self._scenario.game.fine:
            rules += f"; fines paid {figure(facts.fines, 4)}"
        canvas.text((16, 22), when(outcome), 19, bold=True, room=330)
        canvas.text((16, 45), rules, 13, GREY, room=620)
        if outcome is not None:
            summary = _summary(facts) if played else "the coordinator says who may go"
            canvas.text((WIDTH - 16, 22), summary, 16, align=1, room=640)
        if facts.fallback:
            warning = "fallback: no plan keeps the promise"
            canvas.text((WIDTH - 16, 45), warning, 13, align=1, bold=True)
        return canvas


def _summary(facts: Facts) -> str:
    leave, disobey = int(facts.leaves.sum()), int(facts.disobeys.any(axis=1).sum())
    parts = (
        "1 flight leaves" if leave == 1 else f"{leave:,} flights leave",
        f"{facts.in_conflict.sum():,} in conflict",
        "1 vertiport disobeys" if disobey == 1 else f"{disobey:,} vertiports disobey",
    )
    return "  ·  ".join(parts)
