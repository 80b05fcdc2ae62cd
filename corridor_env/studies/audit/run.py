"""`audit`: look for a game in which a coordinator breaks its promise."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import version
from typing import Any

from numpy.typing import ArrayLike

from corridor_env.evaluation.provenance import PluginRecord, Provenance
from corridor_env.model.game import Game, check_crossings
from corridor_env.model.objective import Objective
from corridor_env.scenarios.option_checks import CoordinatorSpec
from corridor_env.scenarios.options import Options, checked
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.coordinators import LoadedCoordinator
from corridor_env.studies.audit import examples, reference
from corridor_env.studies.audit.answers import Answers, Trial
from corridor_env.studies.audit.games import batched, drawn
from corridor_env.studies.audit.python_line import game_code
from corridor_env.studies.audit.reference import References, Terms
from corridor_env.studies.audit.result import OUTCOMES, Audit, Outcome
from corridor_env.support import values
from corridor_env.support.errors import InputError
from corridor_env.support.progress import progress_bar

GAMES, MAX_GAMES = 2_000, 100_000


def audit(
    coordinator: CoordinatorSpec = Options.coordinator,
    *,
    games: int | Iterable[Game] = GAMES,
    seed: int = 0,
    capacity: ArrayLike | None = None,
    fine: float | None = None,
    crossings: ArrayLike | None = None,
    alpha: float | None = None,
    guarantee: str | None = None,
    objective: str | Callable[..., object] | None = None,
    delta: float | None = None,
    method: str | None = None,
    max_equilibria: int | None = None,
    progress: bool | None = None,
) -> Audit:
    """Hold a coordinator's plan for each of many small games to its promise. Nothing is played.

    Args:
        coordinator: A name, a `module:Class` string, a class or an object.
        games: How many to draw, or a list of your own.
        seed: Draws the games.
        capacity: Of every game: one whole number, or one a corridor. By default drawn games have
            1, and your own keep theirs.
        fine: Of every game. By default drawn games have none, and your own keep theirs.
        crossings: Of every game: pairs of corridors, by number. By default drawn games have none,
            and your own keep theirs.
        progress: Show a bar for long work. By default only in a terminal or a notebook.

    The other arguments are the coordinator's options, with the meanings and defaults that they
    have in `evaluate`.

    >>> audit("restricted", games=40).kept
    True
    """
    settings = {
        "alpha": alpha,
        "guarantee": guarantee,
        "objective": objective,
        "delta": delta,
        "method": method,
        "max_equilibria": max_equilibria,
    }
    options = {"coordinator": coordinator} | {k: x for k, x in settings.items() if x is not None}
    rules = {k: checked(k, x) for k, x in (("capacity", capacity), ("fine", fine)) if x is not None}
    if crossings is not None:
        rules["crossings"] = list(check_crossings("crossings", crossings))
    games, seed = _checked_games(games), checked("seed", seed)
    return run_audit(options, games, seed, References(), progress, **rules)


def run_audit(
    options: Mapping[str, Any],
    games: int | list[Game],
    seed: int,
    references: References,
    progress: bool | None,
    **rules: Any,
) -> Audit:
    """`rules` are a checked capacity, fine and crossings for every game."""
    options = {key: checked(key, value) for key, value in options.items()}
    coordinator = examples.loaded(options)
    provenance = Provenance.of(PluginRecord.of("coordinator", coordinator.plugin))
    terms = Terms(*(_setting(coordinator, options, name) for name in Terms._fields))
    if isinstance(games, int):
        count, batches = games, drawn(games, seed, terms.alpha, terms.guarantee, **rules)
        arguments = {"games": games, "seed": seed, **rules}
        games_code = ", ".join(f"{key}={x!r}" for key, x in arguments.items())
    else:
        games = [x.replace(**rules) for x in games] if rules else games
        count, batches = len(games), batched(games)
        games_code = f"games=[{', '.join(map(game_code, games))}]"
    trials, fulls = [], []
    with progress_bar(2 * count, "plan", progress) as done:
        for batch in batches:
            trials.append(Trial.of(coordinator, batch))
            done(len(batch))
        promises = Counter(p for x in trials for k in _each(x) if (p := x.single.promise(k)))
        for (alpha, guarantee), _ in promises.most_common(1):
            terms = terms._replace(alpha=alpha, guarantee=guarantee)
        for trial in trials:
            fulls.append(references.answers(terms, trial.games))
            done(len(trial.games))

    ends = [
        (_outcome(trial, k, terms), trial.single, full, k)
        for trial, full in zip(trials, fulls, strict=True)
        for k in _each(trial)
    ]
    everywhere = Counter(end for end, *_ in ends)
    beside_full = Counter(end for end, _, full, k in ends if full.plans.promised[k])
    goal = Objective(terms.objective, terms.delta)
    objectives = [
        (reference.objective_of(own.plans, k, goal), reference.objective_of(full.plans, k, goal))
        for end, own, full, k in ends
        if end == "kept" and full.plans.promised[k]
    ]
    broken = examples.example(coordinator, trials, Trial.breach)
    disagreements = sum(bool(x.disagreement(k)) for x in trials for k in _each(x))
    return Audit(
        coordinator=registry.name_of("coordinator", options["coordinator"]),
        kept=False if broken else True if promises else None,
        games=count,
        seed=seed,
        alpha=terms.alpha,
        guarantee=terms.guarantee,
        objective=registry.name_of("objective", terms.objective),
        delta=terms.delta if math.isfinite(terms.delta) else None,
        lowest_alpha=min((alpha for alpha, _ in promises), default=None),
        outcomes=tuple(Outcome(x, everywhere[x], beside_full[x]) for x in OUTCOMES),
        breach=examples.breach(broken, options, games_code) if broken else None,
        gap=reference.gap(objectives),
        crash=examples.fault(coordinator, trials, Trial.crash),
        disagreements=disagreements if any(x.bulk for x in trials) else None,
        disagreement=examples.fault(coordinator, trials, Trial.disagreement),
        notes=tuple(_notes(coordinator, fulls)),
        version=version("corridor-env"),
        provenance=provenance,
        capacities=tuple(sorted({x.games.airspace.each for x in trials})),
        fines=tuple(sorted({x.games.fine for x in trials})),
        crossings=tuple(sorted({x.games.airspace.crossings for x in trials})),
    )


def _checked_games(games: object) -> int | list[Game]:
    if isinstance(games, Game):
        return [games]
    if isinstance(games, str) or not isinstance(games, Iterable):
        return values.integer("games", games, 1, MAX_GAMES)
    listed = [x for x, _ in zip(games, range(MAX_GAMES + 1), strict=False)]
    if not 0 < len(listed) <= MAX_GAMES or not all(isinstance(x, Game) for x in listed):
        raise InputError(
            f"games must be a number, or a list of 1 to {MAX_GAMES:,} Games, got "
            f"{values.brief(listed)}"
        )
    return listed


def _setting(coordinator: LoadedCoordinator, options: Mapping[str, Any], name: str) -> Any:
    """The coordinator's own, unless it has none or means something else by that name."""
    try:
        return checked(name, coordinator.setting(name))
    except InputError:
        return options.get(name, getattr(Options, name))


def _each(trial: Trial) -> range:
    return range(len(trial.games))


def _outcome(trial: Trial, index: int, terms: Terms) -> str:
    if trial.breach(index):
        return "broken"
    if promise := trial.single.promise(index):
        return "kept" if promise == (terms.alpha, terms.guarantee) else "other promise"
    if index in trial.single.crashes:
        return "crashed"
    return "gave up" if trial.single.plans.infeasible[index] else "no promise"


def _notes(coordinator: LoadedCoordinator, fulls: Sequence[Answers]) -> Iterable[str]:
    if coordinator.learns:
        yield "It learns, and saw no epoch here. A run audits the plans that it makes later."
    if failures := [why for full in fulls for why in full.crashes.values()]:
        yield (
            f"Warning: Full failed in {len(failures):,} games, which count as games where it has "
            f"no plan. The first: {failures[0]}"
        )
