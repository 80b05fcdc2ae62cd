"""An audit in words and a table."""

from collections.abc import Iterator

from corridor_env.model.game import Game
from corridor_env.studies.audit.python_line import game_code
from corridor_env.studies.audit.result import Audit, Breach, Fault
from corridor_env.support.words import listing, percent
from corridor_env.views.document import Block, Heading, Table, blocks

_LABELS = {
    "kept": "kept its promise",
    "other promise": "kept another promise",
    "broken": "broke its promise",
    "no promise": "promised nothing",
}


@blocks.register
def _blocks(audit: Audit) -> list[Block]:
    counts = {x.outcome: x.games for x in audit.outcomes}
    with_full = sum(x.where_full_has_a_plan for x in audit.outcomes)
    rows = [
        [
            _LABELS.get(x.outcome, x.outcome),
            f"{x.games:,}",
            f"{x.where_full_has_a_plan:,}",
            percent(x.where_full_has_a_plan / with_full if with_full else None),
        ]
        for x in audit.outcomes
        if x.games or x.outcome != "other promise"
    ]
    return [
        Heading(f"Audit of {audit.coordinator}: {_conclusion(audit, counts)}"),
        _scope(audit),
        *(counterexample(audit.breach) if audit.breach else ()),
        Table(["the coordinator", "games", "where Full has a plan", "share of those"], rows),
        *_beside_full(audit, counts["other promise"]),
        *faults(audit),
        *(["solve_batch agrees with solve in every game."] if audit.disagreements == 0 else []),
        *audit.notes,
    ]


def _conclusion(audit: Audit, counts: dict[str, int]) -> str:
    if audit.kept is None:
        return f"no promise was made in any of {audit.games:,} games, so none was kept."
    if not audit.kept:
        return f"the promise is BROKEN in {counts['broken']:,} of {audit.games:,} games."
    made = counts["kept"] + counts["other promise"]
    kept = f"the promise is kept wherever it was made, in {made:,} of {audit.games:,} games."
    if (share := audit.promised_share) is None or share == 1:
        return kept
    return f"{kept} It made none in {percent(1 - share)} of the games where Full has a plan."


def _scope(audit: Audit) -> str:
    capacities = [str(x[0] if len(x) == 1 else list(x)) for x in audit.capacities]
    fines = [f"{x:.12g}" for x in audit.fines]
    fined = f"{'fines' if fines[1:] else 'a fine'} of {listing(fines)}"
    words = (
        f"The games had {'capacities' if capacities[1:] else 'capacity'} {listing(capacities)}, "
        f"with {fined if any(audit.fines) else 'no fine'}. No other capacity or fine was audited. "
        f"{_crossings(audit)}"
    )
    cases = (audit.breach.witness if audit.breach else None, audit.crash, audit.disagreement)
    shown = [Game(**x.game) for x in cases if x]
    if all(
        x.airspace.each in audit.capacities
        and x.fine in audit.fines
        and x.crossings in audit.crossings
        for x in shown
    ):
        return words
    return f"{words} An example below differs because it was simplified."


def _crossings(audit: Audit) -> str:
    if not any(audit.crossings):
        return "No corridors crossed."
    if len(audit.crossings) > 1:
        return f"They had {len(audit.crossings):,} different lists of crossings."
    pairs = ["-".join(map(str, pair)) for pair in audit.crossings[0]]
    return f"The only corridors that crossed were {listing(pairs)}."


def counterexample(breach: Breach) -> list[Block]:
    witness, bound = breach.witness, 1 - breach.alpha
    corridors = [str(v) for v, occupies in enumerate(witness.recommendation) if occupies]
    deed = f"occupy corridor{'s' * (len(corridors) > 1)} {listing(corridors)}"
    digits = 4 if breach.rate - bound > 1e-3 else 7
    words = (
        f"In {game_code(Game(**witness.game))}, when the plan from {breach.method}() tells "
        f"{witness.vertiport} to {deed if corridors else 'yield'}, "
        f"{'somebody' if breach.guarantee == 'fleet' else 'it'} has reason to deviate "
        f"{100 * breach.rate:.{digits}g}% of the time, against the promised {100 * bound:.4g}%."
    )
    if breach.planned_sigma:
        sizes = listing([f"{x:g}" for x in breach.planned_sigma])
        words += f" The plan was made for sigma {sizes}, and is held to the game's."
    return [words, Table(["To see it:"], [[breach.python]], is_code=True)]


def faults(audit: Audit) -> Iterator[str]:
    if audit.crash:
        crashes = next(x.games for x in audit.outcomes if x.outcome == "crashed")
        yield f"Warning: it crashed in {crashes:,} games. {_example(audit.crash)}"
    if audit.disagreement:
        yield (
            f"Warning: solve_batch disagrees with solve in {audit.disagreements:,} games, so "
            f"results depend on which a run calls. {_example(audit.disagreement)}"
        )


def _example(fault: Fault) -> str:
    among = "" if fault.alone else ", though only when asked among other games"
    return f"In {game_code(Game(**fault.game))}{among}: {fault.what.rstrip('.')}."


def _beside_full(audit: Audit, other_promises: int) -> Iterator[str]:
    delta = f", delta={'inf' if audit.delta is None else f'{audit.delta:g}'}"
    yield (
        "Full is the optimal coordinator that it is compared with, at "
        f"alpha={audit.alpha:g}, guarantee={audit.guarantee}, objective={audit.objective}"
        f"{delta if audit.objective == 'fairness' else ''}."
    )
    if other_promises:
        yield (
            f"Warning: in {other_promises:,} games it kept a promise other than Full's. "
            f"Its lowest alpha was {audit.lowest_alpha:g}."
        )
    if gap := audit.gap:
        words = (
            f"Where both keep that promise, its objective is as low as Full's in {gap.optimal:,}"
        )
        words += f" of {gap.games:,} games."
        if gap.mean is not None and (gap.mean or gap.worst):
            words += f" It differs by {gap.mean:+.2%} on average, and {gap.worst:+.2%} at worst."
        yield words
