from dataclasses import replace

import numpy as np
import pytest

from corridor_env import Game, Plan
from corridor_env.views.plan_reasons import planned_places_used
from corridor_env.views.rules import rules_of

PATH = Game([5, 5, 5], 3, access=np.eye(3), crossings=[(0, 1), (1, 2)])
ENDS, MIDDLE, FIRST = np.diag([1, 0, 1]), np.diag([0, 1, 0]), np.diag([1, 0, 0])


def said(plan):
    return " ".join(str(plan).split())


def test_the_rules_name_crossings_and_pads():
    assert rules_of(PATH.to_dict() | {"pads": 1, "fine": 2}) == "fine 2, 2 crossings, pads 1"
    assert rules_of({"crossings": [[0, 1]], "pads": [1, 2]}) == "1 crossing, pads 1,2"
    assert rules_of({"crossings": [], "pads": None}) == ""


def test_a_corridor_left_empty_for_a_crossing_is_not_called_unused():
    plan = Plan.from_joint(PATH, [ENDS, MIDDLE])
    assert planned_places_used(plan) == pytest.approx(1.5 / 3)
    assert "These pairs of corridors cross: (0, 1) and (1, 2)." in said(plan)
    assert "unused" not in said(plan)
    wasteful = said(Plan.from_joint(PATH, [FIRST, MIDDLE]))
    assert "On corridor 2, a place is left unused" in wasteful
    assert "told to yield, with probability 50" in wasteful


def test_flights_that_meet_at_a_crossing_use_no_place():
    plan = Plan.from_shares(PATH, [1, 1, 1])
    assert planned_places_used(plan) == 0
    assert "meets a rival, there or on a corridor that crosses it" in said(plan)


def test_a_crossing_is_given_as_the_reason_for_no_share():
    reason = "corridor 1: another vertiport is always told to occupy a corridor that crosses it"
    assert reason in said(Plan.from_joint(PATH, [ENDS], alpha=0.95))


def test_one_whom_two_rivals_could_hold_back_is_not_said_to_be_unable_to_yield():
    def middle_always(rho):
        plan = Plan.from_joint(PATH.replace(rho=[5, rho, 5]), [MIDDLE], alpha=0.95)
        return said(replace(plan, kappa=np.full(3, 3.0)))

    assert "cannot be trusted" not in middle_always(12)
    assert "conflict cost of 10 for each of its 2 possible rivals" in middle_always(19)
