"""Payments on plans: how they are given, and that they reach the engine unchanged."""

import numpy as np
import pytest

from corridor_env import Game, GameBatch, InfeasibleError, Plan, PlanBatch
from corridor_env.scenarios.plugins.coordinators import LoadedCoordinator, _Batched
from corridor_env.simulation.planner import Planner
from corridor_env.support.errors import BadPlanError

GAME = Game([4, 5], corridors=2)
NO_PLAN = Game([1, 1], corridors=2)
GAMES = GameBatch.of(GAME, NO_PLAN, GAME)
PAID = np.array([[1.0, 2, 3], [-4, 5, 6]])
EVEN = np.ones((2, 3))

SINGLE = {
    "shares": lambda **x: Plan.from_shares(GAME, [1, 1], **x),
    "priorities": lambda **x: Plan.from_priorities(GAME, [1, 2], **x),
    "joint": lambda **x: Plan.from_joint(GAME, [[[1, 0], [0, 1]]], **x),
}
BATCH = {
    "shares": lambda **x: PlanBatch.from_shares(GAMES, EVEN, infeasible=[0, 1, 0], **x),
    "priorities": lambda **x: PlanBatch.from_priorities(GAMES, EVEN, **x),
    "mixture": lambda **x: PlanBatch.from_mixture(
        GAMES, np.ones((1, 2, 3)), np.full((1, 2, 2, 3), 0.5), infeasible=[0, 1, 0], **x
    ),
}


@pytest.mark.parametrize("build", SINGLE.values(), ids=SINGLE)
def test_a_plan_keeps_its_own_copy_apart_from_costs(build):
    given = np.array([1.25, -2])
    plan, free = build(payments=given), build()
    given[0] = 9
    assert plan.payments.tolist() == [1.25, -2]
    assert not plan.payments.flags.writeable
    assert free.payments is None
    assert "payments" not in free.to_dict()
    assert plan.to_dict() == free.to_dict() | {"payments": [1.25, -2]}
    assert "payment" in str(plan)
    assert "1.25" in str(plan)
    assert "payment" not in str(free)


@pytest.mark.parametrize("build", BATCH.values(), ids=BATCH)
def test_a_game_without_a_plan_pays_nothing(build):
    plans = build(payments=[[1, np.nan, 3], [-4, 5, 6]])
    assert plans.payments.tolist() == [[1, 0, 3], [-4, 0, 6]]
    assert not plans.payments.flags.writeable
    assert build().payments is None


@pytest.mark.parametrize(
    ("build", "payments", "message"),
    [
        (SINGLE["shares"], [1, 2, 3], r"shape \(2,\), got int64 of shape \(3,\)"),
        (SINGLE["joint"], ["a", "b"], "payments must be numbers"),
        (SINGLE["joint"], [1, [2, 3]], "rows of different lengths"),
        (SINGLE["priorities"], [1, np.nan], f"finite, got nan for {GAME.names[1]}$"),
        (BATCH["shares"], [1, 2], r"shape \(2, 3\)"),
        (BATCH["priorities"], [[1, 2, np.inf], [1, 2, 3]], "finite, got inf for .* in replica 2"),
    ],
)
def test_bad_payments_are_refused(build, payments, message):
    with pytest.raises(BadPlanError, match=message):
        build(payments=payments)


def test_plans_without_payments_pay_nothing_beside_those_with_them():
    paid, free = PlanBatch.from_shares(GAMES, EVEN, payments=PAID), BATCH["shares"]()
    listed = [SINGLE["shares"](), None, SINGLE["joint"](payments=[7, 8])]
    assert PlanBatch.from_plans(GAMES, listed).payments.tolist() == [[0, 0, 7], [0, 0, 8]]
    assert PlanBatch.from_plans(GAMES, [listed[0]] * 3).payments is None

    lone = PlanBatch.from_plans(GameBatch.of(GAME), listed[2:])
    joined = PlanBatch.joined([free, paid, lone], 3)
    assert joined.payments.tolist() == [[0, 0, 0, 1, 2, 3, 7, 7, 7], [0, 0, 0, -4, 5, 6, 8, 8, 8]]
    assert PlanBatch.joined([free, free], 3).payments is None

    lone_and_free = PlanBatch.from_plans(GameBatch.of(GAME), listed[:1])
    assert free.replaced([2], lone).payments.tolist() == [[0, 0, 7], [0, 0, 8]]
    assert paid.replaced([0], lone_and_free).payments.tolist() == [[0, 2, 3], [0, 5, 6]]
    assert free.replaced([0], lone_and_free).payments is None


@pytest.mark.parametrize("rules", [{}, {"capacity": 2}, {"crossings": [(0, 1)]}])
def test_payments_stay_when_the_game_or_the_promise_changes(rules):
    plans = PlanBatch.from_shares(GAMES, EVEN, alpha=0.9, payments=PAID)
    true = GameBatch.of(*[Game([3, 6], corridors=2, **rules)] * 3)
    changed = plans.played_in(true).held_to(2 * true.sigma).unpromised()
    assert changed.payments.tolist() == PAID.tolist()


class Toll:
    """Charges each vertiport its rho."""

    def solve(self, game):
        if game == NO_PLAN:
            raise InfeasibleError("no plan")
        return Plan.from_shares(game, [1, 1], payments=game.rho[:, 0])

    def solve_batch(self, games):
        return PlanBatch.from_priorities(games, games.rho, payments=games.rho[:, 0])


@pytest.mark.parametrize("adapter", [LoadedCoordinator, _Batched])
def test_a_coordinators_payments_reach_the_engine_and_the_fallback_is_free(adapter):
    planner = Planner(adapter(Toll()), falls_back=True)
    planner.reset(np.random.default_rng(0), 3, forget=True)
    assert planner.plans(GAMES).payments.tolist() == [[4, 0, 4], [5, 0, 5]]
    assert planner.plans(GameBatch.of(GAME)).payments.tolist() == [[4], [5]]
    assert planner.plans(GameBatch.of(NO_PLAN)).payments is None
