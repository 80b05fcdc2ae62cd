"""HiGHS as a solver for cvxpy, whose own interface gives no way to interrupt it.

Importing this imports cvxpy, which is slow.
"""

from typing import Any

import highspy
import numpy as np
from cvxpy import settings
from cvxpy.reductions.solvers.conic_solvers.highs_conif import HIGHS

from coordinators.solvers import interrupts


class _InterruptibleHighs(HIGHS):  # type: ignore[misc]
    """For linear programs without integer variables, from a cold start."""

    MIP_CAPABLE = False

    def name(self) -> str:
        return "INTERRUPTIBLE_HIGHS"

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> dict[str, Any]:
        matrix, limits = data[settings.A].tocsc(), data[settings.B]
        rows, columns = matrix.shape
        lower, upper = data[settings.LOWER_BOUNDS], data[settings.UPPER_BOUNDS]
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_, lp.col_cost_ = rows, columns, data[settings.C]
        lp.col_lower_ = np.full(columns, -np.inf) if lower is None else lower
        lp.col_upper_ = np.full(columns, np.inf) if upper is None else upper
        # The equalities come first.
        lp.row_lower_ = np.where(np.arange(rows) < data[self.DIMS].zero, limits, -np.inf)
        lp.row_upper_ = limits
        stored = lp.a_matrix_
        stored.format_ = highspy.MatrixFormat.kColwise
        stored.start_, stored.index_, stored.value_ = matrix.indptr, matrix.indices, matrix.data

        highs = highspy.Highs()
        for option, value in {"output_flag": False, **solver_opts}.items():
            highs.setOptionValue(option, value)
        highs.passModel(lp)
        interrupts.run(highs)
        return {
            "model_status": highs.getModelStatus().name,
            "solution": highs.getSolution(),
            "info": highs.getInfo(),
            "run_time": highs.getRunTime(),
            # cvxpy reads a ray if the program is infeasible. We do not, and finding one is a solve.
            "dual_ray": (highspy.HighsStatus.kOk, False, np.zeros(rows)),
        }


SOLVER = _InterruptibleHighs()
