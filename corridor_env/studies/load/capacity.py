"""The most flights that can leave in an epoch, as a maximum-weight independent set with pads.

Let x_iv be 1 if vertiport i launches on corridor v, and y_v be 1 if v is in use. We maximise the
sum of x subject to

    the sum over i of x_iv <= capacity_v y_v,
    the sum over v of x_iv <= pads_i,
    y_v + y_w <= 1 where v and w cross.

The last holds even for one vertiport's own flights, since it never offers two that cross.
"""

import math
from typing import Any

import numpy as np

from corridor_env.scenarios.scenario import Scenario
from corridor_env.studies.load.backlog import pads_in_use, queues_in_use
from corridor_env.support.arrays import Bools, Ints

# A heuristic budget. A search that is cut short still proves an upper bound.
_MOST_NODES = 1000


def corridors_capacity(scenario: Scenario) -> float:
    """Departures an hour that no coordinator can exceed."""
    game, queues, pads = scenario.game, queues_in_use(scenario), pads_in_use(scenario)
    wanted = game.access & (queues > 0)[:, None]
    places = game.airspace.usable(wanted)
    most = int(places.sum())
    if game.crossings or (pads < queues).any():
        most = _most_departures(wanted, places, pads, game.airspace.crossing_pairs)
    return most * 3600 / scenario.epoch_seconds


def _most_departures(wanted: Bools, places: Ints, pads: Ints, crossings: Ints) -> int:
    from scipy import optimize, sparse

    n, r = wanted.shape
    vertiport, corridor = np.nonzero(wanted)
    each_corridor, each_vertiport = (sparse.identity(k, format="csr") for k in (r, n))
    pairs = each_corridor[crossings[:, 0]] + each_corridor[crossings[:, 1]]
    # The columns are x, then y.
    blocks: list[list[Any]] = [
        [each_corridor[corridor].T, sparse.diags(-places.astype(float))],
        [each_vertiport[vertiport].T, None],
        [None, pairs],
    ]
    limits = np.concatenate([np.zeros(r), pads, np.ones(len(crossings))])
    found = optimize.milp(
        np.concatenate([-np.ones(len(corridor)), np.zeros(r)]),
        integrality=np.ones(len(corridor) + r, int),
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(sparse.bmat(blocks), ub=limits.astype(float)),
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0},
    )
    if found.mip_dual_bound is None:
        return int(min(places.sum(), pads.sum()))
    return math.floor(1e-6 - found.mip_dual_bound)
