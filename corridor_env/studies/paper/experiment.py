"""`reproduce`: the paper's experiment (its section VI), and what it leaves out."""

import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from typing import Any

import numpy as np

from corridor_env.evaluation.provenance import Provenance
from corridor_env.evaluation.report import worst_rate
from corridor_env.evaluation.run import evaluate
from corridor_env.model import defaults
from corridor_env.model.game import Game
from corridor_env.scenarios.plugins import registry
from corridor_env.studies.paper.claims import FORMULATIONS, PAPERS_SIZES, claims
from corridor_env.studies.paper.results import Played, Reproduction, Trial
from corridor_env.support import values
from corridor_env.support.errors import InfeasibleError, InputError
from corridor_env.support.progress import progress_bar

LARGER_SIZES = (16, 32, 64, 125, 250, 500, 1000)
# Instances, the cut-off in seconds, and epochs played on each.
_PAPER, _QUICK = (100, 10.0, 100_000), (10, 1.0, 20_000)
_MIN_CUTOFFS_SPENT = 3


def reproduce(
    *,
    quick: bool = False,
    instances: int | None = None,
    seed: int = 0,
    progress: bool | None = None,
) -> Reproduction:
    """Time the paper's four formulations and the compact ones on the same random games.

    Args:
        quick: 10 instances a size and a cut-off of 1 s, for 100 and 10 s.
        instances: Another number of instances a size.
        seed: Draws the instances and the noise.
        progress: Show a bar. By default only in a terminal or a notebook.
    """
    count, cutoff, epochs = _QUICK if quick else _PAPER
    count = count if instances is None else values.integer("instances", instances, 1, 10_000)
    seed = values.integer("seed", seed, 0)
    work = [(name, method, n) for name, method in FORMULATIONS for n in _sizes(method)]
    trials: list[Trial] = []
    played: list[Played] = []
    too_slow = set()
    with progress_bar((len(work) + len(PAPERS_SIZES)) * count, "game", progress) as done:
        for name, method, n in work:
            timed: list[Trial] = []
            if (name, method) not in too_slow:
                timed = _time(name, method, papers_instances(n, count, seed), cutoff, done)
                if len(timed) < count or np.median([t.seconds for t in timed]) > cutoff:
                    too_slow.add((name, method))
            done(count - len(timed))
            trials += timed
        for n in PAPERS_SIZES:
            played += _play(papers_instances(n, count, seed), epochs, seed)
            done(count)
    return Reproduction(
        instances=count,
        cutoff_seconds=cutoff,
        epochs=epochs,
        seed=seed,
        claims=tuple(claims(trials)),
        trials=tuple(trials),
        played=tuple(played),
        version=version("corridor-env"),
        provenance=Provenance.of(),
    )


def papers_instances(vertiports: int, count: int, seed: int = 0) -> Iterator[Game]:
    """New Game objects each time, so that no formulation gains from what another cached."""
    rng = np.random.default_rng([seed, vertiports])
    return (Game(rng.uniform(*defaults.RHO_RANGE, vertiports)) for _ in range(count))


def _sizes(method: str) -> tuple[int, ...]:
    return PAPERS_SIZES + LARGER_SIZES * (method == "compact")


def _time(
    name: str, method: str, games: Iterator[Game], cutoff: float, done: Callable[[int], object]
) -> list[Trial]:
    """Stops early once the mean time is clearly past the cut-off, or the size is refused."""
    coordinator = registry.build("coordinator", name, {"method": method})
    coordinator.solve(Game([4, 5], corridors=1))  # Pays for imports.
    trials: list[Trial] = []
    for instance, game in enumerate(games):
        try:
            seconds, plan = _timed(coordinator.solve, game)
        except InputError:
            break
        search = _timed(coordinator.equilibria, game)[0] if name.startswith("rr_") else None
        costs = (plan.average_cost, plan.gini) if plan else (None, None)
        trials.append(Trial(game.vertiports, instance, name, method, seconds, search, *costs))
        done(1)
        if sum(t.seconds for t in trials) > cutoff * max(len(trials), _MIN_CUTOFFS_SPENT):
            break
    return trials


def _timed(work: Callable[[Game], Any], game: Game) -> tuple[float, Any]:
    start = time.perf_counter()
    try:
        result = work(game)
    except InfeasibleError:
        result = None
    return time.perf_counter() - start, result


def _play(games: Iterator[Game], epochs: int, seed: int) -> Iterator[Played]:
    for instance, game in enumerate(games):
        n = game.vertiports
        # Each instance gets its own noise, so that their verdicts are independent.
        own_seed = int(np.random.default_rng([seed, n, instance]).integers(2**32))
        report = evaluate(game, epochs=epochs, seed=own_seed, progress=False)
        if report.bound is not None and (worst := worst_rate(report)):
            yield Played(
                n, instance, report.verdict, worst.rate, worst.predicted, report.any_deviation_rate
            )
