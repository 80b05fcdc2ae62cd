import json

import pytest
import reference
from reference import EXAMPLE
from scipy.stats import norm

from coordinators import Restricted
from corridor_env import Frontier, Game, InputError, frontier


def test_calibration_feasibility_and_storage(tmp_path):
    result = frontier(EXAMPLE, alphas=[0.999, 0.5, 0.95], epochs=20_000)
    frame = result.to_frame().set_index("alpha")
    # The last owner is the vertiport with rho 5.5, until the one with rho 4 could not yield.
    assert result.highest_alpha == pytest.approx(norm.cdf(5.5 / 2), abs=1e-6)
    assert frame["fallback_epochs"].tolist() == [0, 0, 20_000]
    assert frame.loc[0.95, "planned_average_cost"] == pytest.approx(7.8054, abs=1e-4)
    assert frame.loc[0.95, "worst_predicted"] == pytest.approx(norm.sf(3.3 / 2))
    assert "The highest alpha that has a plan is 0.99702" in str(result)
    assert len(result.plot().axes) == 3
    result.save(tmp_path / "frontier.json")
    assert Frontier.load(tmp_path / "frontier.json") == result


def test_the_value_of_information_against_the_literal_program():
    game = Game([3, 5, 2.9], corridors=2)
    actions = reference.joint_actions(game, exact_one=True)
    base, *known = (
        reference.optimum(game.replace(sigma=sigma), 0.95, 0, actions)[0]
        for sigma in (2, [0, 2, 2], [2, 0, 2], [2, 2, 0], 0)
    )
    result = frontier(game, coordinator=Restricted(delta=0), alphas=0.9, epochs=10)
    saved = [row.objective_saved for row in result.value_of_information]
    assert saved == pytest.approx([base - x for x in known], abs=1e-6)
    assert saved[-1] > 0
    assert (result.alpha, result.reports[0].bound) == (0.95, 0.1)


def test_the_command(corridor):
    content = json.loads(corridor("frontier --rho 2,2 --alphas 0.6,0.9 --epochs 10 --json")[1])
    assert content["highest_alpha"] == pytest.approx(norm.cdf(1), abs=1e-6)
    first = content["value_of_information"][0]
    assert (first["average_cost"], first["average_cost_saved"]) == (3, None)
    assert corridor("frontier --redraw epoch --epochs 100 --plot f.png")[0] == 0
    assert "Every alpha" in corridor("frontier --sigma 0 --epochs 10")[1]


def test_a_coordinator_without_alpha_is_refused():
    with pytest.raises(InputError, match="nominal takes no alpha"):
        frontier(coordinator="nominal")
