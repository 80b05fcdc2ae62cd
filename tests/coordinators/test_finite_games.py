import itertools

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import norm

from coordinators import pure_equilibria, solve_ccce
from corridor_env import InfeasibleError, InputError

ROW = np.array([[10, 0], [7, 2]])
CHICKEN = [ROW, ROW.T]


def test_chicken():
    assert solve_ccce(CHICKEN, objective="total").objective == pytest.approx(40 / 7)
    pure = pure_equilibria(CHICKEN)
    assert pure.tolist() == [[0, 1], [1, 0]]
    assert solve_ccce(CHICKEN, objective="total", support=pure).objective == pytest.approx(7)


@pytest.mark.parametrize("seed", range(6))
def test_slacks_and_prices_against_a_plain_program(seed):
    rng = np.random.default_rng(seed)
    shape, sigma = (2, 3, 2), 0.02
    costs = rng.uniform(0, 100, (3, *shape))
    solution = solve_ccce(costs, sigma=sigma, alpha=0.9, objective="total")
    joint = list(itertools.product(*map(range, shape)))

    def coefficient(x, i, told, other):
        gain = costs[i][x] - costs[i][(*x[:i], other, *x[i + 1 :])]
        return (gain + sigma * norm.ppf(0.9)) * (x[i] == told)

    rows = np.array([[coefficient(x, *c[:3]) for x in joint] for c in solution.constraints])
    assert len(rows) == 2 + 6 + 2
    total = costs.sum(axis=0).ravel()
    plain = linprog(total, rows, np.zeros(10), [np.ones(12)], [1])
    assert solution.objective == pytest.approx(plain.fun)
    slacks, prices = np.array([c[3:] for c in solution.constraints]).T
    assert slacks == pytest.approx(-rows @ solution.distribution.ravel(), abs=1e-7)
    # Prices are optimal duals exactly if the Lagrangian bound they give is tight.
    assert (total + prices @ rows).min() == pytest.approx(plain.fun)


def test_no_equilibrium():
    with pytest.raises(InfeasibleError):
        solve_ccce(CHICKEN, sigma=10)
    with pytest.raises(InfeasibleError, match="support"):
        solve_ccce(CHICKEN, support=[(0, 0)])


@pytest.mark.parametrize(
    ("costs", "support"),
    [
        (ROW, None),
        ([ROW, ROW * np.nan], None),
        (CHICKEN, [(0, 2)]),
        (np.broadcast_to(0.0, (2, 10**5, 10**5)), None),
    ],
)
def test_bad_input(costs, support):
    with pytest.raises(InputError):
        solve_ccce(costs, support=support)
